//! `m3`.

use anyhow::{Context, Result};
use camino::Utf8Path;
use ocfl_ext::m3::check_record;
use ocfl_ext::m3::houndstooth_m3::{self as m3, Class, Profile, Property};
use ocfl_ext::{Error, Map, Value, json};

use super::profile::{class_of, contexts_of, load, say_what_is_not_checked, with_members};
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
            context,
        } => check(
            console,
            &file,
            class.as_deref(),
            &context,
            record.as_deref(),
        ),
        M3::Show {
            file,
            class,
            context,
        } => {
            let profile = load(console, &file)?;
            match class {
                Some(name) => show_class(console, &class_of(&profile, &name, &context)?)?,
                None => show_profile(console, &profile, &context)?,
            }
            Ok(Exit::Done)
        }
    }
}

fn check(
    console: &mut Console,
    file: &Utf8Path,
    class: Option<&str>,
    contexts: &[String],
    record: Option<&Utf8Path>,
) -> Result<Exit> {
    let parsed = Profile::parse(&read_input(file, m3::MAX_BYTES)?);
    let mut faults = Vec::new();
    for problem in &parsed.problems {
        faults.push(M3Fault::in_profile(file, problem));
    }
    if let (Some(profile), Some(name)) = (&parsed.profile, class) {
        let class = class_of(profile, name, contexts)?;
        say_what_is_not_checked(console, class.properties());
        if let Some(record) = record {
            for violation in check_record(&class, &read_record(console, record)?) {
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

const COLUMNS: [&str; 7] = [
    "  NAME",
    "LABEL",
    "CARDINALITY",
    "DATATYPE",
    "PATTERN",
    "SOLR FIELDS",
    "MAPS TO",
];

fn show_class(console: &mut Console, class: &Class) -> Result<()> {
    if console.is_json() {
        return console.serialized(class);
    }
    let mut rows = vec![COLUMNS.map(String::from)];
    let mut remarks = Vec::new();
    for (name, property) in with_members(class.properties()) {
        rows.push(row(&name, property));
        for remark in remarks_on(property) {
            remarks.push(format!("  {name}: {remark}"));
        }
    }
    console.line(Line::new(
        Tone::Strong,
        format!("class {}", class.name),
        format!(" ({})", class.display_label),
    ));
    console.lines(aligned(&rows, &mut [0; 7]));
    console.lines(remarks);
    Ok(())
}

fn row(name: &str, property: &Property) -> [String; 7] {
    let targets: Vec<_> = property
        .mappings()
        .flat_map(|(_, targets)| targets)
        .map(String::as_str)
        .collect();
    let data_type = if property.is_compound() {
        "compound".to_owned()
    } else {
        property.data_type.to_string()
    };
    [
        format!("  {name}"),
        property.display_label.clone(),
        property.cardinality.to_string(),
        data_type,
        property.match_regex().unwrap_or_default().to_owned(),
        property.solr_fields().join(" "),
        targets.join(" "),
    ]
}

/// What is too long or too rare for a column.
fn remarks_on(property: &Property) -> Vec<String> {
    let mut remarks = Vec::new();
    let listed = &property.controlled_values;
    if !listed.values.is_empty() {
        let names: Vec<_> = listed.values.iter().map(|value| &*value.name).collect();
        remarks.push(format!("one of {}", names.join(", ")));
    }
    if !listed.sources.is_empty() {
        remarks.push(format!("from {} (not checked)", listed.sources.join(", ")));
    }
    if property.match_regex().is_some() && property.whole_value_regex().is_none() {
        remarks.push("its pattern is not checked".to_owned());
    }
    if !property.contexts.is_empty() {
        remarks.push(format!(
            "only in the context {}",
            property.contexts.join(" or ")
        ));
    }
    remarks
}

fn show_profile(console: &mut Console, profile: &Profile, contexts: &[String]) -> Result<()> {
    let contexts = contexts_of(profile, contexts)?;
    if console.is_json() {
        return console.serialized(profile);
    }
    console.line(format!("m3_version {}", profile.m3_version()));
    for mapping in profile.mappings() {
        console.line(format!(
            "mapping {} ({}): {}",
            mapping.name, mapping.display_label, mapping.iri
        ));
    }
    for context in profile.contexts() {
        console.line(format!(
            "context {} ({})",
            context.name, context.display_label
        ));
    }
    for section in profile.sections() {
        console.line(format!(
            "section {} ({})",
            section.name, section.display_label
        ));
    }
    for grouping in profile.groupings() {
        console.line(format!(
            "grouping {} ({})",
            grouping.name, grouping.display_label
        ));
    }
    for class in profile.classes() {
        show_class(console, &class.in_contexts(&contexts))?;
    }
    Ok(())
}
