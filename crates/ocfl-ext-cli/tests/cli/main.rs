//! The real binary, on copies of the example archive.

mod commands;
mod help;
mod manual;
#[cfg(unix)]
mod processes;
mod sandbox;
mod validation;
