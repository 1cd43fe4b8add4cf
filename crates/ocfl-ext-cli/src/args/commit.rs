//! The arguments of `commit`.

use std::ffi::OsString;

use camino::Utf8PathBuf;
use clap::{ArgGroup, Args};
use ocfl_ext::{Assignment, KeyPath, ObjectId, VersionName};

use super::{ProfileOptions, RunOptions, WriteOptions};

#[derive(Debug, Args)]
#[command(
    group(ArgGroup::new("step").args(["client", "prepare", "finish", "abandon"])),
    group(ArgGroup::new("action").args(["client", "prepare", "finish", "abandon", "dry_run"]).multiple(true).required(true)),
    group(ArgGroup::new("values").args(["assignments", "unset", "no_inherit", "properties"]).multiple(true).conflicts_with_all(["finish", "abandon"]))
)]
pub struct Commit {
    /// The object, which need not exist yet
    pub id: ObjectId,
    /// NAME=TEXT converts to the registered type; NAME:=JSON is taken as it is. Dots reach nested names
    #[arg(value_name = "NAME=TEXT")]
    pub assignments: Vec<Assignment>,
    /// Do not inherit this property; may be repeated
    #[arg(long, value_name = "NAME")]
    pub unset: Vec<KeyPath>,
    /// Inherit no property
    #[arg(long)]
    pub no_inherit: bool,
    /// A JSON object of properties, or the vN.json of a DANS import batch; - for standard input
    #[arg(long, value_name = "FILE")]
    pub properties: Option<Utf8PathBuf>,
    /// Only check the properties and let them wait, for a program that commits by itself
    #[arg(long)]
    pub prepare: bool,
    /// Record the waiting properties for the version that was committed
    #[arg(long)]
    pub finish: bool,
    /// With --finish, the version to record them for, if several were committed
    #[arg(long, value_name = "V", requires = "finish", conflicts_with_all = ["client", "prepare", "abandon"], value_parser = one_version)]
    pub version: Option<VersionName>,
    /// Drop the waiting properties
    #[arg(long)]
    pub abandon: bool,
    #[command(flatten)]
    pub profile: ProfileOptions,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
    /// The OCFL client's command that commits the version. It is started directly, without a shell
    #[arg(last = true, value_name = "CLIENT")]
    pub client: Vec<OsString>,
}

fn one_version(text: &str) -> Result<VersionName, &'static str> {
    match text.parse() {
        Ok(ocfl_ext::Versions::One(version)) => Ok(version),
        _ => Err("name one version, such as v2 or 2"),
    }
}
