//! `m3`, and the `--m3` option of other commands.

use anyhow::{Context, Result};
use camino::Utf8Path;
use ocfl_ext::m3::houndstooth_m3::{self as m3, Class, Code, Problem, Profile, Severity};
use ocfl_ext::m3::{ClassCheck, check_record, property_to_json};
use ocfl_ext::ocfl_ext_core::json::{self, Map, Pointer, Value};
use ocfl_ext::{Archive, Error};

use super::registry::read_json_text;
use crate::args::{M3, ProfileOptions};
use crate::exit::{Exit, Refused};
use crate::output::{Console, Line, Tone, aligned, plural};
use crate::session::{Session, read_input};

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

pub fn chosen_class(console: &mut Console, options: &ProfileOptions) -> Result<Option<Class>> {
    options
        .m3
        .as_ref()
        .zip(options.class.as_ref())
        .map(|(file, name)| class_of(&load(console, file)?, name).cloned())
        .transpose()
}

pub fn archive_with_profile(session: &mut Session, options: &ProfileOptions) -> Result<Archive> {
    let class = chosen_class(&mut session.console, options)?;
    Ok(with_class(session.archive()?, class))
}

pub fn with_class(archive: Archive, class: Option<Class>) -> Archive {
    match class {
        Some(class) => archive.with_check(ClassCheck::new(class)),
        None => archive,
    }
}

fn load(console: &mut Console, file: &Utf8Path) -> Result<Profile> {
    let parsed = Profile::parse(&read_input(file, m3::MAX_BYTES)?);
    let Some(profile) = parsed.profile else {
        console.stderr_lines(
            parsed
                .problems
                .iter()
                .flat_map(|problem| Fault::of(file, problem).lines()),
        );
        return Err(Refused(format!("the profile {file} has errors")).into());
    };
    if !parsed.problems.is_empty() {
        console.note(&format!(
            "{file} has {}; `ocfl-ext m3 check` shows them",
            plural(parsed.problems.len() as u64, "warning")
        ));
    }
    Ok(profile)
}

fn class_of<'a>(profile: &'a Profile, name: &str) -> Result<&'a Class> {
    let known = || {
        profile
            .classes()
            .iter()
            .map(|class| class.name.as_str())
            .collect::<Vec<_>>()
            .join(", ")
    };
    Ok(profile.class(name).ok_or_else(|| {
        Refused(format!(
            "the profile has no class \"{name}\"; its classes are: {}",
            known()
        ))
    })?)
}

/// A problem in the profile, or a violation in the record.
struct Fault<'a> {
    file: &'a Utf8Path,
    code: &'static Code,
    message: String,
    place: Option<(usize, usize)>,
    pointer: Option<Pointer>,
}

impl<'a> Fault<'a> {
    fn of(file: &'a Utf8Path, problem: &Problem) -> Self {
        Self {
            file,
            code: problem.code,
            message: problem.message.clone(),
            place: Some((problem.line, problem.column)),
            pointer: None,
        }
    }

    fn lines(&self) -> [Line; 4] {
        let tone = if self.code.severity == Severity::Error {
            Tone::Error
        } else {
            Tone::Warning
        };
        let place = self
            .place
            .map(|(line, column)| format!(", line {line}, column {column}"))
            .unwrap_or_default();
        [
            Line::new(
                tone,
                format!("{}[{}]", self.code.severity, self.code.id),
                format!(": {}", self.message),
            ),
            format!("     file: {}{place}", self.file).into(),
            format!("     help: {}", self.code.help).into(),
            String::new().into(),
        ]
    }

    fn json(&self) -> Map {
        let number = |number: Option<usize>| number.map_or(Value::Null, |number| number.into());
        Map::from_iter([
            ("type", "finding".into()),
            ("code", self.code.id.into()),
            ("severity", self.code.severity.to_string().into()),
            ("path", self.file.as_str().into()),
            ("line", number(self.place.map(|(line, _)| line))),
            ("column", number(self.place.map(|(_, column)| column))),
            (
                "pointer",
                self.pointer
                    .as_ref()
                    .map_or(Value::Null, |pointer| pointer.as_str().into()),
            ),
            ("message", self.message.as_str().into()),
            ("help", self.code.help.into()),
        ])
    }
}

fn check(
    console: &mut Console,
    file: &Utf8Path,
    class: Option<&str>,
    record: Option<&Utf8Path>,
) -> Result<Exit> {
    let parsed = Profile::parse(&read_input(file, m3::MAX_BYTES)?);
    let mut faults: Vec<_> = parsed
        .problems
        .iter()
        .map(|problem| Fault::of(file, problem))
        .collect();
    let class = parsed
        .profile
        .as_ref()
        .zip(class)
        .map(|(profile, name)| class_of(profile, name))
        .transpose()?;
    if let Some((class, file)) = class.zip(record) {
        let parsed = json::parse(read_json_text(console, file, None)?.as_bytes());
        let record = parsed
            .value
            .ok_or(Error::Damaged(parsed.findings))
            .with_context(|| file.to_string())?;
        let record = record.as_object().ok_or_else(|| {
            Refused(format!(
                "{file} must hold one JSON object, keyed by property name"
            ))
        })?;
        faults.extend(
            check_record(class, record)
                .into_iter()
                .map(|violation| Fault {
                    file,
                    code: violation.code,
                    message: violation.message,
                    place: None,
                    pointer: Some(Pointer::root().child(&violation.property)),
                }),
        );
    }
    let errors = faults
        .iter()
        .filter(|fault| fault.code.severity == Severity::Error)
        .count() as u64;
    let warnings = faults.len() as u64 - errors;
    if console.is_json() {
        faults.iter().for_each(|fault| console.json(fault.json()));
        console.json(Map::from_iter([
            ("type", "summary".into()),
            ("errors", errors.into()),
            ("warnings", warnings.into()),
        ]));
    } else {
        console.lines(faults.iter().flat_map(Fault::lines));
        let (tone, word) = if errors == 0 {
            (Tone::Good, "valid")
        } else {
            (Tone::Error, "invalid")
        };
        console.line(Line::new(
            tone,
            word,
            format!(
                ": {}, {}",
                plural(errors, "error"),
                plural(warnings, "warning")
            ),
        ));
    }
    Ok(if errors == 0 {
        Exit::Done
    } else {
        Exit::Refused
    })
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
        return profile
            .classes()
            .iter()
            .for_each(|class| show_class(console, class));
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
