//! The page of finding codes.

use std::fmt::Write;
use std::fs;

use anyhow::{Result, ensure};

use crate::workspace;

const INTRODUCTION: &str = "# Finding codes

<!-- Written by `cargo xtask codegen` from the `codes.rs` of each crate. -->

An error makes a root invalid; a warning does so only under `--strict`. A code never changes its
meaning. Each finding is printed with its remedy, and `ocfl-ext explain CODE` prints that too.
";

const SECTIONS: [(char, &str); 5] = [
    ('C', "Any file"),
    ('R', "Property registry"),
    ('V', "Version properties"),
    ('F', "Packaging format registry"),
    ('M', "M3 profiles and records"),
];

pub fn run(check: bool) -> Result<()> {
    let mut page = INTRODUCTION.to_owned();
    for (letter, title) in SECTIONS {
        write!(page, "\\n## {title}\\n\\n")?;
        for code in ocfl_ext::codes().filter(|code| code.id().starts_with(letter)) {
            writeln!(
                page,
                "- {code}, {}: **{}.** {}",
                code.severity(),
                code.title(),
                code.explanation()
            )?;
        }
    }
    ensure!(
        ocfl_ext::codes().all(|code| page.contains(&format!("- {code},"))),
        "a code belongs to no section"
    );
    let path = workspace::root().join("docs/reference/codes.md");
    if check {
        ensure!(
            fs::read_to_string(&path)?.lines().eq(page.lines()),
            "{path} is out of date; run `cargo xtask codegen`"
        );
        return Ok(());
    }
    Ok(fs::write(path, page)?)
}
