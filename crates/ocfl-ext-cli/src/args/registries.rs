//! The arguments of the commands that work on the registries.

use camino::Utf8PathBuf;
use clap::{ArgGroup, Args, Subcommand};
use ocfl_ext::{Algorithm, Extension, KeyPath};

use super::{AddProperty, EditProperty, ProfileOptions, RunOptions, WriteOptions};

#[derive(Debug, Args)]
pub struct Init {
    /// Only property-registry, object-version-properties or packaging-format-registry
    #[arg(long, value_name = "EXTENSION")]
    pub only: Vec<Extension>,
    /// Also keep a history of every change from now on, or update the document that describes it
    #[arg(long)]
    pub history: bool,
    #[command(flatten)]
    pub algorithms: AlgorithmOptions,
    #[command(flatten)]
    pub write: WriteOptions,
}

#[derive(Debug, Args)]
pub struct AlgorithmOptions {
    /// For the format registry's sidecar: md5, sha1, sha256, sha512 (at first) or blake2b-512
    #[arg(long, value_name = "ALGORITHM")]
    pub digest_algorithm: Option<Algorithm>,
    /// For the names of format folders: md5 (at first), or any of the others
    #[arg(
        long,
        value_name = "ALGORITHM",
        alias = "packaging-format-digest-algorithm"
    )]
    pub folder_algorithm: Option<Algorithm>,
}

#[derive(Debug, Subcommand)]
pub enum Registry {
    /// List the registered properties
    #[command(after_help = "Example:\n  ocfl-ext registry list --format json")]
    List,
    /// Register a property
    #[command(
        after_help = "Example:\n  ocfl-ext registry add deaccessioned.reason --description 'Why it was withdrawn' --required"
    )]
    Add(AddProperty),
    /// Change a definition, unless stored values would become errors; --type converts them
    #[command(after_help = "Example:\n  ocfl-ext registry edit retention-end-date --date")]
    Edit(EditProperty),
    /// Rename a property in the registry and in every object
    #[command(
        after_help = "Example:\n  ocfl-ext registry rename deaccessioned.why deaccessioned.reason"
    )]
    Rename {
        /// Its name
        old: KeyPath,
        /// Its new name, within the same parent
        new: KeyPath,
        #[command(flatten)]
        write: WriteOptions,
        #[command(flatten)]
        run: RunOptions,
    },
    /// Remove a property from the registry, unless values of it are stored
    #[command(after_help = "Example:\n  ocfl-ext registry remove shelf --values --dry-run")]
    Remove {
        /// The property
        name: KeyPath,
        /// Also remove its values from every object
        #[arg(long)]
        values: bool,
        #[command(flatten)]
        write: WriteOptions,
        #[command(flatten)]
        run: RunOptions,
    },
    /// Register the definitions in a JSON file, or the properties of an M3 class
    #[command(
        after_help = "Example:\n  ocfl-ext registry import --m3 profile.yml --class map --allow-arrays"
    )]
    Import(ImportProperties),
    /// Rewrite a registry that is in one of the draft forms
    #[command(after_help = "Example:\n  ocfl-ext registry migrate --dry-run")]
    Migrate {
        #[command(flatten)]
        write: WriteOptions,
        #[command(flatten)]
        run: RunOptions,
    },
    /// Print a JSON Schema for the properties of one version
    #[command(after_help = "Example:\n  ocfl-ext registry schema > properties.schema.json")]
    Schema,
}

#[derive(Debug, Args)]
#[command(group(ArgGroup::new("source").args(["file", "m3"]).required(true)))]
pub struct ImportProperties {
    /// A config.json, or an object of definitions by name
    pub file: Option<Utf8PathBuf>,
    /// The encoding of a file that is not UTF-8, UTF-16 or Windows-1252
    #[arg(long, requires = "file")]
    pub encoding: Option<String>,
    #[command(flatten)]
    pub profile: ProfileOptions,
    #[command(flatten)]
    pub register: RegisterOptions,
}

#[derive(Debug, Args)]
pub struct RegisterOptions {
    /// Allow the registry's first array, which the specification has only since 1.1.0
    #[arg(long, hide_short_help = true)]
    pub allow_arrays: bool,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Debug, Subcommand)]
pub enum Formats {
    /// List the registered formats
    #[command(after_help = "Example:\n  ocfl-ext formats list --format json")]
    List,
    /// Show a format and its documentation files
    #[command(after_help = "Example:\n  ocfl-ext formats show BagIt/v1.0")]
    Show {
        /// The format
        #[arg(value_name = "NAME/VERSION")]
        reference: String,
    },
    /// Register a format with its documentation
    #[command(
        after_help = "Example:\n  ocfl-ext formats add BagIt v1.0 --summary 'Bags as in RFC 8493' rfc8493.txt"
    )]
    Add(AddFormat),
    /// Correct a format's summary, or add to its documentation; replaces no file
    #[command(after_help = "Example:\n  ocfl-ext formats edit BagIt/v1.0 errata.txt")]
    Edit(EditFormat),
    /// Copy a format's documentation into a folder; replaces no file
    #[command(after_help = "Example:\n  ocfl-ext formats export BagIt/v1.0 bagit")]
    Export {
        /// The format
        #[arg(value_name = "NAME/VERSION")]
        reference: String,
        /// The folder, which is created if need be
        folder: Utf8PathBuf,
        /// List the files, but write nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Change either digest algorithm, and bring the registry in line with both
    #[command(after_help = "Example:\n  ocfl-ext formats rehash --folder-algorithm sha256")]
    Rehash {
        #[command(flatten)]
        algorithms: AlgorithmOptions,
        #[command(flatten)]
        write: WriteOptions,
        #[command(flatten)]
        run: RunOptions,
    },
}

#[derive(Debug, Args)]
pub struct AddFormat {
    /// The name of the format
    pub name: String,
    /// Its version
    pub version: String,
    /// A short description
    #[arg(long, allow_hyphen_values = true)]
    pub summary: String,
    /// Files and folders to copy under their own names; FOLDER/. copies what is in the folder
    #[arg(value_name = "PATH")]
    pub paths: Vec<Utf8PathBuf>,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}

#[derive(Debug, Args)]
#[command(group(ArgGroup::new("change").args(["summary", "paths"]).required(true).multiple(true)))]
pub struct EditFormat {
    /// The format
    #[arg(value_name = "NAME/VERSION")]
    pub reference: String,
    /// A short description
    #[arg(long, allow_hyphen_values = true)]
    pub summary: Option<String>,
    /// Files and folders to add under their own names; FOLDER/. adds what is in the folder
    #[arg(value_name = "PATH")]
    pub paths: Vec<Utf8PathBuf>,
    #[command(flatten)]
    pub write: WriteOptions,
    #[command(flatten)]
    pub run: RunOptions,
}
