//! A directory handle that never follows links, for each operating system.
//!
//! `--cfg ocfl_ext_portable` selects the portable files on Unix too, so that they can be tested there.

#[cfg_attr(all(unix, not(ocfl_ext_portable)), path = "unix.rs")]
#[cfg_attr(any(not(unix), ocfl_ext_portable), path = "portable.rs")]
mod system;

pub(super) use system::{Dir, is_link_error, retry_during_delete};
