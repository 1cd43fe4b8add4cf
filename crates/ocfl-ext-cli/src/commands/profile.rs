//! Loading an M3 profile, for `m3` and for the `--m3` option of other commands.

use anyhow::Result;
use camino::Utf8Path;
use ocfl_ext::Archive;
use ocfl_ext::m3::ClassCheck;
use ocfl_ext::m3::houndstooth_m3::{self as m3, Class, Context, Profile, Property};

use crate::args::ProfileOptions;
use crate::exit::Refused;
use crate::input::read_input;
use crate::output::{Console, M3Fault, plural};

/// The archive, with the chosen class as one more check.
pub fn apply(archive: Archive, options: &ProfileOptions, console: &mut Console) -> Result<Archive> {
    match chosen_class(options, console)? {
        Some(class) => {
            say_what_is_not_checked(console, class.properties());
            Ok(archive.with_check(ClassCheck::new(class)))
        }
        None => Ok(archive),
    }
}

pub fn chosen_class(options: &ProfileOptions, console: &mut Console) -> Result<Option<Class>> {
    let (Some(file), Some(name)) = (&options.m3, &options.class) else {
        return Ok(None);
    };
    let profile = load(console, file)?;
    Ok(Some(class_of(&profile, name, &options.context)?))
}

pub fn load(console: &mut Console, file: &Utf8Path) -> Result<Profile> {
    let parsed = Profile::parse(&read_input(file, m3::MAX_BYTES)?);
    let Some(profile) = parsed.profile else {
        for problem in &parsed.problems {
            console.stderr_lines(M3Fault::in_profile(file, problem).lines());
        }
        return Err(Refused(format!("the profile {file} has errors")).into());
    };
    for problem in &parsed.problems {
        if problem.code == &m3::codes::ASSUMED_ENCODING {
            console.warn(&format!("{file}: {}", problem.message));
        }
    }
    if !parsed.problems.is_empty() {
        let warnings = plural(parsed.problems.len() as u64, "warning");
        console.note(&format!(
            "{file} has {warnings}; `ocfl-ext m3 check` shows them"
        ));
    }
    Ok(profile)
}

pub fn class_of(profile: &Profile, name: &str, contexts: &[String]) -> Result<Class> {
    let Some(class) = profile.class(name) else {
        let known = profile.classes().iter().map(|class| class.name.as_str());
        return Err(unknown(("class", "classes"), name, known).into());
    };
    Ok(class.in_contexts(&contexts_of(profile, contexts)?))
}

pub fn contexts_of<'a>(profile: &'a Profile, names: &[String]) -> Result<Vec<&'a Context>> {
    let mut contexts = Vec::new();
    for name in names {
        let Some(context) = profile.context(name) else {
            let known = profile
                .contexts()
                .iter()
                .map(|context| context.name.as_str());
            return Err(unknown(("context", "contexts"), name, known).into());
        };
        contexts.push(context);
    }
    Ok(contexts)
}

fn unknown<'a>(
    (kind, kinds): (&str, &str),
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> Refused {
    let known: Vec<_> = known.collect();
    let known = match known.as_slice() {
        [] => "it has none".to_owned(),
        _ => format!("its {kinds} are: {}", known.join(", ")),
    };
    Refused(format!("the profile has no {kind} \"{name}\"; {known}"))
}

/// Each property, followed by its members, with the name by which messages know it.
pub fn with_members<'a>(
    properties: impl Iterator<Item = &'a Property>,
) -> Vec<(String, &'a Property)> {
    let mut all = Vec::new();
    for property in properties {
        all.push((property.name.clone(), property));
        for member in property.members() {
            all.push((format!("{}.{}", property.name, member.name), member));
        }
    }
    all
}

pub fn say_what_is_not_checked<'a>(
    console: &mut Console,
    properties: impl Iterator<Item = &'a Property>,
) {
    let mut with_sources = Vec::new();
    for (name, property) in with_members(properties) {
        if property.match_regex().is_some() && property.whole_value_regex().is_none() {
            console.warn(&format!(
                "the pattern of \"{name}\" cannot be run, and is not checked"
            ));
        }
        if !property.controlled_values.sources.is_empty() {
            with_sources.push(name);
        }
    }
    if !with_sources.is_empty() {
        let names = with_sources.join(", ");
        console.note(&format!("outside authorities are not checked: {names}"));
    }
}
