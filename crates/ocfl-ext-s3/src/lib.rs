#![doc = include_str!("../README.md")]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod client;
mod clock;
mod discover;
mod failure;
mod http;
mod settings;
mod storage;
#[cfg(feature = "testing")]
mod testing;
mod write;

#[cfg(feature = "testing")]
pub use client::Verb;
pub use failure::UnsuitableStore;
pub use ocfl_ext_core;
pub use settings::{ConfigError, Encryption, ProvidedKeys, S3Options};
pub use storage::S3Storage;
#[cfg(feature = "testing")]
pub use testing::Quirk;
