//! Runs the cases in `conformance-fixtures`, whose README describes them.

mod case;
mod corpus;
mod libraries;
mod operation;
mod others;
mod packed;
mod program;
mod rules;
mod writing;

use std::fmt;

use anyhow::Result;
use camino::{Utf8Path, Utf8PathBuf};
use clap::{ArgGroup, Args, ValueEnum};

use self::program::Program;
use crate::workspace::{self, children};

const KINDS: [&str; 3] = ["valid", "warning", "invalid"];

#[derive(Args)]
#[command(group(ArgGroup::new("program").multiple(true).conflicts_with("corpus")))]
pub struct Options {
    /// Only the cases whose path contains this
    filter: Option<String>,
    /// Also check the files from other software in this folder
    #[arg(long, value_name = "DIR")]
    corpus: Option<Utf8PathBuf>,
    /// Leave out our own cases, which `cargo test` runs too
    #[arg(long, requires = "corpus")]
    only_corpus: bool,
    /// Take the cases from this folder
    #[arg(long, value_name = "DIR")]
    fixtures: Option<Utf8PathBuf>,
    /// Test this validator instead: it gets a root, and exits with 0 for valid or 1 for invalid
    #[arg(long, value_name = "PROGRAM ARGS", group = "program")]
    command: Option<Program>,
    /// Test this writer instead: it gets a root and an operation, and exits with 0 for done or 1 for refused
    #[arg(long, value_name = "PROGRAM ARGS", group = "program")]
    writer: Option<Program>,
    /// Also give the program the cases that rest on our rulings
    #[arg(long, requires = "program")]
    all: bool,
    /// How to print the program's results
    #[arg(long, default_value = "text", requires = "program")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

impl Options {
    fn selects(&self, name: &str) -> bool {
        self.filter.as_ref().is_none_or(|part| name.contains(part))
    }
}

pub fn run(options: &Options) -> Result<()> {
    let ours = workspace::root().join("conformance-fixtures");
    let fixtures = options.fixtures.as_ref().unwrap_or(&ours);
    if options.command.is_some() || options.writer.is_some() {
        others::run(fixtures, options)
    } else {
        libraries::run(fixtures, options)
    }
}

struct CaseName {
    suite: String,
    kind: &'static str,
    name: String,
}

impl fmt::Display for CaseName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}/{}", self.suite, self.kind, self.name)
    }
}

/// The cases that only read.
fn case_folders(fixtures: &Utf8Path) -> Result<Vec<(CaseName, Utf8PathBuf)>> {
    let mut cases = Vec::new();
    for suite in children(fixtures)? {
        for kind in KINDS.into_iter().filter(|kind| suite.join(kind).is_dir()) {
            for folder in children(&suite.join(kind))? {
                let name = CaseName {
                    suite: suite.file_name().unwrap_or_default().to_owned(),
                    kind,
                    name: folder.file_name().unwrap_or_default().to_owned(),
                };
                cases.push((name, folder));
            }
        }
    }
    Ok(cases)
}
