//! A version ends with its checked properties or is reported as waiting. It never gets its predecessor's.

use std::ops::ControlFlow;

use ocfl_ext::history::{History, Run};
use ocfl_ext::version_properties::{SealedProperties, codes};
use ocfl_ext::{
    Algorithm, Archive, Error, KeyPath, NewVersion, Prepared, Query, Refusal, Result, Scan,
    StorageRoot, Update, Versions, Warning, WriteMode,
};
use ocfl_ext_core::storage::{DiskStorage, MemoryStorage, Storage};
use ocfl_ext_core::testing::{Fault, FaultyStorage, SampleObject, files, put};

use crate::archives::{amend, findings, head, open, registered, retype, store};
use crate::sampling::sample;
use crate::scenarios::{Files, repair};
use crate::stalls::bucket_at;
use crate::turns::take_turns;

const OLD: &str = r#"{"note":"open","size":1.10}"#;
const CHECKED: &str = r#"{"note":"closed","size":1.10}"#;

fn example() -> MemoryStorage {
    let storage = registered(["o"]);
    store(&storage, "o", &format!(r#"{{"v1":{{}},"v2":{OLD}}}"#));
    storage
}

fn prepare(archive: &Archive, id: &str) -> Result<Prepared> {
    let changes = NewVersion::new().set(KeyPath::new("note"), "closed");
    archive
        .writer(WriteMode::Write)
        .prepare(&id.into(), &changes)
}

/// What an OCFL client does.
fn add_version(storage: &dyn Storage, id: &str, number: u32) {
    SampleObject::new(id, number).write(storage, id);
}

/// The nightly job, which is refused for a version that waits.
fn sync(archive: &Archive) {
    let update = Update::new().adopt().fill(KeyPath::new("end-date"), "2040");
    let update = update.unset(Versions::All, KeyPath::new("end-date"));
    let writer = archive.writer(WriteMode::Write);
    let scan = Scan::new().jobs(1.try_into().unwrap());
    writer
        .sync(&scan, &update, |_| ControlFlow::Continue(()))
        .unwrap();
}

fn codes_of(archive: &Archive) -> Vec<&'static str> {
    findings(archive)
        .iter()
        .map(|finding| finding.code().id())
        .collect()
}

#[derive(Clone, Copy, Debug)]
struct Case {
    id: &'static str,
    version: u32,
    expected: &'static str,
}

const CASES: [Case; 2] = [
    Case {
        id: "o",
        version: 3,
        expected: CHECKED,
    },
    Case {
        id: "new",
        version: 1,
        expected: r#"{"note":"closed"}"#,
    },
];

/// `client` is the storage without faults. With `commits` false, the client is killed before its commit.
fn commit(
    storage: impl Storage + 'static,
    client: &dyn Storage,
    case: Case,
    commits: bool,
) -> Result<()> {
    let prepared = prepare(&Archive::new(StorageRoot::new(storage)?), case.id)?;
    if !commits {
        return prepared.abandon();
    }
    add_version(client, case.id, case.version);
    prepared.finish().map(drop)
}

/// Does what the findings advise.
fn assert_recovers(archive: &Archive, case: Case, context: &str) {
    let id = case.id.into();
    let has_version = archive
        .root()
        .object(&id)
        .is_ok_and(|object| object.inventory().head().number() == case.version);
    repair(archive).expect(context);
    sync(archive);
    let writer = archive.writer(WriteMode::Write);
    if has_version {
        match archive.get(&id, Versions::Head) {
            Ok(found) => assert_eq!(found[0].1.to_string(), case.expected, "{context}"),
            Err(_) => assert!(codes_of(archive).contains(&"V012"), "{context}"),
        }
    }
    if codes_of(archive).contains(&"V011") {
        let prepared = writer.resume(&id).expect(context);
        if has_version {
            prepared.finish().expect(context);
        } else {
            prepared.abandon().expect(context);
        }
    }
    assert_eq!(findings(archive), [], "{context}");
    if has_version {
        assert_eq!(head(archive, case.id), case.expected, "{context}");
    }
}

fn survives<S: Storage + 'static, F: Fn() -> S>(is_sampled: bool, with: impl Fn(&Files) -> F) {
    let with_history = example();
    open(with_history.clone())
        .writer(WriteMode::Write)
        .init_history()
        .unwrap();
    for start in [files(&example()), files(&with_history)] {
        for (case, commits) in CASES
            .into_iter()
            .flat_map(|case| [(case, true), (case, false)])
        {
            for (turn, &fault) in Fault::ALL.iter().enumerate() {
                let steps: Box<dyn Iterator<Item = usize>> = if is_sampled {
                    Box::new(sample(0.., turn))
                } else {
                    Box::new(0..)
                };
                for step in steps {
                    let storage = with(&start);
                    let faulty = FaultyStorage::new(storage(), fault, step);
                    let result = commit(faulty.clone(), &storage(), case, commits);
                    let context = format!("{case:?}, {commits}, {fault:?} at {step}: {result:?}");
                    assert_recovers(&open(storage()), case, &context);
                    if !faulty.has_struck() {
                        assert!(step > 5 && result.is_ok(), "{context}");
                        break;
                    }
                }
            }
        }
    }
}

