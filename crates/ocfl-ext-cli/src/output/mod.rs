//! Standard output for results; standard error for progress, notes and errors.
//!
//! Everything that is printed as text passes through [`ocfl_ext::printable`], since any of it may
//! quote the archive.

mod changes;
mod console;
mod destination;
mod edit_command;
mod failure;
mod findings;
pub mod log_lines;
mod m3_faults;
mod notices;
mod text;
mod wrap;

pub use changes::{ChangeLog, redacted_in_words};
pub use console::{Console, json_line};
pub use destination::{Destination, temporary_file};
pub use findings::{Repeats, finding_in_one_line, finding_lines};
pub use m3_faults::M3Fault;
pub use text::{Line, Tone, aligned, count, plural};
