//! Roots in a tar file and in layers.

use serde_json::json;
use tar::{Builder, Header};

use crate::sandbox::{MAPS, MAPS_FILE, Sandbox};

pub fn tar(files: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut builder = Builder::new(Vec::new());
    for (path, content) in files {
        let mut header = Header::new_gnu();
        header.set_size(content.len() as u64);
        builder
            .append_data(&mut header, path, &content[..])
            .unwrap();
    }
    builder.into_inner().unwrap()
}

/// `archive`, with a history, is also in `root.tar` and in one layer.
fn packed() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("init --history").exits(0);
    let set = format!("set {MAPS} retention-end-date=2040-01-01");
    sandbox.run(&set).exits(0);
    sandbox.write("root.tar", tar(sandbox.files()));
    sandbox.write("layers/1700000000000.tar", tar(sandbox.files()));
    sandbox
}

const PACKED: [&str; 2] = ["-r root.tar", "-r layers --layers"];

#[test]
fn reading_commands_and_dry_runs_answer_as_on_disk() {
    let sandbox = packed();
    for command in [
        "validate --strict",
        "validate --shard 2/2",
        "search deaccessioned --format csv",
        "export -o -",
        "log",
        "log --verify",
        "registry list",
        "registry schema",
        "formats show BagIt/v1.0",
        "formats export BagIt/v1.0 out --dry-run",
        "get ark:/99999/maps --version all",
        "get ark:/99999/none",
        "set ark:/99999/maps retention-end-date=2050-01-01 --dry-run",
        "update --set retention-end-date=2050-01-01 --head --dry-run",
        "registry rename personal-data private --dry-run",
        "sync --dry-run",
        "repair --dry-run",
    ] {
        let on_disk = sandbox.run(command);
        assert!(on_disk.code < 2, "{on_disk:?}");
        for root in PACKED {
            let ran = sandbox.run(&format!("{root} {command}"));
            assert_eq!(format!("{ran:?}"), format!("{on_disk:?}"), "{command}");
        }
    }
    sandbox
        .run("-r root.tar report -o page.html")
        .exits(0)
        .stdout_has(&["valid: 3 objects"]);
}

#[test]
fn a_write_is_refused_with_the_reason() {
    let sandbox = packed();
    sandbox.write(
        "sheet.csv",
        format!("id,retention-end-date\n{MAPS},2050-01-01\n"),
    );
    for root in PACKED {
        for command in [
            "set ark:/99999/maps retention-end-date=2050-01-01",
            "init",
            "sync",
            "repair",
            "import sheet.csv",
            "registry rename personal-data private",
            "formats edit BagIt/v1.0 --summary Bags",
        ] {
            let ran = sandbox.run(&format!("{root} {command}"));
            assert_eq!(ran.exits(1).stderr_has(&["read-only", "unpack"]).out, "");
        }
    }
}

#[test]
fn output_never_replaces_what_is_read() {
    let sandbox = packed();
    sandbox.write("staging/1700000000001/readme", "");
    for line in [
        "-r root.tar report -o ./root.tar",
        "-r layers --layers report -o layers/1700000000000.tar",
        "-r layers --layers --staging staging export -o staging/1700000000001/all.csv",
    ] {
        sandbox
            .run(line)
            .exits(2)
            .stderr_has(&["which is being read"]);
    }
}

#[test]
fn a_finding_names_its_layer() {
    let sandbox = packed();
    sandbox.write(&format!("staging/1700000000001/{MAPS_FILE}"), "{}");
    let run =
        |command: &str| sandbox.run(&format!("-r layers --layers --staging staging {command}"));
    run("validate")
        .exits(1)
        .stdout_has(&["layer: 1700000000001\n"]);
    run(&format!("get {MAPS}"))
        .exits(1)
        .stderr_has(&["layer: 1700000000001\n"]);
    run("search")
        .exits(2)
        .stderr_has(&["in the layer 1700000000001"]);
    run("report -o -")
        .exits(0)
        .stdout_has(&[" in 1700000000001"]);
    let lines = run("validate --format json").json_lines();
    assert_eq!(lines[0]["layer"], json!("1700000000001"));
}

#[test]
fn a_truncated_archive_is_never_valid() {
    let sandbox = Sandbox::new();
    let whole = tar(sandbox.files());
    sandbox.write("root.tar", &whole[..whole.len() - 1024]);
    for command in ["validate", "search"] {
        let ran = sandbox.run(&format!("-r root.tar {command}"));
        let words = ["root.tar: ", "no end marker", "another copy"];
        assert_eq!(ran.exits(2).stderr_has(&words).out, "");
    }
}

#[test]
fn options_that_do_not_fit_the_root_are_explained() {
    let sandbox = packed();
    for (options, words) in [
        ("-r layers", "add --layers"),
        ("-r layers --staging archive", "--staging needs --layers"),
        ("-r root.tar --layers", "the folder of the layers"),
        ("-r archive --layers", "a storage root itself"),
    ] {
        sandbox
            .run(&format!("{options} validate"))
            .exits(2)
            .stderr_has(&[words]);
    }
    sandbox.write("layers/newest.tar", "");
    let ran = sandbox.run("-q -r layers --layers validate");
    ran.exits(0)
        .stderr_has(&["warning: layers/newest.tar is no layer"]);
}

#[cfg(unix)]
#[test]
fn there_may_be_more_layers_than_open_files() {
    let sandbox = Sandbox::new();
    let files = Vec::from_iter(sandbox.files());
    for (number, file) in files.into_iter().cycle().take(300).enumerate() {
        sandbox.write(&format!("layers/{number}.tar"), tar([file]));
    }
    let output = std::process::Command::new("sh")
        .args(["-c", "ulimit -n 64 && \"$0\" -r layers --layers validate"])
        .arg(env!("CARGO_BIN_EXE_ocfl-ext"))
        .current_dir(sandbox.path(""))
        .output();
    crate::sandbox::Ran::from(output.unwrap())
        .exits(0)
        .stdout_has(&["valid: 3 objects"]);
}

#[test]
fn a_packed_root_has_an_index_of_its_own() {
    let sandbox = packed();
    for (root, file) in PACKED.into_iter().zip(["tar.db", "layers.db"]) {
        sandbox
            .run(&format!("{root} index {file}"))
            .exits(0)
            .stdout_has(&["3 added"]);
        let found = sandbox
            .run(&format!("{root} search --index {file}"))
            .exits(0);
        assert_eq!(found.out, sandbox.run("search").out);
    }
    sandbox.run("-r root.tar index layers.db").exits(1);
    sandbox.write("root.tar", tar(Sandbox::new().files()));
    sandbox
        .run("-r root.tar index tar.db")
        .exits(0)
        .stdout_has(&["1 changed"]);
}
