//! What other OCFL clients, and later editions of the extensions, leave in a root.

use std::fs;

use ocfl_ext_core::testing::SampleObject;
use ocfl_ext_core::{Algorithm, Sidecar};

use crate::sandbox::{MAPS, Sandbox};

#[test]
fn sync_exits_1_for_as_long_as_a_rollback_leaves_an_entry() {
    let sandbox = Sandbox::new();
    let entry = r#"{"packaging-format": "BagIt/v1.0"}"#;
    sandbox.store_maps(&format!(
        r#"{{"v1": {entry}, "v2": {entry}, "v4": {entry}}}"#
    ));
    sandbox
        .run("sync")
        .exits(1)
        .stdout_has(&["v3: copied from v2"])
        .stderr_has(&["V004", "--prune"]);
    for line in ["sync -q", "sync --dry-run", &format!("sync {MAPS}")] {
        sandbox.run(line).exits(1).stderr_has(&["V004"]);
    }
    sandbox
        .run("sync --prune")
        .exits(0)
        .stdout_has(&["dropped"]);
    sandbox.run("sync").exits(0);
}

#[test]
fn an_extension_under_a_numbered_name_never_passes_in_silence() {
    let sandbox = Sandbox::new();
    for (parent, name, numbered) in [
        (
            "a5/ark%3a%2f99999%2fmaps/",
            "object-version-properties",
            "0021-object-version-properties",
        ),
        ("", "property-registry", "0020-property-registry"),
        (
            "",
            "packaging-format-registry",
            "0022-packaging-format-registry",
        ),
    ] {
        let folder = |name| sandbox.path(&format!("archive/{parent}extensions/{name}"));
        fs::rename(folder(name), folder(numbered)).unwrap();
        sandbox
            .run("validate --strict")
            .exits(1)
            .stdout_has(&["C020", numbered]);
        for line in ["get ID", "search", "sync"] {
            let ran = sandbox
                .run(&format!("-q {}", line.replace("ID", MAPS)))
                .exits(0);
            assert_eq!(ran.err.matches(numbered).count(), 1, "{line}: {}", ran.err);
        }
    }
    let before = sandbox.files();
    sandbox
        .run(&format!("set {MAPS} a=b"))
        .exits(1)
        .stderr_has(&["C020"]);
    assert!(sandbox.files() == before);
    // A file that other software puts beside the numbered one does not end the warning.
    sandbox.store_maps(r#"{"v1": {}, "v2": {}, "v3": {}}"#);
    for line in ["sync", &format!("get {MAPS}")] {
        sandbox
            .run(line)
            .exits(0)
            .stderr_has(&["0021-object-version-properties"]);
    }
}

#[test]
fn a_file_that_the_vault_sealed_with_sha512_alone_is_not_given_up() {
    const FILE: &str = "object_version_properties.json";
    let sandbox = Sandbox::empty();
    SampleObject::new("one", 1)
        .algorithm(Algorithm::Sha256)
        .write(&sandbox.storage(), "one");
    sandbox.run("set one a=ours").exits(0);
    let path = format!("archive/one/extensions/object-version-properties/{FILE}");
    // The entry for no version is an error, which must not block the way on.
    let text = r#"{"v1": {"a": "theirs"}, "v2": {}}"#;
    sandbox.write(&path, text);
    sandbox.write(
        &format!("{path}.sha512"),
        Sidecar::of(text.as_bytes(), Algorithm::Sha512).to_text(FILE),
    );
    let advice = [".sha512 matches the file", "repair --accept"];
    for ran in [
        sandbox.run("validate").exits(1).stdout_has(&advice),
        sandbox.run("get one").exits(1).stderr_has(&advice),
        sandbox.run("sync").exits(1).stderr_has(&advice),
    ] {
        assert!(
            !ran.out.contains("C012") && !ran.err.contains("C012"),
            "{ran:?}"
        );
    }
    sandbox
        .run("repair --accept one")
        .exits(0)
        .stdout_has(&["new sha256 sidecar"]);
    assert_eq!(fs::read_to_string(sandbox.path(&path)).unwrap(), text);
    sandbox.run("validate --strict --ignore V004").exits(0);
}

#[test]
fn the_first_write_names_every_client_that_it_troubles() {
    Sandbox::plain().run("init").exits(0).stderr_has(&[
        "ocfl-java",
        "Fedora",
        "ocfl-py",
        "Data Vault",
    ]);
}

#[test]
fn repair_removes_the_empty_extensions_folder_of_a_killed_init() {
    let sandbox = Sandbox::empty();
    fs::create_dir(sandbox.path("archive/extensions")).unwrap();
    sandbox
        .run("repair --dry-run")
        .exits(0)
        .stdout_has(&["would complete"]);
    assert!(sandbox.path("archive/extensions").exists());
    sandbox.run("repair").exits(0).stdout_has(&["completed"]);
    assert_eq!(Vec::from_iter(sandbox.files().into_keys()), ["0=ocfl_1.1"]);
}
