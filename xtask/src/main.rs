//! Development tasks: `cargo xtask --help`.

#![expect(clippy::print_stdout, reason = "tasks report to whoever runs them")]

mod bench;
mod codegen;
mod conformance;
mod install;
mod interop;
mod package;
mod packing;
mod semver;
mod workspace;

use camino::Utf8PathBuf;
use clap::Parser;

/// Development tasks for ocfl-ext
#[derive(Parser)]
enum Task {
    /// Run the conformance fixtures through the libraries, or through another program
    Conformance(conformance::Options),
    /// Write docs/reference/codes.md from the code tables
    Codegen {
        /// Only check that it is current
        #[arg(long)]
        check: bool,
    },
    /// Test against real OCFL clients and S3 servers, which are installed under target/, and against tar and zip
    Interop {
        /// Only this part. Fedora, Slurm and LibreOffice are run only if named, and the last two must be installed
        #[arg(value_parser = ["checkpoints", "clients", "fedora", "guides", "java", "packed", "s3", "slurm", "spreadsheets", "sql", "suite"])]
        part: Option<String>,
        /// Also check our files against the JSON Schemas in this folder's dans/schemas
        #[arg(long, value_name = "DIR")]
        corpus: Option<Utf8PathBuf>,
    },
    /// Package every crate without publishing, and use the packages from outside the checkout
    Package {
        /// Also install the command from the packages, from Git and from a wheel, which takes a release build
        #[arg(long)]
        install: bool,
    },
    /// Check that every program written against the last release still compiles
    Semver,
    /// Measure speed and memory; needs Linux, GNU time, valgrind and 50 GB under target/
    Bench(bench::Options),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Conformance(options) => conformance::run(&options),
        Task::Codegen { check } => codegen::run(check),
        Task::Interop { part, corpus } => interop::run(part.as_deref(), corpus.as_deref()),
        Task::Package { install } => package::run(install),
        Task::Semver => semver::run(),
        Task::Bench(options) => bench::run(&options),
    }
}
