//! The questions that an [`Archive`](crate::Archive) answers. Nothing here writes to the root.

pub mod audit;
mod audit_history;
mod current_rules;
mod get;
pub mod log;
pub mod search;
pub mod summary;
pub mod tally;
pub mod validate;
mod waiting;
mod warnings;
