//! Who may read and write what we create on disk: the same people as before, whoever runs us.

#[cfg(all(unix, not(ocfl_ext_portable)))]
mod acl;
#[cfg_attr(all(unix, not(ocfl_ext_portable)), path = "unix.rs")]
#[cfg_attr(any(not(unix), ocfl_ext_portable), path = "portable.rs")]
mod system;

pub(super) use system::{copy, inherit_file, inherit_folder, with_write_permission};
