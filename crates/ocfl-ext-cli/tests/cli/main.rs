//! The real binary, on copies of the example archive.

#[cfg(unix)]
mod access;
#[cfg(unix)]
mod accounts;
mod audits;
mod bulk;
#[cfg(feature = "packed")]
mod checkpoints;
mod commands;
#[cfg(unix)]
mod commits;
mod definitions;
mod help;
mod history;
#[cfg(unix)]
mod index;
#[cfg(unix)]
mod kills;
mod manual;
mod other_software;
#[cfg(feature = "packed")]
mod packed;
mod processes;
mod profiles;
mod redaction;
mod released;
mod rules;
mod sandbox;
#[cfg(target_os = "linux")]
mod terminal;
#[cfg(all(target_os = "linux", feature = "s3"))]
mod umask;
mod undoing_definitions;
mod unfinished;
mod validation;
mod which_object;
