//! For tests: the contract of a back end, fault injection, and small OCFL objects.

mod contract;
mod faulty;
mod reading;
mod sample;

pub use contract::storage_contract;
pub use faulty::{Fault, FaultyStorage};
pub use reading::reading_contract;
pub use sample::{SampleObject, files, put, sample_root};
