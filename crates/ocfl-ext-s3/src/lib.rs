#![doc = include_str!("../README.md")]

mod client;
mod discover;
mod lease;
mod options;
mod profile;
mod storage;
#[cfg(feature = "testing")]
mod testing;
mod writer;

pub use ocfl_ext_core;
pub use options::{ConfigError, S3Options};
pub use storage::S3Storage;
