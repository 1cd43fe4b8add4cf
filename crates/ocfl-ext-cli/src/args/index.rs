//! The arguments about an index.

use std::time::Duration;

use camino::Utf8PathBuf;
use clap::Args;
use ocfl_ext::ObjectId;

#[derive(Debug, Args)]
pub struct Index {
    /// The SQLite file, outside the storage root
    pub file: Utf8PathBuf,
    /// Refresh only these objects
    #[arg(value_name = "ID")]
    pub ids: Vec<ObjectId>,
    /// Read everything and change nothing; exit 1 if the index differs from the root
    #[arg(long)]
    pub verify: bool,
}

pub fn age(text: &str) -> Result<Duration, &'static str> {
    let units = [
        ("s", 1),
        ("m", 60),
        ("h", 3600),
        ("d", 86_400),
        ("w", 604_800),
    ];
    for (unit, seconds) in units {
        if let Some(Ok(count)) = text.strip_suffix(unit).map(str::parse::<u32>) {
            return Ok(Duration::from_secs(u64::from(count) * seconds));
        }
    }
    Err("write a number and one of s, m, h, d or w, such as 24h")
}
