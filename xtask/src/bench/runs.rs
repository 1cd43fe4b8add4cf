//! The commands that are timed.

use anyhow::Result;
use camino::{Utf8Path, Utf8PathBuf};

use super::measure::Run;
use super::roots::Shape;
use crate::workspace::{self, target};

pub fn this_build() -> Utf8PathBuf {
    target().join("release/ocfl-ext")
}

pub fn command(program: &Utf8Path, label: String, args: &[&str], proof: &str) -> Run {
    Run {
        label,
        command: [program.as_str()]
            .iter()
            .chain(args)
            .map(|arg| (*arg).to_owned())
            .collect(),
        proof: proof.to_owned(),
    }
}

pub fn ours(root: &Utf8Path, args: &[&str], proof: &str) -> Run {
    command(
        &this_build(),
        args.join(" "),
        &[&["-r", root.as_str()], args].concat(),
        proof,
    )
}

/// Labels a run by its command and its root.
pub fn in_root(run: Run, root: &Utf8Path) -> Run {
    Run {
        label: format!(
            "{}, {}",
            run.command[3],
            root.file_name().unwrap_or_default()
        ),
        ..run
    }
}

pub fn validate(root: &Utf8Path, shape: Shape, options: &[&str]) -> Run {
    let mut run = ours(
        root,
        &[&["validate"], options].concat(),
        &format!("\"objects\":{},\"errors\":0", shape.objects),
    );
    run.command.extend(["--format", "json"].map(String::from));
    run
}

pub fn floor(root: &Utf8Path, shape: Shape, threads: usize) -> Run {
    command(
        &target().join("release/floor"),
        format!("floor, {threads} threads"),
        &[root.as_str(), &threads.to_string()],
        &shape.objects.to_string(),
    )
}

pub fn rocfl(root: &Utf8Path, args: &[&str], proof: &str) -> Result<Run> {
    Ok(command(
        &workspace::rocfl()?,
        format!("rocfl {}", args.join(" ")),
        &[&["-r", root.as_str()], args].concat(),
        proof,
    ))
}
