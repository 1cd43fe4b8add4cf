#![doc = include_str!("../README.md")]

pub mod delimited;
pub mod json;
pub mod workbook;

mod cell;
mod decimal;
mod encoding;
mod text;

pub use cell::{Cell, Entry, MIDNIGHT, NumberDisplay};
pub use decimal::DecimalMark;
pub use encoding::{CodePage, before_misreading};
pub use text::Text;

/// The most columns that a spreadsheet has.
pub const MAX_COLUMNS: usize = 16_384;

/// Why a file cannot be read on. The messages say what to do, and quote the file unescaped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file as a whole is at fault.
    #[error("{0}")]
    File(String),
    /// The row with this number is.
    #[error("row {0}: {1}")]
    Row(usize, String),
    /// The file's encoding must be named.
    #[error("{0}")]
    UnknownEncoding(String),
    /// Reading failed, or the caller's function did.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
