//! The three extensions together, through the public API.

#![expect(
    deprecated,
    reason = "they must keep working, and forward to their successors"
)]

mod amend;
mod archives;
mod audit;
mod bulk;
mod cache;
mod checkpoints;
mod commits;
mod entry_points;
mod faults;
mod history_model;
mod import;
mod index;
mod index_model;
mod interleavings;
mod iterators;
mod large_tables;
mod misreads;
mod model;
mod races;
mod registry_races;
mod round_trips;
mod rules;
mod sampling;
mod saved_files;
mod scenarios;
mod search;
mod stalls;
mod turns;
mod workbooks;
mod writers;
mod writes;
