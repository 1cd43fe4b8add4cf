//! The three extensions together, through the public API.

mod amend;
mod archives;
mod audit;
mod bulk;
mod cache;
mod entry_points;
mod faults;
mod history_model;
mod history_scenarios;
mod import;
mod interleavings;
mod large_tables;
mod misreads;
mod model;
mod races;
mod round_trips;
mod saved_files;
mod scenarios;
mod search;
mod stalls;
mod workbooks;
mod writes;
