//! The arguments of the commands that compare copies.

use camino::Utf8PathBuf;
use clap::Args;

#[derive(Debug, Args)]
pub struct Checkpoint {
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Utf8PathBuf,
}

#[derive(Debug, Args)]
pub struct Diff {
    /// A checkpoint (- for standard input), or a root: a folder, a .zip, .tar or .tar.gz, or s3://bucket/prefix
    #[arg(value_hint = clap::ValueHint::AnyPath)]
    pub other: String,
    /// Pass what was added or is ahead; a redaction is still listed
    #[arg(long)]
    pub allow_growth: bool,
}
