//! `m3`.

use anyhow::{Context, Result};
use camino::Utf8Path;
use ocfl_ext::m3::houndstooth_m3::{self as m3, Class, Profile};
use ocfl_ext::m3::{check_record, property_to_json};
use ocfl_ext::{Error, Map, Value, json};

use super::profile::{class_of, load};
use crate::args::M3;
use crate::exit::{Exit, Refused};
use crate::input::{read_input, read_json_text};
use crate::output::{Console, Line, M3Fault, Tone, aligned, json_line, plural};

pub fn run(console: &mut Console, command: M3) -> Result<Exit> {
    match command {
        M3::Check {
            file,
            class,
            record,
        } => check(console, &file, class.as_deref(), record.as_deref()),
        M3::Show { file, class } => {
            let profile = load(console, &file)?;
            match class {
                Some(name) => show_class(console, class_of(&profile, &name)?),
                None => show_profile(console, &profile),
            }
            Ok(Exit::Done)
        }
    }
}

fn check(
    console: &mut Console,
    file: &Utf8Path,
    class: Option<&str>,
    record: Option<&Utf8Path>,
) -> Result<Exit> {
    let parsed = Profile::parse(&read_input(file, m3::MAX_BYTES)?);
    let mut faults = Vec::new();
    for problem in &parsed.problems {
        faults.push(M3Fault::in_profile(file, problem));
    }
    if let (Some(profile), Some(name)) = (&parsed.profile, class) {
        let class = class_of(profile, name)?;
        if let Some(record) = record {
            for violation in check_record(class, &read_record(console, record)?) {
                faults.push(M3Fault::in_record(record, &violation));
            }
        }
    }
    Ok(print_faults(console, &faults))
}

fn read_record(console: &mut Console, file: &Utf8Path) -> Result<Map> {
    let parsed = json::parse(read_json_text(console, file, None)?.as_bytes());
    match parsed.value {
        Some(Value::Object(record)) => Ok(record),
        Some(_) => Err(Refused(format!(
            "{file} must hold one JSON object, keyed by property name"
        ))
        .into()),
        None => Err(Error::Damaged(parsed.findings)).context(file.to_string()),
    }
}

fn print_faults(console: &mut Console, faults: &[M3Fault<'_>]) -> Exit {
    let errors = faults.iter().filter(|fault| fault.is_error()).count() as u64;
    let warnings = faults.len() as u64 - errors;
    let (exit, tone, verdict) = match errors {
        0 => (Exit::Done, Tone::Good, "valid"),
        _ => (Exit::Refused, Tone::Error, "invalid"),
    };
    if console.is_json() {
        for fault in faults {
            console.json(json_line("finding", fault));
        }
        console.json(Map::from_iter([
            ("type", "summary".into()),
            ("errors", errors.into()),
            ("warnings", warnings.into()),
        ]));
    } else {
        console.lines(faults.iter().flat_map(M3Fault::lines));
        let totals = format!(
            ": {}, {}",
            plural(errors, "error"),
            plural(warnings, "warning")
        );
        console.line(Line::new(tone, verdict, totals));
    }
    exit
}

fn show_class(console: &mut Console, class: &Class) {
    if console.is_json() {
        return console.json(Map::from_iter([
            ("class", class.name.as_str().into()),
            (
                "properties",
                class.properties().map(property_to_json).collect(),
            ),
        ]));
    }
    let mut rows = vec![
        [
            "  NAME",
            "LABEL",
            "CARDINALITY",
            "DATATYPE",
            "PATTERN",
            "SOLR FIELDS",
            "MAPS TO",
        ]
        .map(String::from),
    ];
    rows.extend(class.properties().map(|property| {
        let targets: Vec<_> = property
            .mappings()
            .flat_map(|(_, targets)| targets)
            .map(String::as_str)
            .collect();
        [
            format!("  {}", property.name),
            property.display_label.clone(),
            property.cardinality.to_string(),
            property.data_type.to_string(),
            property.match_regex().unwrap_or_default().to_owned(),
            property.solr_fields().join(" "),
            targets.join(" "),
        ]
    }));
    console.line(Line::new(
        Tone::Strong,
        format!("class {}", class.name),
        format!(" ({})", class.display_label),
    ));
    console.lines(aligned(&rows, &mut [0; 7]));
}

fn show_profile(console: &mut Console, profile: &Profile) {
    if !console.is_json() {
        console.line(format!("m3_version {}", profile.m3_version()));
        console.lines(profile.mappings().iter().map(|mapping| {
            format!(
                "mapping {} ({}): {}",
                mapping.name, mapping.display_label, mapping.iri
            )
        }));
        for class in profile.classes() {
            show_class(console, class);
        }
        return;
    }
    let named = |name: &str, label: &str| {
        Map::from_iter([("name", name.into()), ("display_label", label.into())])
    };
    let mappings = profile.mappings().iter().map(|mapping| {
        let mut json = named(&mapping.name, &mapping.display_label);
        json.insert("iri", mapping.iri.as_str());
        json
    });
    console.json(Map::from_iter([
        ("m3_version", profile.m3_version().into()),
        (
            "classes",
            profile
                .classes()
                .iter()
                .map(|class| named(&class.name, &class.display_label))
                .collect(),
        ),
        ("mappings", mappings.collect()),
        (
            "properties",
            profile.properties().map(property_to_json).collect(),
        ),
    ]));
}
