//! The arguments of the commands that work on objects.

use clap::{ArgGroup, Args};
use ocfl_ext::{Assignment, Code, KeyPath, ObjectId, Versions};

use super::{ProfileOptions, RunOptions, ShardOptions, WriteOptions};

#[derive(Debug, Args)]
pub struct Selection {
    /// The objects [default: all]
    #[arg(value_name = "ID")]
    pub ids: Vec<ObjectId>,
    #[command(flatten)]
    pub shard: ShardOptions,
}

#[derive(Debug, Args)]
pub struct Target {
    /// The object
    pub id: ObjectId,
    /// A version (v2 or 2), head or all
    #[arg(long, value_name = "V", default_value = "head")]
    pub version: Versions,
}

#[derive(Debug, Args)]
pub struct WriteTarget {
    /// The object
    pub id: ObjectId,
    /// A version (v2 or 2), head or all [default: head, or all for a property that is the same in all versions]
    #[arg(long, value_name = "V")]
    pub version: Option<Versions>,
}

#[derive(Debug, Args)]
pub struct Validate {
    #[command(flatten)]
    pub selection: Selection,
    /// Let warnings make the root invalid too
    #[arg(long)]
    pub strict: bool,
    /// Leave out the findings with this code
    #[arg(long, value_name = "CODE", value_delimiter = ',', value_parser = known_code)]
    pub ignore: Vec<&'static Code>,
    /// In text, show every finding and not only the first few of each code
    #[arg(long)]
    pub all: bool,
    #[command(flatten)]
    pub profile: ProfileOptions,
}

pub fn known_code(id: &str) -> Result<&'static Code, String> {
    ocfl_ext::code(id)
        .ok_or_else(|| format!("\"{id}\" is not a finding code; `ocfl-ext explain` lists them"))
}

#[derive(Debug, Args)]
pub struct Get {
    #[command(flatten)]
    pub target: Target,
    /// Add the registry's defaults for absent properties
    #[arg(long)]
    pub defaults: bool,
    /// As they were at this time, or at the end of this day; in UTC, unless it names a zone
    #[arg(long, value_name = "TIME", conflicts_with = "defaults")]
    pub at: Option<String>,
}

#[derive(Debug, Args)]
pub struct Set {
    #[command(flatten)]
    pub target: WriteTarget,
    /// NAME=TEXT converts to the registered type; NAME:=JSON is taken as it is. Dots reach nested names
    #[arg(required = true, value_name = "NAME=TEXT")]
    pub assignments: Vec<Assignment>,
    #[command(flatten)]
    pub profile: ProfileOptions,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Debug, Args)]
pub struct Unset {
    #[command(flatten)]
    pub target: WriteTarget,
    /// The properties to remove
    #[arg(required = true, value_name = "NAME")]
    pub names: Vec<KeyPath>,
    #[command(flatten)]
    pub profile: ProfileOptions,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Debug, Args)]
pub struct Sync {
    #[command(flatten)]
    pub selection: Selection,
    /// Also take in objects that do not use the extension yet
    #[arg(long)]
    pub adopt: bool,
    /// Set a value wherever it is absent; a nested one only where its parent is present
    #[arg(long, value_name = "NAME=TEXT")]
    pub fill: Vec<Assignment>,
    /// Do not copy this property forward
    #[arg(long, value_name = "NAME")]
    pub except: Vec<KeyPath>,
    /// Drop, and print, the entries for versions that do not exist or were replaced
    #[arg(long)]
    pub prune: bool,
    /// Start the history of each object that has properties and no event yet
    #[arg(long)]
    pub baseline: bool,
    #[command(flatten)]
    pub profile: ProfileOptions,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Debug, Args)]
#[command(group(ArgGroup::new("named").args(["ids", "formats"]).multiple(true)))]
pub struct Repair {
    /// The objects [default: all, and the registries]
    #[arg(value_name = "ID")]
    pub ids: Vec<ObjectId>,
    /// The packaging format registry
    #[arg(long)]
    pub formats: bool,
    /// Give a hand-edited file of the named objects, or of --formats, a new sidecar once it validates
    #[arg(long, requires = "named")]
    pub accept: bool,
    /// Rebuild a damaged or missing file of the named objects from their history
    #[arg(long, requires = "ids", conflicts_with_all = ["accept", "formats"])]
    pub restore: bool,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}
