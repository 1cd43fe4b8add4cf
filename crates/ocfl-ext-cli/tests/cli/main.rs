//! The real binary, on copies of the example archive.

#[cfg(unix)]
mod access;
#[cfg(unix)]
mod accounts;
mod commands;
mod help;
mod manual;
mod other_software;
#[cfg(unix)]
mod processes;
mod released;
mod sandbox;
mod validation;
mod which_object;
