//! The arguments that concern the history.

use clap::Args;
use ocfl_ext::KeyPath;
use ocfl_ext::history::RunId;

use super::{ProfileOptions, Selection, WriteOptions};

#[derive(Debug, Args)]
pub struct RunOptions {
    /// Why, for the history
    #[arg(short, long, value_name = "TEXT")]
    pub message: Option<String>,
    /// Who, for the history [default: the system's user]
    #[arg(
        long,
        value_name = "NAME",
        env = "OCFL_EXT_AGENT",
        hide_env_values = true,
        hide_short_help = true
    )]
    pub agent: Option<String>,
}

#[derive(Debug, Args)]
pub struct Log {
    #[command(flatten)]
    pub selection: Selection,
    /// Only events from this day or time on; in UTC, unless it names a zone
    #[arg(long, value_name = "TIME")]
    pub since: Option<String>,
    /// Only events up to this time, or to the end of this day
    #[arg(long, value_name = "TIME")]
    pub until: Option<String>,
    /// Only the events of this agent
    #[arg(long, value_name = "AGENT")]
    pub by: Option<String>,
    /// Only the events of this run
    #[arg(long)]
    pub run: Option<RunId>,
    /// Only the changes of this property, also under its earlier names
    #[arg(long, value_name = "NAME")]
    pub property: Option<KeyPath>,
    /// Print one line for each run
    #[arg(long)]
    pub runs: bool,
    /// List the changes of the two registries
    #[arg(long, conflicts_with_all = ["runs", "ids"])]
    pub registry: bool,
    /// Also check that the events give what is stored, and print a verdict; with -q, only that
    #[arg(long)]
    pub verify: bool,
}

#[derive(Debug, Args)]
pub struct Undo {
    /// The run, as a write or `log` prints it
    #[arg(value_name = "RUN")]
    pub undone: RunId,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub profile: ProfileOptions,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Debug, Args)]
pub struct Redact {
    /// The text, with its exact case and accents
    pub text: String,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}
