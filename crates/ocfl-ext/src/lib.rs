#![doc = include_str!("../README.md")]
#![cfg_attr(docsrs, feature(doc_cfg))]

pub mod checkpoint;
#[cfg(feature = "m3")]
pub mod m3;
#[cfg(feature = "tables")]
pub mod table;

mod archive;
mod codes;
mod extension;
mod read;
mod registry_changes;
mod report;
mod rules;
mod sorter;
mod spool;
mod text;
mod write;

pub use archive::Archive;
pub use codes::{code, codes};
pub use extension::Extension;
pub use ocfl_ext_core;
pub use ocfl_ext_core::date::{DateOrder, IsoDate};
pub use ocfl_ext_core::json::{KeyPath, Map, Value};
pub use ocfl_ext_core::{
    Algorithm, Check, Code, Error, Finding, Notice, ObjectId, ParseError, Refusal, Result, Results,
    Scan, Severity, Shard, StoragePath, StorageRoot, VersionName, Versions, WriteMode, json,
};
#[cfg(feature = "index")]
pub use ocfl_ext_index as index;
pub use ocfl_object_version_properties as version_properties;
pub use ocfl_packaging_format_registry as format_registry;
pub use ocfl_property_registry as property_registry;
pub use read::audit::{Audit, CodeCount, Deaccessioned, FormatUse, PropertyUse, is_deaccessioned};
pub use read::audit_values::DueDate;
pub use read::log::{Listing, LogEntry, LogQuery, Logged};
pub use read::runs::RunSummary;
pub use read::search::Search;
pub use read::summary::{Summary, Verdict};
pub use read::tally::{Tally, ValueCount};
pub use read::validate::Event;
pub use report::Report;
pub use text::printable;
pub use version_properties::history;
pub use version_properties::search::{Condition, Match, Matches, Query};
pub use version_properties::{NewVersion, Outcome, Update, Warning};
pub use write::Writer;
pub use write::assignment::Assignment;
pub use write::commit::{Committed, Prepared};
pub use write::definition::{Amended, Amending, InvalidValues};
pub use write::first_use::COMPATIBILITY_NOTICE;
#[cfg(feature = "tables")]
pub use write::import::{ImportError, ImportPlan};
pub use write::redact::Redacted;
pub use write::repair::Repaired;
pub use write::update::Updated;
