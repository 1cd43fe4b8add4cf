//! The three extensions together, through the public API.

mod amend;
mod archives;
mod audit;
mod entry_points;
mod faults;
mod history_model;
mod history_scenarios;
mod import;
mod interleavings;
mod model;
mod races;
mod saved_files;
mod scenarios;
mod search;
mod stalls;
mod writes;
