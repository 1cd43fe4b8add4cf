//! Runs the binary as the account that owns a root, and with a umask that shuts others out.
//!
//! Root may read and write anything, so under root that account is `nobody`.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::sandbox::{Ran, Sandbox};

const NOBODY: u32 = 65534;
const BINARY: &str = env!("CARGO_BIN_EXE_ocfl-ext");

impl Sandbox {
    pub fn shell(&self, script: &str) {
        let mut command = Command::new("sh");
        command
            .args(["-c", script, BINARY])
            .current_dir(self.path(""));
        Ran::from(command.output().unwrap()).exits(0);
    }

    pub fn is_roots(&self) -> bool {
        self.path("").metadata().unwrap().uid() == 0
    }

    /// Gives the archive to the service account.
    pub fn hand_over(&self) {
        if self.is_roots() {
            // That account may not be able to reach the build's folder.
            self.shell(&format!(
                "cp \"$0\" binary && chmod 755 . && chown -R {NOBODY}:{NOBODY} archive"
            ));
        }
    }

    pub fn run_as_service(&self, line: &str) -> Ran {
        if !self.is_roots() {
            return self.run(line);
        }
        self.run_as(NOBODY, line)
    }

    /// As the user with this id, who is only in the group with the same. Only root can do that.
    pub fn run_as(&self, id: u32, line: &str) -> Ran {
        let mut command = Command::new(self.path("binary"));
        command
            .env("OCFL_EXT_ROOT", "archive")
            .args(shlex::split(line).unwrap());
        command
            .current_dir(self.path(""))
            .uid(id)
            .gid(id)
            .output()
            .unwrap()
            .into()
    }

    /// The command for `line`, in a process for which a shell has run `setup`.
    pub fn after_shell(&self, setup: &str, line: &str) -> Command {
        let script = format!("{setup} && exec \"$0\" -r archive {line}");
        let mut command = Command::new("sh");
        command.args(["-c", &script, BINARY]);
        command.current_dir(self.path(""));
        command
    }

    pub fn set_mode(&self, path: &str, mode: u32) {
        fs::set_permissions(self.path(path), PermissionsExt::from_mode(mode)).unwrap();
    }

    /// The owner, group and mode.
    pub fn access(&self, path: &str) -> (u32, u32, u32) {
        let metadata = self.path(path).metadata().unwrap();
        (metadata.uid(), metadata.gid(), metadata.mode() & 0o7777)
    }
}
