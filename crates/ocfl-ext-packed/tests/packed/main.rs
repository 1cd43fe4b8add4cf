//! Archives and layers, through the public API.

mod damage;
mod layers;
mod packing;
mod reading;
mod tar_files;
mod zip_files;
