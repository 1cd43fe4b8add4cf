//! Real processes that die in the middle of a write.
//!
//! The system kills a process that writes past its limit on the size of a file. So the limit
//! chooses the file in which a command dies. The library's fault suite covers the steps in between.

use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;

use crate::sandbox::{MAPS, Ran, Sandbox};

/// The unit of `ulimit -f`.
const BLOCK: usize = 512;

/// With these limits, a command dies in its first file or in each file of [`with_documentation`].
const LIMITS_IN_BLOCKS: [usize; 4] = [0, 4, 8, 12];

impl Sandbox {
    /// Runs `line`, which must die as it makes a file larger than `blocks`.
    pub fn kill_past(&self, blocks: usize, line: &str) {
        let limits = format!("umask 077 && ulimit -c 0 && ulimit -f {blocks}");
        let output = self.after_shell(&limits, line).output().unwrap();
        let signal = output.status.signal();
        assert_eq!(signal, Some(Signal::XFSZ.as_raw()), "{output:?}");
    }

    fn count_files(&self, suffix: &str) -> usize {
        let paths = self.files().into_keys();
        paths.filter(|path| path.ends_with(suffix)).count()
    }
}

/// A root with a registry, and in `docs` three files of growing size.
fn with_documentation() -> Sandbox {
    let sandbox = Sandbox::plain();
    sandbox.run("formats add First 1 --summary s").exits(0);
    for (name, blocks) in [("a", 6), ("b", 10), ("c", 14)] {
        sandbox.write(&format!("docs/{name}/spec.txt"), "x".repeat(blocks * BLOCK));
    }
    sandbox
}

fn expect_unfinished_write(sandbox: &Sandbox) -> Ran {
    sandbox.run("validate").exits(0).stdout_has(&["C011"])
}

#[test]
fn a_killed_set_leaves_the_old_value_to_repair_and_to_the_next_writer() {
    let get = format!("get {MAPS} --format json");
    let long_set = format!("set {MAPS} a={}", "x".repeat(4 * BLOCK));
    // In the pending sidecar, and then in the properties file.
    for (blocks, pending) in [(0, 0), (1, 1)] {
        let sandbox = Sandbox::plain();
        let plain = sandbox.files();
        sandbox.kill_past(blocks, &long_set);
        assert_eq!(sandbox.count_files(".pending"), pending);
        expect_unfinished_write(&sandbox);
        sandbox.run("repair").exits(0);
        assert!(sandbox.files() == plain);

        sandbox.run(&format!("set {MAPS} a=old")).exits(0);
        sandbox.kill_past(blocks, &long_set);
        expect_unfinished_write(&sandbox);
        assert_eq!(sandbox.run(&get).out, "{\"a\":\"old\"}\n");
        sandbox.run(&format!("set {MAPS} b=new")).exits(0);
        assert_eq!(sandbox.run(&get).out, "{\"a\":\"old\",\"b\":\"new\"}\n");
        sandbox.assert_no_leftovers();
    }
}

#[test]
fn a_killed_registration_is_taken_back_or_made_again() {
    let add = "formats add F 1 --summary s docs";
    for (blocks, copied) in LIMITS_IN_BLOCKS.into_iter().zip([0, 0, 1, 2]) {
        let sandbox = with_documentation();
        let before = sandbox.files();
        sandbox.kill_past(blocks, add);
        assert_eq!(sandbox.count_files("spec.txt"), copied);
        expect_unfinished_write(&sandbox);
        sandbox.run("repair").exits(0);
        assert!(sandbox.files() == before, "{blocks} blocks");

        sandbox.kill_past(blocks, add);
        sandbox.run(add).exits(0).stdout_has(&["registered F/1"]);
        assert_eq!(sandbox.count_files("spec.txt"), 3);
        sandbox.assert_no_leftovers();
    }
}

#[test]
fn a_killed_rehash_is_completed_once_its_journal_is_stored() {
    let rehash = "formats rehash --folder-algorithm sha1 --digest-algorithm sha1";
    let with_format = || {
        let sandbox = with_documentation();
        sandbox.run("formats add F 1 --summary s docs").exits(0);
        sandbox
    };
    let undisturbed = with_format();
    let old = undisturbed.files();
    undisturbed.run(rehash).exits(0);
    let new = undisturbed.files();

    for blocks in LIMITS_IN_BLOCKS {
        let sandbox = with_format();
        sandbox.kill_past(blocks, rehash);
        expect_unfinished_write(&sandbox);
        sandbox.run("repair").exits(0);
        let expected = if blocks == 0 { &old } else { &new };
        assert!(sandbox.files() == *expected, "{blocks} blocks");
    }
}

#[test]
fn an_output_file_is_replaced_whole_and_keeps_its_mode_and_its_link() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    for (command, name) in [("export", "out.csv"), ("report", "out.html")] {
        let sandbox = Sandbox::new();
        let (file, witness) = (sandbox.path("file"), sandbox.path("witness"));
        sandbox.write("file", "earlier");
        std::fs::set_permissions(&file, PermissionsExt::from_mode(0o640)).unwrap();
        symlink(&file, sandbox.path(name)).unwrap();
        // It shows the old file's own bytes, which a full disk would cut if they were written over.
        std::fs::hard_link(&file, &witness).unwrap();
        sandbox.run(&format!("{command} -o {name}")).exits(0);
        assert_eq!(std::fs::read_to_string(witness).unwrap(), "earlier");
        assert!(std::fs::read_to_string(&file).unwrap().contains("BagIt"));
        assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    }
}
