#![doc = include_str!("../README.md")]

mod error;
mod formats;
mod index;
mod input;
mod layers;
mod open_files;
mod options;
mod progress;
mod spool;
mod storage;

pub use error::{PackError, PackErrorKind};
pub use options::PackedOptions;
pub use progress::Progress;
pub use storage::PackedStorage;
