//! The questions that an [`Archive`](crate::Archive) answers. Nothing here writes to the root.

pub mod audit;
mod audit_history;
pub mod audit_values;
mod current_rules;
pub mod definitions;
mod former_names;
mod get;
pub mod log;
pub mod runs;
pub mod search;
pub mod summary;
pub mod tally;
pub mod validate;
mod waiting;
mod warnings;
