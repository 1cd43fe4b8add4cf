#![doc = include_str!("../README.md")]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(feature = "m3")]
pub mod m3;
#[cfg(feature = "tables")]
pub mod table;

mod amend;
mod archive;
mod assignment;
mod audit;
mod audit_history;
mod bulk;
mod codes;
mod current_rules;
mod doubts;
mod extension;
#[cfg(feature = "tables")]
mod import;
mod log;
mod report;
mod rules;
mod search;
mod summary;
mod survey;
mod tally;
mod text;
mod validate;
mod writer;

pub use amend::{Amended, Amending, InvalidValues};
pub use archive::Archive;
pub use assignment::Assignment;
pub use audit::{Audit, CodeCount, Deaccessioned, FormatUse, PropertyUse, is_deaccessioned};
pub use bulk::Updated;
pub use codes::{code, codes};
pub use extension::Extension;
#[cfg(feature = "tables")]
pub use import::{ImportError, ImportPlan};
pub use log::{LogEntry, LogQuery, Logged};
pub use ocfl_ext_core;
pub use ocfl_ext_core::date::{DateOrder, IsoDate};
pub use ocfl_ext_core::json::{KeyPath, Map, Value};
pub use ocfl_ext_core::{
    Algorithm, Check, Code, Error, Finding, Notice, ObjectId, ParseError, Refusal, Result, Results,
    Scan, Severity, Shard, StoragePath, StorageRoot, VersionName, Versions, WriteMode, json,
};
pub use ocfl_object_version_properties as version_properties;
pub use ocfl_packaging_format_registry as format_registry;
pub use ocfl_property_registry as property_registry;
pub use report::Report;
pub use summary::{Summary, Verdict};
pub use survey::COMPATIBILITY_NOTICE;
pub use tally::{Tally, ValueCount};
pub use text::printable;
pub use validate::Event;
pub use version_properties::history;
pub use version_properties::search::{Condition, Match, Matches, Query};
pub use version_properties::{Outcome, Update};
pub use writer::{Repaired, Writer};