#[test]
fn survives_every_fault_in_memory() {
    survives(false, |files| {
        let storage = MemoryStorage::new();
        for (path, content) in files {
            storage.insert(path, content).unwrap();
        }
        move || storage.clone()
    });
}

#[test]
fn survives_every_fault_on_disk() {
    survives(true, |files| {
        let folder = crate::faults::folder_with(files);
        move || DiskStorage::new(folder.path()).unwrap()
    });
}

#[test]
fn survives_every_fault_on_s3() {
    survives(true, |files| {
        let storage = bucket_at("vault".parse().unwrap(), files);
        move || storage.clone()
    });
}

#[test]
fn of_two_commits_at_once_one_is_refused() {
    let commands: [fn(&Archive) -> Result<Prepared>; 2] = [
        |archive| prepare(archive, "o"),
        |archive| {
            let writer = archive
                .writer(WriteMode::Write)
                .in_run(Run::new().by("Second"));
            writer.prepare(&"o".into(), &NewVersion::new())
        },
    ];
    let (_, steps) = take_turns(&example(), commands, [None, None]);
    for first in 0..steps[0].len() {
        for second in sample(0..steps[0].len(), first) {
            let (results, _) = take_turns(&example(), commands, [Some(first), Some(second)]);
            let refusals = Vec::from_iter(results.into_iter().filter_map(Result::err));
            assert!(
                matches!(refusals[..], [Error::Refused(Refusal::Waiting, _)]),
                "{first}, {second}: {refusals:?}"
            );
        }
    }
}

#[test]
fn a_sync_at_any_moment_of_a_commit_copies_nothing() {
    let whole_commit = |archive: &Archive| {
        let prepared = prepare(archive, "o").unwrap();
        add_version(archive.root().storage(), "o", 3);
        prepared.finish().unwrap();
    };
    let (_, steps) = take_turns(&example(), [whole_commit, sync], [None, None]);
    for first in 0..steps[0].len() {
        for second in sample(0..steps[1].len() + 10, first) {
            let storage = example();
            take_turns(&storage, [whole_commit, sync], [Some(first), Some(second)]);
            assert_eq!(head(&open(storage), "o"), CHECKED, "{first}, {second}");
        }
    }
}

#[test]
fn after_a_third_partys_commit_the_version_must_be_named() {
    for (ours, other) in [("v3", CHECKED), ("v4", OLD)] {
        let storage = example();
        let archive = open(storage.clone());
        let prepared = prepare(&archive, "o").unwrap();
        add_version(&storage, "o", 4);
        assert!(matches!(
            prepared.finish(),
            Err(Error::Refused(Refusal::Waiting, _))
        ));
        sync(&archive);
        assert_eq!(codes_of(&archive), ["V011", "V012", "V012"]);
        assert!(prepared.finish_as("v2".parse().unwrap()).is_err());
        prepared.finish_as(ours.parse().unwrap()).unwrap();
        assert_eq!(codes_of(&archive), ["V003"]);
        sync(&archive);
        for (version, properties) in &archive.get(&"o".into(), Versions::All).unwrap()[2..] {
            let expected = if version.to_string() == ours {
                CHECKED
            } else {
                other
            };
            assert_eq!(properties.to_string(), expected);
        }
    }
}

#[test]
fn a_new_object_that_waits_is_not_taken_for_one_without_properties() {
    let storage = example();
    let archive = open(storage.clone());
    let _prepared = prepare(&archive, "new").unwrap();
    add_version(&storage, "new", 1);
    assert!(matches!(
        archive.get(&"new".into(), Versions::Head),
        Err(Error::Damaged(_))
    ));
    let mut found = archive
        .find(&Query::new(), &Scan::new())
        .unwrap()
        .into_iter();
    assert!(matches!(found.next(), Some(Err(Error::Damaged(_)))));
}

