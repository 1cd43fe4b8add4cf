//! The three extensions together, through the public API.

mod archives;
mod audit;
mod faults;
mod import;
mod model;
mod races;
mod saved_files;
mod search;
mod writes;
