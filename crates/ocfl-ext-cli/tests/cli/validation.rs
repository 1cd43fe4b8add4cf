//! `validate`, as an archivist and as a script see it.

use ocfl_ext_core::testing::SampleObject;
use serde_json::json;

use crate::sandbox::{MAPS, MAPS_FILE, Sandbox};

#[test]
fn flipping_a_byte_of_any_sealed_file_or_digest_is_found_and_named() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    let sealed = sandbox.files().into_iter().filter(|(path, _)| {
        path.contains("object_version_properties.json")
            || path.contains("packaging_format_inventory.json")
    });
    let sealed: Vec<_> = sealed.collect();
    assert_eq!(sealed.len(), 8);
    for (path, content) in sealed {
        let length = if path.ends_with(".sha512") {
            128
        } else {
            content.len()
        };
        for at in [0, length - 1]
            .into_iter()
            .chain((0..8).map(|_| random.usize(..length)))
        {
            let mut flipped = content.clone();
            flipped[at] ^= 1;
            sandbox.write(&format!("archive/{path}"), flipped);
            sandbox.run("validate").exits(1).stdout_has(&[
                path.trim_end_matches(".sha512"),
                path.rsplit('/').next().unwrap(),
                "invalid",
            ]);
        }
        sandbox.write(&format!("archive/{path}"), content);
    }
    sandbox
        .run("validate --strict")
        .exits(0)
        .stdout_has(&["valid: 3 objects"]);
}

#[test]
fn json_has_the_fields_of_the_contract() {
    let sandbox = Sandbox::new();
    sandbox.store_maps(r#"{"v1": {"packaging-format": "BagIt/v1.0"}, "v2": {"packaging-format": "BagIt/v1.0"}, "v3": {}}"#);
    sandbox.write("archive/extensions/property-registry/.DS_Store", "");
    let mut lines = sandbox.run("validate --format json").exits(1).json_lines();
    for line in &mut lines[..2] {
        assert!(["message", "help"].iter().all(|key| {
            line.as_object_mut()
                .unwrap()
                .remove(*key)
                .unwrap()
                .is_string()
        }));
    }
    let summary = json!({"type": "summary", "objects": 3, "errors": 1, "warnings": 1, "objects_with_properties": 3, "ignored": 0, "not_found": 0, "failures": 0, "verdict": "invalid"});
    let stray = json!({"type": "finding", "code": "C012", "severity": "warning", "object": null, "version": null, "path": "extensions/property-registry/.DS_Store", "pointer": null});
    let missing = json!({"type": "finding", "code": "R022", "severity": "error", "object": MAPS, "version": "v3", "path": MAPS_FILE, "pointer": "/v3/packaging-format"});
    assert_eq!(lines, [stray, missing, summary]);
    sandbox
        .run("validate --ignore r022")
        .exits(0)
        .stdout_has(&["1 warning, 1 ignored"]);
    sandbox
        .run("validate --ignore R022 --strict")
        .exits(1)
        .stdout_has(&["invalid"]);
    sandbox
        .run("validate ark:/99999/survey")
        .exits(0)
        .stdout_has(&["1 object "]);
    sandbox
        .run("validate nowhere")
        .exits(1)
        .stderr_has(&["\"nowhere\" not found"]);
    sandbox
        .run("validate --ignore X999")
        .exits(2)
        .stderr_has(&["not a finding code"]);

    let shards = (1..=3).flat_map(|index| {
        sandbox
            .run(&format!("--format json validate --shard {index}/3"))
            .json_lines()
    });
    let (summaries, findings): (Vec<_>, Vec<_>) =
        shards.partition(|line| line["type"] == "summary");
    assert_eq!(
        (
            summaries
                .iter()
                .map(|line| line["objects"].as_u64().unwrap())
                .sum::<u64>(),
            findings.len()
        ),
        (3, 2)
    );
}

#[test]
fn a_syntax_error_is_shown_in_its_line_with_control_characters_escaped() {
    let sandbox = Sandbox::new();
    sandbox.store_maps("{\n  \"v1\": {\"é\" \u{1b}[2J}\n}");
    insta::assert_snapshot!(sandbox.run("validate").transcript());
}

#[test]
fn a_repeated_fault_is_shown_a_few_times_and_then_counted() {
    let sandbox = Sandbox::new();
    for number in 0..12 {
        SampleObject::new(&format!("new\u{7}{number}"), 1)
            .write(&sandbox.storage(), &format!("new/{number}"));
    }
    insta::assert_snapshot!(sandbox.run("validate").transcript());
    assert_eq!(
        sandbox
            .run("validate --all -j 1")
            .out
            .matches("error[V005]")
            .count(),
        12
    );
    assert_eq!(
        sandbox.run("validate --all -j 1").out,
        sandbox.run("validate --all -j 8").out
    );
}

#[test]
fn what_is_not_a_root_and_what_uses_no_extension_are_told_apart() {
    let sandbox = Sandbox::plain();
    sandbox
        .run("validate")
        .exits(0)
        .stderr_has(&["uses none of the three extensions"]);
    assert_eq!(sandbox.run("validate -q").err, "");
    sandbox
        .run("validate -r .")
        .exits(2)
        .stderr_has(&["not an OCFL storage root"]);
    sandbox
        .run("validate -r nowhere")
        .exits(2)
        .stderr_has(&["nowhere"]);
    sandbox
        .run("validate --format csv")
        .exits(2)
        .stderr_has(&["only search"]);
    #[cfg(feature = "s3")]
    crate::sandbox::Ran::from(
        sandbox
            .command("validate -r s3://bucket")
            .env("AWS_ENDPOINT_URL", "http://127.0.0.1:1")
            .output()
            .unwrap(),
    )
    .exits(2)
    .stderr_has(&["no S3 credentials"]);
}

#[test]
fn an_objects_folder_is_checked_against_the_registries_above_it() {
    let sandbox = Sandbox::new();
    sandbox.store_maps(r#"{"v1": {}, "v2": {}, "v3": {}}"#);
    sandbox
        .run("validate -r archive/a5/ark%3a%2f99999%2fmaps")
        .exits(1)
        .stdout_has(&["1 object ", "R022"]);
}

#[test]
fn a_shard_at_a_depth_does_not_enter_the_folders_of_others() {
    let sandbox = Sandbox::new();
    sandbox
        .run("validate --shard-depth 1")
        .exits(2)
        .stderr_has(&["--shard <K/N>"]);
    sandbox
        .run("search --shard 1/2 --shard-depth 0")
        .exits(2)
        .stderr_has(&["--shard-depth"]);
    // The folder a5 is in the second of two shards, and the whole path of this object in the first.
    sandbox.write("archive/a5/broken/0=ocfl_object_1.1", "");
    for command in ["validate", "search", "sync"] {
        let code = |options: &str| sandbox.run(&format!("{command} {options}")).code;
        assert!(
            code("--shard 1/2") > 0 && code("--shard 2/2") == 0,
            "{command}"
        );
        assert_eq!(code("--shard 1/2 --shard-depth 1"), 0, "{command}");
        assert!(code("--shard 2/2 --shard-depth 1") > 0, "{command}");
    }
}

#[test]
fn a_cache_is_for_searches_on_s3() {
    let sandbox = Sandbox::new();
    let ran = sandbox.run("search --cache cache");
    assert_eq!(
        ran.exits(0)
            .stderr_has(&["the cache cache is not used"])
            .out,
        sandbox.run("search").out
    );
    assert!(!sandbox.path("cache").exists());
    sandbox
        .run("validate --cache cache")
        .exits(2)
        .stderr_has(&["unexpected argument"]);
}