#[test]
fn what_would_stop_the_record_stops_the_commit_before_it_begins() {
    let storage = example();
    let archive = open(storage.clone());
    store(
        &storage,
        "o",
        r#"{"v1":{},"v2":{},"v3":{"note":"rolled back"}}"#,
    );
    let refusal = prepare(&archive, "o").unwrap_err().into_findings().unwrap();
    assert_eq!(*refusal[0].code(), codes::UNKNOWN_VERSION);
    store(
        &storage,
        "o",
        r#"{"v1":{},"v2":{"size":"inherited and wrong"}}"#,
    );
    assert!(matches!(prepare(&archive, "o"), Err(Error::Rejected(_))));
    assert!(!files(&storage).keys().any(|path| path.contains("waiting")));
}

#[test]
fn a_version_that_was_never_synced_passes_its_inheritance_on() {
    let storage = example();
    add_version(&storage, "o", 3);
    let archive = open(storage.clone());
    let prepared = prepare(&archive, "o").unwrap();
    add_version(&storage, "o", 4);
    assert_eq!(prepared.finish().unwrap().outcome.warnings, []);
    assert_eq!(head(&archive, "o"), CHECKED);
    assert_eq!(findings(&archive), []);
}

#[test]
fn a_change_during_the_commit_is_a_warning_or_a_refusal() {
    let storage = example();
    let archive = open(storage.clone());
    let writer = archive.writer(WriteMode::Write);
    let prepared = prepare(&archive, "o").unwrap();
    let hold = Update::new().set(Versions::All, KeyPath::new("open"), false);
    writer.update(&"o".into(), &hold).unwrap();
    add_version(&storage, "o", 3);
    let warnings = prepared.finish().unwrap().outcome.warnings;
    assert!(matches!(warnings[..], [Warning::PredecessorChanged { .. }]));

    let prepared = prepare(&archive, "o").unwrap();
    amend(&archive, &retype("size", "string")).unwrap();
    add_version(&storage, "o", 4);
    assert!(prepared.finish().is_err());
    assert_eq!(codes_of(&archive), ["V011", "V012"]);
}

#[test]
fn another_process_finishes_with_the_message_and_a_damaged_file_can_be_dropped() {
    let storage = example();
    let archive = open(storage.clone());
    let mut writer = archive.writer(WriteMode::Write);
    writer.init_history().unwrap();
    let first = writer.clone().in_run(Run::new().with_message("Deposit 12"));
    let _ = first.prepare(&"o".into(), &NewVersion::new()).unwrap();
    add_version(&storage, "o", 3);
    writer.resume(&"o".into()).unwrap().finish().unwrap();
    let history = History::open(&archive.root().object(&"o".into()).unwrap()).unwrap();
    assert_eq!(
        history.events().last().unwrap().message.as_deref(),
        Some("Deposit 12")
    );

    let _ = prepare(&archive, "o").unwrap();
    let path = files(&storage)
        .into_keys()
        .find(|path| path.contains("waiting"))
        .unwrap();
    put(&storage, &path, "{");
    add_version(&storage, "o", 4);
    sync(&archive);
    assert_eq!(codes_of(&archive), ["V013", "V003"]);
    writer.abandon(&"o".into()).unwrap();
    assert_eq!(codes_of(&archive), ["V003"]);
}

#[test]
fn staged_files_are_valid_and_are_never_made_from_damaged_ones() {
    let stage = |old: Option<&SealedProperties>, version: &str| {
        let changes = NewVersion::new().set(KeyPath::new("note"), version);
        changes.stage(old, version.parse().unwrap(), Algorithm::Sha512, None)
    };
    let first = stage(None, "v1").unwrap();
    let second = stage(Some(&first), "v2").unwrap();
    let storage = registered(["o"]);
    put(&storage, &format!("o/{}", second.path()), &second.bytes);
    put(
        &storage,
        &format!("o/{}", second.sidecar_path()),
        &second.sidecar,
    );
    let archive = open(storage);
    assert_eq!(
        (head(&archive, "o").as_str(), findings(&archive)),
        (r#"{"note":"v2"}"#, Vec::new())
    );

    let damaged = SealedProperties::new(
        first.bytes.clone(),
        second.sidecar.clone(),
        Algorithm::Sha512,
    );
    for (old, version) in [
        (Some(&damaged), "v2"),
        (Some(&first), "v3"),
        (Some(&second), "v2"),
        (None, "v2"),
    ] {
        assert!(stage(old, version).is_err(), "{version}");
    }
}
