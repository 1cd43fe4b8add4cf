//! The command line. Help, man pages and completions all come from these definitions.

mod bulk;
mod checkpoints;
mod commit;
mod definitions;
mod help;
mod history;
mod index;
mod objects;
mod registries;
#[cfg(feature = "s3")]
mod s3;

use std::num::NonZeroUsize;

pub use bulk::*;
use camino::Utf8PathBuf;
pub use checkpoints::*;
use clap::{Args, Parser, Subcommand, ValueEnum};
pub use commit::*;
pub use definitions::*;
pub use help::with_commands_by_job;
pub use history::*;
pub use index::Index;
pub use objects::*;
use ocfl_ext::{DateOrder, KeyPath, Scan, Shard, WriteMode};
pub use registries::*;

/// Validate, record and search facts about the versions in an OCFL storage root
#[derive(Debug, Parser)]
#[command(
    name = "ocfl-ext",
    version,
    after_help = "Example:
  ocfl-ext -r /archive validate

Exit codes: 0 done or valid; 1 invalid, refused or not found; 2 bad usage or could not finish."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Global options")]
pub struct Global {
    /// The storage root or one object: a folder, a .zip, .tar or .tar.gz, or s3://bucket/prefix
    #[arg(short, long, global = true, env = "OCFL_EXT_ROOT", hide_env_values = true, default_value = ".", value_hint = clap::ValueHint::AnyPath)]
    pub root: String,
    /// The root is a folder of layers (ID.tar, ID.zip, ID.dmftar), as the DANS Data Vault keeps it
    #[arg(long, global = true, hide_short_help = true, help_heading = "Layers")]
    pub layers: bool,
    /// With --layers, the folder of the layers that are not archived yet
    #[arg(long, global = true, value_name = "FOLDER", value_hint = clap::ValueHint::DirPath, hide_short_help = true, help_heading = "Layers")]
    pub staging: Option<Utf8PathBuf>,
    /// Answer searches from this index, and refresh it after a write; '' for none
    #[arg(long, global = true, env = "OCFL_EXT_INDEX", hide_env_values = true, value_name = "FILE", value_hint = clap::ValueHint::FilePath, hide_short_help = true)]
    pub index: Option<String>,
    /// How to print results (csv: search and log only)
    #[arg(long, global = true, default_value = "text")]
    pub format: Format,
    /// How many objects to work on at once [default: suits the storage]
    #[arg(short, long, global = true, value_name = "N", hide_short_help = true)]
    pub jobs: Option<NonZeroUsize>,
    /// Look in every folder for an id that is not where the layout puts it
    #[arg(long, global = true, hide_short_help = true)]
    pub scan: bool,
    /// Show no progress and no notes
    #[arg(short, long, global = true, hide_short_help = true)]
    pub quiet: bool,
    /// The property that names a version's format [default: packagingFormat or packaging-format]
    #[arg(long, global = true, value_name = "NAME", hide_short_help = true)]
    pub format_property: Option<KeyPath>,
    /// How to read a date such as 04-03-2031: dmy or mdy
    #[arg(long, global = true, value_name = "ORDER", hide_short_help = true)]
    pub date_order: Option<DateOrder>,
    #[cfg(feature = "s3")]
    #[command(flatten)]
    pub s3: s3::S3,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    Csv,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Check both registries, every object's properties and the links between them
    #[command(after_help = "Example:\n  ocfl-ext validate --strict --ignore R009")]
    Validate(Validate),
    /// Explain a finding and its remedy, or list all codes
    #[command(after_help = "Example:\n  ocfl-ext explain V003")]
    Explain {
        /// A finding code
        code: Option<String>,
    },
    /// Create both registries and the three extension documents; overwrites nothing
    #[command(after_help = "Example:\n  ocfl-ext -r /archive init")]
    Init(Init),
    /// Show and change the property registry
    #[command(subcommand, after_help = "Example:\n  ocfl-ext registry list")]
    Registry(Registry),
    /// Show and change the packaging format registry
    #[command(subcommand, after_help = "Example:\n  ocfl-ext formats list")]
    Formats(Formats),
    /// Print an object's properties as JSON
    #[command(after_help = "Example:\n  ocfl-ext get ark:/99999/maps --version all")]
    Get(Get),
    /// Set properties
    #[command(
        after_help = "Example:\n  ocfl-ext set ark:/99999/maps --version v1 deaccessioned.reason='Wrong scans'"
    )]
    Set(Set),
    /// Remove properties
    #[command(
        after_help = "Example:\n  ocfl-ext unset ark:/99999/maps --version all deaccessioned"
    )]
    Unset(Unset),
    /// Check the next version's properties, let an OCFL client commit it, and record them
    #[command(
        after_help = "Example:\n  ocfl-ext commit ark:/99999/maps personal-data=no -- rocfl commit ark:/99999/maps"
    )]
    Commit(Commit),
    /// Give versions that other clients added a copy of their predecessor's properties
    #[command(after_help = "Example:\n  ocfl-ext sync --adopt --fill packaging-format=BagIt/v1.0")]
    Sync(Sync),
    /// Complete interrupted writes and remove their leftovers
    #[command(after_help = "Example:\n  ocfl-ext repair --accept ark:/99999/maps")]
    Repair(Repair),
    /// List the versions that meet all conditions; with none, every version
    #[command(
        after_help = "Example:\n  ocfl-ext search 'retention-end-date<today' --without deaccessioned --format csv"
    )]
    Search(Search),
    /// Build or refresh a SQLite index, for quick searches and for SQL
    #[command(after_help = "Example:\n  ocfl-ext index archive.sqlite")]
    Index(Index),
    /// Change every version that a search finds
    #[command(
        after_help = "Example:\n  ocfl-ext update 'retention-end-date<today' --set retention-end-date=today+5y --dry-run"
    )]
    Update(Update),
    /// Write what a search finds as a sheet, to edit and then import
    #[command(after_help = "Example:\n  ocfl-ext export --head -o review.xlsx")]
    Export(Export),
    /// Set properties in bulk from CSV, TSV, XLSX, ODS, XLS or JSON
    #[command(after_help = "Example:\n  ocfl-ext import decisions.xlsx --dry-run")]
    Import(Import),
    /// List who changed which property, when and why; needs `init --history`
    #[command(after_help = "Example:\n  ocfl-ext log --since today-7d --property deaccessioned")]
    Log(Log),
    /// Take a run back, as a new run; values that have changed since are left
    #[command(
        after_help = "Example:\n  ocfl-ext undo 20310304T093000Z-3f9a1c2b77d0 -m 'Wrong sheet'"
    )]
    Undo(Undo),
    /// Erase a text from the history, and record who did
    #[command(
        after_help = "Example:\n  ocfl-ext redact 'subject 17' -m 'Request 2031/9' --dry-run"
    )]
    Redact(Redact),
    /// Write an audit report as one HTML page
    #[command(after_help = "Example:\n  ocfl-ext report -o audit.html")]
    Report {
        /// The file to write, or - for standard output
        #[arg(short, long, value_name = "FILE")]
        output: Utf8PathBuf,
        #[command(flatten)]
        profile: ProfileOptions,
    },
    /// Write the ids and digests of all that the root holds, to compare it with later
    #[command(after_help = "Example:\n  ocfl-ext checkpoint -o 2031-03-04.checkpoint")]
    Checkpoint(Checkpoint),
    /// List what differs from a checkpoint or another copy of the root
    #[command(after_help = "Example:\n  ocfl-ext diff 2031-03-04.checkpoint --allow-growth")]
    Diff(Diff),
    /// Check and show Houndstooth (M3) profiles; needs no root
    #[command(subcommand, after_help = "Example:\n  ocfl-ext m3 check profile.yml")]
    M3(M3),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(ocfl-ext completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the man pages into a folder
    #[command(after_help = "Example:\n  ocfl-ext man ~/.local/share/man/man1")]
    Man {
        /// The folder, which is created if need be
        folder: Utf8PathBuf,
    },
}

