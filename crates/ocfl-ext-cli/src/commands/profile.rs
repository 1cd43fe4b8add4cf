//! Loading an M3 profile, for `m3` and for the `--m3` option of other commands.

use anyhow::Result;
use camino::Utf8Path;
use ocfl_ext::Archive;
use ocfl_ext::m3::ClassCheck;
use ocfl_ext::m3::houndstooth_m3::{self as m3, Class, Profile};

use crate::args::ProfileOptions;
use crate::exit::Refused;
use crate::input::read_input;
use crate::output::{Console, M3Fault, plural};

/// The archive, with the chosen class as one more check.
pub fn apply(archive: Archive, options: &ProfileOptions, console: &mut Console) -> Result<Archive> {
    match chosen_class(options, console)? {
        Some(class) => Ok(archive.with_check(ClassCheck::new(class))),
        None => Ok(archive),
    }
}

pub fn chosen_class(options: &ProfileOptions, console: &mut Console) -> Result<Option<Class>> {
    let (Some(file), Some(name)) = (&options.m3, &options.class) else {
        return Ok(None);
    };
    let profile = load(console, file)?;
    Ok(Some(class_of(&profile, name)?.clone()))
}

pub fn load(console: &mut Console, file: &Utf8Path) -> Result<Profile> {
    let parsed = Profile::parse(&read_input(file, m3::MAX_BYTES)?);
    let Some(profile) = parsed.profile else {
        for problem in &parsed.problems {
            console.stderr_lines(M3Fault::in_profile(file, problem).lines());
        }
        return Err(Refused(format!("the profile {file} has errors")).into());
    };
    if !parsed.problems.is_empty() {
        let warnings = plural(parsed.problems.len() as u64, "warning");
        console.note(&format!(
            "{file} has {warnings}; `ocfl-ext m3 check` shows them"
        ));
    }
    Ok(profile)
}

pub fn class_of<'a>(profile: &'a Profile, name: &str) -> Result<&'a Class> {
    if let Some(class) = profile.class(name) {
        return Ok(class);
    }
    let known: Vec<_> = profile
        .classes()
        .iter()
        .map(|class| class.name.as_str())
        .collect();
    let known = known.join(", ");
    Err(Refused(format!(
        "the profile has no class \"{name}\"; its classes are: {known}"
    ))
    .into())
}
