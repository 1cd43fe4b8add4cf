//! `checkpoint` and `diff`.

use std::fs;

use ocfl_ext_core::Algorithm;
use ocfl_ext_core::testing::SampleObject;
use serde_json::{Value, json};

use crate::audits::{MAPS_HISTORY, REGISTRY_HISTORY, with_history};
use crate::packed::tar;
use crate::sandbox::{MAPS, MAPS_FILE, Sandbox};

const MAPS_FOLDER: &str = "archive/a5/ark%3a%2f99999%2fmaps";
const OTHERS: [&str; 3] = ["then.checkpoint", "replica", "replica.tar"];

impl Sandbox {
    /// Keeps the archive as it is now in each of [`OTHERS`].
    fn keep_copies(&self) {
        let printed = self.run("checkpoint -o then.checkpoint").exits(0).out;
        let digest = Algorithm::Sha256.digest(&fs::read(self.path("then.checkpoint")).unwrap());
        assert_eq!(printed, format!("{digest}  then.checkpoint\n"));
        self.write("replica.tar", tar(self.files()));
        for (path, content) in self.files() {
            self.write(&format!("replica/{path}"), content);
        }
    }

    /// Replaces the properties of the object `deposit`, as software without a history does.
    fn store_deposit(&self, text: &str) {
        let name = "object_version_properties.json";
        let file = format!("archive/deposit/extensions/object-version-properties/{name}");
        let digest = Algorithm::Sha512.digest(text.as_bytes());
        self.write(&file, text);
        self.write(&format!("{file}.sha512"), format!("{digest}  {name}\n"));
    }

    /// The id and the state of each difference, which must be the same against each of [`OTHERS`].
    #[track_caller]
    fn differences(&self, options: &str, exit: i32) -> Value {
        let [first, others @ ..] = OTHERS.map(|other| {
            self.run(&format!("diff {other} {options} --format json"))
                .exits(exit)
        });
        assert!(
            others.iter().all(|other| other.out == first.out),
            "{first:?} {others:?}"
        );
        let mut lines = first.json_lines();
        assert_eq!(lines.pop().unwrap()["type"], "summary");
        lines
            .iter()
            .map(|line| json!([line["id"], line["state"]]))
            .collect()
    }
}

