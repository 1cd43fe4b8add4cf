//! The back end with the real HTTP client, against a small store on loopback.

mod faults;
mod server;
mod settings;
