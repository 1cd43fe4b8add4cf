//! The arguments of the commands that find versions, and that change many.

use camino::Utf8PathBuf;
use clap::builder::NonEmptyStringValueParser;
use clap::{ArgGroup, Args};
use ocfl_ext::{Assignment, Condition, KeyPath};

use super::{ProfileOptions, RunOptions, ShardOptions, WriteOptions};

const FILTERS: [&str; 7] = [
    "conditions",
    "without",
    "head",
    "id_prefix",
    "ids_from",
    "created_before",
    "created_after",
];

#[derive(Debug, Args)]
pub struct Filters {
    /// NAME (present), !NAME (absent), NAME=V, NAME!=V, NAME<V, NAME<=V, NAME>V, NAME>=V or NAME~REGEX; `today`, `now` and `today+1y` are dates
    #[arg(value_name = "CONDITION")]
    pub conditions: Vec<Condition>,
    /// One CONDITION is enough; the other options must still all hold
    #[arg(long)]
    pub any: bool,
    /// Only versions that do not store this property
    #[arg(long, value_name = "NAME")]
    pub without: Vec<KeyPath>,
    /// Only the newest version of each object
    #[arg(long)]
    pub head: bool,
    /// Only objects whose ids start with this
    #[arg(long, value_name = "PREFIX", value_parser = NonEmptyStringValueParser::new(), hide_short_help = true)]
    pub id_prefix: Option<String>,
    /// Only the objects whose ids are in this file, one on each line, or - for standard input
    #[arg(long, value_name = "FILE")]
    pub ids_from: Option<Utf8PathBuf>,
    /// Only versions that were created before this day or time
    #[arg(long, value_name = "TIME", hide_short_help = true)]
    pub created_before: Option<String>,
    /// Only versions that were created after this day or time
    #[arg(long, value_name = "TIME", hide_short_help = true)]
    pub created_after: Option<String>,
    /// With --index, exit 2 if its last refresh is longer ago than this, such as 24h
    #[arg(long, value_name = "AGE", value_parser = super::index::age, hide_short_help = true)]
    pub max_age: Option<std::time::Duration>,
    #[command(flatten)]
    pub shard: ShardOptions,
}

#[derive(Debug, Args)]
#[command(group(ArgGroup::new("summary").args(["count", "count_by", "ids"])))]
pub struct Search {
    #[command(flatten)]
    pub filters: Filters,
    /// Print only the number of versions
    #[arg(long)]
    pub count: bool,
    /// Print only the number of versions for each value of this property
    #[arg(long, value_name = "NAME")]
    pub count_by: Option<KeyPath>,
    /// Print only the id of each object, once
    #[arg(long)]
    pub ids: bool,
    /// On S3, keep what was read in this file, and next time fetch only what has changed
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub cache: Option<Utf8PathBuf>,
}

#[derive(Debug, Args)]
#[command(group(ArgGroup::new("changes").args(["set", "unset"]).multiple(true).required(true)))]
pub struct Update {
    #[command(flatten)]
    pub filters: Filters,
    /// Change every version of every object
    #[arg(long, required_unless_present_any = FILTERS)]
    pub all: bool,
    /// Set a property; NAME:=JSON is taken as it is
    #[arg(long, value_name = "NAME=TEXT")]
    pub set: Vec<Assignment>,
    /// Remove a property
    #[arg(long, value_name = "NAME")]
    pub unset: Vec<KeyPath>,
    #[command(flatten)]
    pub profile: ProfileOptions,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Debug, Args)]
pub struct Export {
    #[command(flatten)]
    pub filters: Filters,
    /// The file to write, ending in .xlsx or .csv, or - for CSV on standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Utf8PathBuf,
}

#[derive(Debug, Args)]
pub struct Import {
    /// The table, with the columns that export writes, or - for standard input
    pub file: Utf8PathBuf,
    /// The encoding of a text file that is not UTF-8, UTF-16 or Windows-1252
    #[arg(long)]
    pub encoding: Option<String>,
    /// The sheet of a workbook [default: the visible one with an id column]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// Pass over this column, or the one of this number if it has no heading; may be repeated
    #[arg(long, value_name = "HEADING")]
    pub ignore_column: Vec<String>,
    /// Read a column as id, version or a property; may be repeated
    #[arg(long, value_name = "HEADING=NAME")]
    pub column: Vec<NamedColumn>,
    #[command(flatten)]
    pub profile: ProfileOptions,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Clone, Debug)]
pub struct NamedColumn {
    pub heading: String,
    pub name: String,
}

impl std::str::FromStr for NamedColumn {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.rsplit_once('=') {
            Some((heading, name)) if !name.trim().is_empty() => Ok(Self {
                heading: heading.to_owned(),
                name: name.trim().to_owned(),
            }),
            _ => Err("write HEADING=NAME"),
        }
    }
}
