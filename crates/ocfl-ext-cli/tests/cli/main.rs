//! The real binary, on copies of the example archive.

#[cfg(unix)]
mod access;
#[cfg(unix)]
mod accounts;
mod commands;
mod definitions;
mod help;
mod history;
#[cfg(unix)]
mod kills;
mod manual;
mod other_software;
mod processes;
mod profiles;
mod released;
mod sandbox;
mod validation;
mod which_object;