#[test]
fn each_loss_has_its_state_against_a_checkpoint_a_folder_and_a_tar_file() {
    type Loss = fn(&Sandbox);
    let losses: [(Loss, Value); 9] = [
        (
            |sandbox| fs::remove_dir_all(sandbox.path(MAPS_FOLDER)).unwrap(),
            json!([MAPS, "missing"]),
        ),
        (
            |sandbox| {
                fs::remove_dir_all(sandbox.path(MAPS_FOLDER)).unwrap();
                fs::rename(
                    sandbox.path(&MAPS_FOLDER.replace("archive", "backup")),
                    sandbox.path(MAPS_FOLDER),
                )
                .unwrap();
            },
            json!([MAPS, "behind"]),
        ),
        (
            |sandbox| {
                for name in ["00000002.json", "latest.json"] {
                    sandbox.replace_in(&format!("{MAPS_HISTORY}/{name}"), "records", "another");
                }
            },
            json!([MAPS, "diverged"]),
        ),
        (
            |sandbox| fs::remove_dir_all(sandbox.path(MAPS_HISTORY)).unwrap(),
            json!([MAPS, "behind"]),
        ),
        (
            |sandbox| {
                sandbox.replace_in(
                    "archive/extensions/property-registry/config.json",
                    "Checked: a date",
                    "A date",
                )
            },
            json!([null, "changed"]),
        ),
        (
            |sandbox| {
                let file = sandbox
                    .files()
                    .into_keys()
                    .find(|path| path.contains("packaging_formats/"));
                sandbox.write(&format!("archive/{}", file.unwrap()), "Other words");
            },
            json!([null, "changed"]),
        ),
        (
            |sandbox| sandbox.store_maps(r#"{"v1": {}, "v2": {}, "v3": {}}"#),
            json!([MAPS, "changed"]),
        ),
        (
            |sandbox| sandbox.write(&format!("archive/{MAPS_FILE}.sha512"), ""),
            json!([MAPS, "changed"]),
        ),
        (
            |sandbox| {
                sandbox.replace_in(
                    &format!("{MAPS_FOLDER}/inventory.json"),
                    "2021-01-03",
                    "2021-01-04",
                )
            },
            json!([MAPS, "diverged"]),
        ),
    ];
    for (lose, difference) in losses {
        let sandbox = with_history();
        sandbox.run("sync --baseline").exits(0);
        for (path, content) in sandbox.files() {
            sandbox.write(&format!("backup/{path}"), content);
        }
        sandbox
            .run(&format!(
                "set {MAPS} --version all deaccessioned.reason=Takedown --agent records"
            ))
            .exits(0);
        sandbox.keep_copies();
        assert_eq!(sandbox.differences("", 0), json!([]));
        lose(&sandbox);
        assert_eq!(
            sandbox.differences("--allow-growth", 1),
            json!([difference])
        );
        // The nightly job records what it finds, which explains nothing.
        sandbox.run("repair");
        assert_eq!(
            sandbox.differences("--allow-growth", 1),
            json!([difference])
        );
    }
}

#[test]
fn a_year_of_ordinary_work_is_growth() {
    let sandbox = with_history();
    SampleObject::new("deposit", 1).write(&sandbox.storage(), "deposit");
    sandbox
        .run("sync --adopt --fill packaging-format=BagIt/v1.0 --agent Zoë")
        .exits(0);
    sandbox.keep_copies();
    let mistake = sandbox.run_id("update personal-data=true --set personal-data=no");
    SampleObject::new("deposit", 2).write(&sandbox.storage(), "deposit");
    SampleObject::new("new", 1).write(&sandbox.storage(), "new");
    sandbox.write("errata.txt", "None");
    for line in [
        &format!("undo {mistake}"),
        "sync --adopt --fill packaging-format=BagIt/v1.0",
        "registry add shelf --description Where",
        "registry rename retention-end-date due",
        "formats add Zip 1 --summary Zipped",
        "formats edit BagIt/v1.0 errata.txt",
        "formats rehash --folder-algorithm sha1",
    ] {
        sandbox.run(line).exits(0);
        assert_eq!(
            sandbox.differences("--allow-growth", 0),
            json!([]),
            "{line}"
        );
    }
    sandbox.run("redact Zoë").exits(0);
    assert_eq!(
        sandbox.differences("--allow-growth", 0),
        json!([["deposit", "ahead"]])
    );
    let all = sandbox.differences("", 1);
    assert!(
        all.as_array().unwrap().contains(&json!(["new", "added"])),
        "{all}"
    );
    sandbox
        .run("-r replica diff archive")
        .exits(1)
        .stdout_has(&["behind deposit", "missing new"]);
}

#[test]
fn without_our_extensions_it_compares_inventories() {
    let sandbox = Sandbox::plain();
    sandbox.keep_copies();
    let inventory = format!("{MAPS_FOLDER}/inventory.json");
    let mut json: Value =
        serde_json::from_slice(&fs::read(sandbox.path(&inventory)).unwrap()).unwrap();
    json["versions"]["v4"] = json["versions"]["v3"].clone();
    json["head"] = json!("v4");
    let respelled = json["versions"]["v1"]["created"]
        .as_str()
        .unwrap()
        .replace('Z', ".000+00:00");
    json["versions"]["v1"]["created"] = json!(respelled);
    sandbox.write(&inventory, json.to_string());
    assert_eq!(sandbox.differences("", 1), json!([[MAPS, "ahead"]]));
    json["versions"]["v2"]["state"] = json!({"00": ["another.txt"]});
    sandbox.write(&inventory, json.to_string());
    assert_eq!(sandbox.differences("", 1), json!([[MAPS, "diverged"]]));
}

#[test]
fn what_cannot_be_read_is_neither_missing_nor_the_same_and_damage_is_recorded() {
    let sandbox = Sandbox::new();
    sandbox.write(&format!("archive/{MAPS_FILE}"), "torn");
    sandbox.keep_copies();
    assert_eq!(sandbox.differences("", 0), json!([]));
    sandbox.write(&format!("archive/{MAPS_FILE}"), "torn again");
    assert_eq!(sandbox.differences("", 1), json!([[MAPS, "changed"]]));

    sandbox.write(&format!("{MAPS_FOLDER}/inventory.json"), "{");
    assert_eq!(sandbox.differences("", 2), json!([]));
    let reverse = sandbox
        .run("-r replica diff archive")
        .exits(2)
        .stdout_has(&["incomplete"]);
    assert!(!reverse.out.contains("added"));
    sandbox
        .run("checkpoint -o now.checkpoint")
        .exits(2)
        .stderr_has(&["C016"]);
    assert!(!sandbox.path("now.checkpoint").exists());

    sandbox.write("notes.txt", "No checkpoint");
    sandbox
        .run("diff notes.txt")
        .exits(2)
        .stderr_has(&["notes.txt: line 1"]);
    sandbox.run("diff none").exits(2);
}

#[test]
fn other_software_may_add_an_entry_but_not_take_back_a_recorded_change() {
    let sandbox = with_history();
    SampleObject::new("deposit", 1).write(&sandbox.storage(), "deposit");
    sandbox.run_id("sync --adopt --fill packaging-format=BagIt/v1.0 --baseline");
    sandbox.keep_copies();
    SampleObject::new("deposit", 2).write(&sandbox.storage(), "deposit");
    let both =
        r#"{"v1": {"packaging-format": "BagIt/v1.0"}, "v2": {"packaging-format": "BagIt/v1.0"}}"#;
    sandbox.store_deposit(both);
    assert_eq!(sandbox.differences("--allow-growth", 0), json!([]));
    for line in [
        "set deposit --scan --version v1 personal-data=yes",
        "unset deposit --scan --version v1 personal-data",
        "set deposit --scan deaccessioned.reason=Takedown",
    ] {
        sandbox.run_id(line);
        assert_eq!(
            sandbox.differences("--allow-growth", 0),
            json!([]),
            "{line}"
        );
    }
    sandbox.store_deposit(both);
    for _ in ["before the repair", "after it"] {
        assert_eq!(
            sandbox.differences("--allow-growth", 1),
            json!([["deposit", "changed"]])
        );
        sandbox.run("repair");
    }
}

#[test]
fn a_redacted_definition_and_a_write_after_an_old_gap_are_growth() {
    let sandbox = with_history();
    for value in ["yes", "no", "yes"] {
        sandbox.run_id(&format!("set {MAPS} personal-data={value}"));
    }
    fs::remove_file(sandbox.path(&format!("{MAPS_HISTORY}/00000002.json"))).unwrap();
    sandbox.run_id("registry edit personal-data --description 'Ask Zoë'");
    sandbox.keep_copies();
    sandbox.run_id(&format!("set {MAPS} personal-data=no"));
    sandbox.run_id("registry edit personal-data --description Ask");
    sandbox.run("redact Zoë").exits(0);
    assert_eq!(
        sandbox.differences("--allow-growth", 0),
        json!([[null, "ahead"], [null, "ahead"]])
    );
}

#[test]
fn neither_a_stray_journal_nor_an_old_break_hides_a_change_of_a_registry() {
    let sandbox = with_history();
    sandbox.keep_copies();
    sandbox.replace_in(
        "archive/extensions/property-registry/config.json",
        "Checked: a date",
        "A date",
    );
    sandbox.write(&format!("{REGISTRY_HISTORY}/.ocfl-ext.journal"), "");
    assert_eq!(
        sandbox.differences("--allow-growth", 1),
        json!([[null, "changed"]])
    );

    let sandbox = with_history();
    for value in ["yes", "no", "yes"] {
        sandbox.run_id(&format!("registry edit personal-data --default {value}"));
    }
    fs::remove_file(sandbox.path(&format!("{REGISTRY_HISTORY}/00000002.json"))).unwrap();
    sandbox.keep_copies();
    sandbox.write(&format!("{REGISTRY_HISTORY}/00000003.json"), "other");
    assert_eq!(
        sandbox.differences("", 1),
        json!([[null, "diverged"], [null, "diverged"]])
    );
}

#[test]
fn a_new_version_does_not_hide_the_loss_of_an_unrecorded_value() {
    let sandbox = with_history();
    SampleObject::new("deposit", 1).write(&sandbox.storage(), "deposit");
    sandbox.run_id("sync --adopt --fill packaging-format=BagIt/v1.0 --baseline");
    let recorded = json!({"packaging-format": "BagIt/v1.0"});
    let edited = json!({"packaging-format": "BagIt/v1.0", "personal-data": true});
    sandbox.store_deposit(&json!({"v1": edited}).to_string());
    sandbox.keep_copies();
    SampleObject::new("deposit", 2).write(&sandbox.storage(), "deposit");
    sandbox.store_deposit(&json!({"v1": recorded, "v2": recorded}).to_string());
    for _ in ["before the repair", "after it"] {
        assert_eq!(
            sandbox.differences("--allow-growth", 1),
            json!([["deposit", "changed"]])
        );
        sandbox.run("repair");
    }
}

#[test]
fn a_redaction_does_not_hide_the_loss_of_an_unrecorded_definition() {
    let sandbox = with_history();
    sandbox.run_id("registry add shelf --description Where -m Zoë");
    let config = "archive/extensions/property-registry/config.json";
    sandbox.replace_in(config, "Where", "Which shelf");
    sandbox.keep_copies();
    sandbox.replace_in(config, "Which shelf", "Where");
    sandbox.run("redact Zoë").exits(0);
    assert_eq!(
        sandbox.differences("--allow-growth", 1),
        json!([[null, "ahead"], [null, "changed"]])
    );
}
