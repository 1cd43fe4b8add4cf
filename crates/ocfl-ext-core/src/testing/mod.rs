//! For tests: the contract of a back end, fault injection, and small OCFL objects.

mod contract;
mod faulty;
mod sample;

pub use contract::storage_contract;
pub use faulty::{Fault, FaultyStorage};
pub use sample::{SampleObject, files, put};
