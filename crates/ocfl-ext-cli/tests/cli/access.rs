//! A write costs nobody access, whoever makes it, and waits for a lock in the open.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::processes::press_ctrl_c;
use crate::sandbox::{MAPS, MAPS_FILE, Ran, Sandbox};

const MAPS_EXTENSION: &str =
    "archive/a5/ark%3a%2f99999%2fmaps/extensions/object-version-properties";
const FORMATS: &str = "extensions/packaging-format-registry/packaging_formats";

fn run_under_umask_077(sandbox: &Sandbox, line: &str) {
    let mut command = sandbox.after_shell("umask 077", line);
    Ran::from(command.output().unwrap()).exits(0);
}

#[test]
fn new_files_and_folders_take_after_their_parent() {
    let sandbox = Sandbox::plain();
    sandbox.shell("find archive -type d -exec chmod 2770 {} +");
    sandbox.write("docs/deep/spec.txt", "text");
    sandbox.hand_over();
    let (before, (owner, group, _)) = (sandbox.files(), sandbox.access("archive"));
    for line in [
        &format!("set {MAPS} a=b"),
        "init",
        "formats add Zip 1 --summary s docs",
    ] {
        run_under_umask_077(&sandbox, line);
    }
    let new: Vec<_> = sandbox
        .files()
        .into_keys()
        .filter(|path| !before.contains_key(path))
        .collect();
    assert_eq!(new.len(), 10);
    for path in new {
        assert_eq!(
            sandbox.access(&format!("archive/{path}")),
            (owner, group, 0o660),
            "{path}"
        );
        for (end, _) in path.match_indices('/') {
            let folder = format!("archive/{}", &path[..end]);
            assert_eq!(sandbox.access(&folder), (owner, group, 0o2770), "{folder}");
        }
    }
    sandbox.run_as_service(&format!("unset {MAPS} a")).exits(0);
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "only root can act as a second account"]
fn a_group_that_the_writer_is_not_in_keeps_its_access() {
    const READERS: u32 = 3000;
    let sandbox = Sandbox::new();
    assert!(sandbox.is_roots(), "run this test as root");
    sandbox.hand_over();
    sandbox.shell(&format!(
        "chgrp -R {READERS} archive && chmod -R o-rwx archive"
    ));
    for value in ["yes", "no"] {
        sandbox
            .run_as_service(&format!("set {MAPS} personal-data={value}"))
            .exits(0);
        sandbox.run_as(READERS, "validate").exits(0);
    }
    sandbox
        .run_as(READERS + 1, "validate")
        .exits(2)
        .stderr_has(&["Permission denied"]);
}

#[test]
fn a_rehash_moves_read_only_documentation_and_keeps_its_access() {
    let sandbox = Sandbox::new();
    sandbox.write("docs/deep/spec.txt", "text");
    sandbox.run("formats add Zip 1 --summary s docs").exits(0);
    let sidecar = "archive/extensions/packaging-format-registry/packaging_format_inventory.json";
    sandbox.set_mode(&format!("{sidecar}.sha512"), 0o640);
    sandbox.shell(&format!("cd archive/{FORMATS} && chmod -R a-w,o-rx ."));
    sandbox.hand_over();
    let (owner, group, _) = sandbox.access("archive");
    let documentation = || {
        let files = sandbox
            .files()
            .into_keys()
            .filter(|path| path.starts_with(FORMATS));
        files
            .map(|path| format!("archive/{path}"))
            .collect::<Vec<_>>()
    };
    let count = documentation().len();
    let rehash =
        |name| format!("formats rehash --folder-algorithm {name} --digest-algorithm {name}");
    sandbox.run_as_service(&rehash("sha1")).exits(0);
    run_under_umask_077(&sandbox, &rehash("sha256"));
    sandbox.run_as_service("validate --strict").exits(0);
    assert_eq!(
        sandbox.access(&format!("{sidecar}.sha256")),
        (owner, group, 0o640)
    );
    assert_eq!(documentation().len(), count);
    for path in documentation() {
        assert_eq!(sandbox.access(&path), (owner, group, 0o440), "{path}");
        assert_eq!(
            sandbox.access(path.rsplit_once('/').unwrap().0),
            (owner, group, 0o550),
            "{path}"
        );
    }
    sandbox.shell("chmod -R u+w archive");
}

#[test]
fn what_a_killed_writer_leaves_is_open_to_the_owner_of_the_root() {
    let sandbox = Sandbox::new();
    sandbox.write("docs/large", "x".repeat(100_000));
    sandbox.hand_over();
    sandbox.kill_past(8, "formats add Zip 1 --summary s docs");
    let registry = "archive/extensions/packaging-format-registry";
    let (owner, group, mode) = sandbox.access(registry);
    for leftover in [".ocfl-ext.journal", ".ocfl-ext.lock"] {
        assert_eq!(
            sandbox.access(&format!("{registry}/{leftover}")),
            (owner, group, mode & 0o666)
        );
    }
    sandbox
        .run_as_service("validate")
        .exits(0)
        .stdout_has(&["C011"]);
    sandbox
        .run_as_service("repair")
        .exits(0)
        .stdout_has(&["completed"]);
}

#[test]
fn an_unreadable_folder_is_never_valid_unless_it_is_the_file_systems_own() {
    let sandbox = Sandbox::new();
    sandbox.write("archive/lost+found/#12", "");
    sandbox.hand_over();
    sandbox.set_mode("archive/lost+found", 0);
    for line in ["validate --strict", "search", "sync", "repair"] {
        assert_eq!(sandbox.run_as_service(line).exits(0).err, "", "{line}");
    }
    sandbox.set_mode("archive/a5", 0);
    let ran = sandbox.run_as_service("validate");
    assert!(
        !ran.exits(2)
            .stdout_has(&["incomplete: 2 objects"])
            .stderr_has(&["a5: Permission denied"])
            .out
            .contains("valid")
    );

    // A folder on the way up that cannot be listed must not hide the registries.
    sandbox.set_mode("archive/a5", 0o111);
    sandbox.store_maps(r#"{"v1": {}, "v2": {}, "v3": {}}"#);
    assert_ne!(
        sandbox
            .run_as_service("validate -r archive/a5/ark%3a%2f99999%2fmaps")
            .code,
        0
    );
    sandbox.shell("chmod 755 archive/a5 archive/lost+found");
}

#[test]
fn a_writer_says_that_it_waits_for_a_lock_and_obeys_ctrl_c() {
    let sandbox = Sandbox::new();
    let mut lock = File::create(sandbox.path(&format!("{MAPS_EXTENSION}/.ocfl-ext.lock"))).unwrap();
    lock.lock().and_then(|()| lock.write_all(b"held")).unwrap();
    let before = sandbox.files();
    let mut command = sandbox.command(&format!("set {MAPS} personal-data=yes"));
    let mut writer = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut said = BufReader::new(writer.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert!(said.next().unwrap().contains("waiting for another writer"));
    press_ctrl_c(&writer);
    assert!(said.any(|line| line.contains("interrupted while another writer held the lock")));
    assert_eq!(writer.wait().unwrap().code(), Some(2));
    assert!(sandbox.files() == before && before.contains_key(MAPS_FILE));
}