#[derive(Debug, Subcommand)]
pub enum M3 {
    /// Check a profile, or a JSON record against one of its classes
    #[command(
        after_help = "Example:\n  ocfl-ext m3 check profile.yml --class map --record record.json"
    )]
    Check {
        /// The profile
        file: Utf8PathBuf,
        /// The class of the record
        #[arg(long)]
        class: Option<String>,
        /// A JSON object keyed by property name
        #[arg(long, value_name = "FILE", requires = "class")]
        record: Option<Utf8PathBuf>,
        /// Include the properties of this context; may be repeated
        #[arg(long, requires = "class")]
        context: Vec<String>,
    },
    /// Show a profile with its defaults and references resolved
    #[command(after_help = "Example:\n  ocfl-ext m3 show profile.yml --class map")]
    Show {
        /// The profile
        file: Utf8PathBuf,
        /// Show only this class
        #[arg(long)]
        class: Option<String>,
        /// Include the properties of this context; may be repeated
        #[arg(long)]
        context: Vec<String>,
    },
}

#[derive(Clone, Copy, Debug, Args)]
pub struct WriteOptions {
    /// Check and show the changes, but write nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Allow the first write into a Fedora repository, which then needs the jar ocfl-ext-java
    #[arg(long, hide_short_help = true)]
    pub force: bool,
}

impl WriteOptions {
    pub fn mode(self) -> WriteMode {
        if self.dry_run {
            WriteMode::DryRun
        } else {
            WriteMode::Write
        }
    }
}

#[derive(Clone, Copy, Debug, Args)]
pub struct ShardOptions {
    /// Take only share K of N, counted from 1
    #[arg(
        long,
        value_name = "K/N",
        hide_short_help = true,
        help_heading = "Shards"
    )]
    shard: Option<Shard>,
    /// Share out whole folders, this many levels down, so that each shard lists only its own
    #[arg(
        long,
        value_name = "D",
        requires = "shard",
        hide_short_help = true,
        help_heading = "Shards"
    )]
    shard_depth: Option<NonZeroUsize>,
}

impl ShardOptions {
    pub fn apply(self, scan: Scan) -> Scan {
        match (self.shard, self.shard_depth) {
            (Some(shard), Some(depth)) => scan.shard(shard.at_depth(depth)),
            (Some(shard), None) => scan.shard(shard),
            (None, _) => scan,
        }
    }
}

#[derive(Debug, Args)]
pub struct ProfileOptions {
    /// A Houndstooth (M3) profile to apply
    #[arg(
        long,
        value_name = "FILE",
        requires = "class",
        hide_short_help = true,
        help_heading = "M3 profile"
    )]
    pub m3: Option<Utf8PathBuf>,
    /// The class in that profile
    #[arg(
        long,
        requires = "m3",
        hide_short_help = true,
        help_heading = "M3 profile"
    )]
    pub class: Option<String>,
    /// Include the properties of this context; may be repeated
    #[arg(
        long,
        requires = "m3",
        hide_short_help = true,
        help_heading = "M3 profile"
    )]
    pub context: Vec<String>,
}
