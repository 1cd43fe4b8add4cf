//! Each request of every write on S3 is held up in turn, while another writer comes and goes.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use ocfl_ext::format_registry::PackagingFormatRegistry;
use ocfl_ext::history::History;
use ocfl_ext::version_properties::codes;
use ocfl_ext::{Archive, Error, Finding, Result, StorageRoot};
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{Precondition, Storage};
use ocfl_ext_core::testing::files;
use ocfl_ext_s3::{Quirk, S3Options, S3Storage, Verb};

use crate::archives::{findings, head, open};
use crate::sampling::sample;
use crate::scenarios::history::assert_history_is_whole;
use crate::scenarios::{
    Files, Operation, Scenario, StartCondition, objects, repair, test_every_scenario, view,
};

test_every_scenario!(a_writer_that_lives_ends_valid_and_tells_the_truth);
test_every_scenario!(a_late_renewal_does_not_bring_a_lock_back);
test_every_scenario!(a_writer_that_is_also_killed_loses_nothing);
test_every_scenario!(a_late_delete_does_not_harm_a_writer_at_work);

fn bucket(files: &Files) -> S3Storage {
    bucket_at(StoragePath::root(), files)
}

/// A bucket with these files below `prefix`, on a simulated clock.
pub fn bucket_at(prefix: StoragePath, files: &Files) -> S3Storage {
    let empty = S3Storage::in_memory(&S3Options::default()).unwrap();
    filled(&empty.at_prefix(prefix), files)
}

fn bucket_like_old_minio(files: &Files) -> S3Storage {
    let empty = S3Storage::in_memory_with(Quirk::MatchesMissingKeys, &S3Options::default());
    filled(&empty.unwrap(), files)
}

fn filled(empty: &S3Storage, files: &Files) -> S3Storage {
    let storage = empty.simulated_process(|_, _| true);
    let mut writer = storage.lock(&StoragePath::root()).unwrap();
    for (path, content) in files {
        writer
            .put(
                &path.parse().unwrap(),
                &mut &content[..],
                Precondition::Absent,
            )
            .unwrap();
    }
    drop(writer);
    storage
}

fn run(storage: S3Storage, operation: Operation) -> Result<bool> {
    operation(&Archive::new(StorageRoot::new(storage)?))
}

/// The requests that `operation` makes when nothing disturbs it.
pub fn requests_of(start: &Files, operation: Operation) -> Vec<(Verb, StoragePath)> {
    requests_on(&bucket(start), operation)
}

fn requests_on(bucket: &S3Storage, operation: Operation) -> Vec<(Verb, StoragePath)> {
    let requests = Arc::new(Mutex::new(Vec::new()));
    let log = requests.clone();
    let process = bucket.simulated_process(move |verb, path| {
        log.lock().unwrap().push((verb, path.clone()));
        true
    });
    run(process, operation).unwrap();
    requests.lock().unwrap().clone()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Lives,
    IsKilled,
}

/// A writer that has stopped before one of its requests.
struct Stalled {
    stops: Receiver<()>,
    go: Sender<Fate>,
    thread: JoinHandle<Result<bool>>,
}

impl Stalled {
    /// `None` if the operation ends before it makes request number `held`.
    fn at(bucket: &S3Storage, operation: Operation, held: usize) -> Option<Self> {
        let ((stop, stops), (go, fates)) = (channel(), channel());
        let count = AtomicUsize::new(0);
        let state = Mutex::new((fates, Fate::Lives));
        let process = bucket.simulated_process(move |_, _| {
            let (fates, fate) = &mut *state.lock().unwrap();
            let number = count.fetch_add(1, Ordering::SeqCst);
            if (number == held || number == held + 1) && *fate == Fate::Lives {
                let _ = stop.send(());
                *fate = fates.recv().unwrap_or(*fate);
            }
            *fate == Fate::Lives
        });
        let thread = thread::spawn(move || run(process, operation));
        stops.recv().ok().map(|()| Self { stops, go, thread })
    }

    /// Lets the request arrive, and stops the writer before its next.
    fn release(&self) {
        self.go.send(Fate::Lives).unwrap();
        let _ = self.stops.recv();
    }

    fn end(self, fate: Fate) -> Result<bool> {
        let _ = self.go.send(fate);
        drop(self.go);
        self.thread.join().unwrap()
    }
}

/// What the two writers have done shows in the view, the one after the other in either order.
fn serial_views(scenario: &Scenario, second: Operation) -> [[String; 3]; 2] {
    [[scenario.operation, second], [second, scenario.operation]].map(|operations| {
        let storage = bucket(&scenario.start);
        for operation in operations {
            let _ = run(storage.clone(), operation);
        }
        view(&open(storage))
    })
}

fn assert_valid_and_tidy(storage: &S3Storage, context: &str) {
    assert_eq!(findings(&open(storage.clone())), [], "{context}");
    let mut paths = files(storage).into_keys();
    assert_eq!(
        paths.find(|path| path.contains(".ocfl-ext") || path.ends_with(".pending")),
        None,
        "{context}"
    );
}

/// Each file of documentation that was there at the start is still somewhere.
fn assert_nothing_lost(start: &Files, storage: &S3Storage, context: &str) {
    let now = files(storage);
    for (path, content) in start
        .iter()
        .filter(|(path, _)| path.contains("packaging_formats/"))
    {
        assert!(
            now.values().any(|other| other == content),
            "{context}: {path} is lost"
        );
    }
}

fn second_writers(scenario: &Scenario) -> [(&'static str, Operation); 4] {
    [
        ("repair", repair),
        ("same", scenario.operation),
        ("reverse", scenario.reverse),
        ("other", scenario.other),
    ]
}

/// A damaged, stale or draft file is rightly refused until the first writer has mended it.
fn is_rightly_refused(scenario: &Scenario, result: &Result<bool>) -> bool {
    scenario.condition != StartCondition::Usable && matches!(result, Err(Error::Damaged(_)))
}

fn a_writer_that_lives_ends_valid_and_tells_the_truth(scenario: &Scenario) {
    stall_a_writer_that_lives(scenario, bucket, |_| true);
}

/// Such a store differs only in what it makes of a conditional write.
fn a_late_renewal_does_not_bring_a_lock_back(scenario: &Scenario) {
    stall_a_writer_that_lives(scenario, bucket_like_old_minio, |verb| verb == Verb::Put);
}

fn stall_a_writer_that_lives(
    scenario: &Scenario,
    bucket: fn(&Files) -> S3Storage,
    is_held: fn(Verb) -> bool,
) {
    let requests = requests_on(&bucket(&scenario.start), scenario.operation);
    for (turn, (role, second)) in second_writers(scenario).into_iter().enumerate() {
        let allowed = serial_views(scenario, second);
        let numbered = requests.iter().enumerate();
        for (held, request) in sample(numbered.filter(|(_, (verb, _))| is_held(*verb)), turn) {
            let storage = bucket(&scenario.start);
            let first = Stalled::at(&storage, scenario.operation, held).unwrap();
            let theirs = run(storage.simulated_process(|_, _| true), second);
            let seen_by_them = view(&open(storage.clone()));
            first.release();
            let ours = first.end(Fate::Lives);
            let context = format!("{held} {request:?}, then {role}: {ours:?}, {theirs:?}");
            assert_nothing_lost(&scenario.start, &storage, &context);
            assert_valid_and_tidy(&storage, &context);
            assert_history_is_whole(scenario, &open(storage.clone()), &context);
            assert!(
                ours.is_ok() && (theirs.is_ok() || is_rightly_refused(scenario, &theirs)),
                "{context}"
            );

            let seen = view(&open(storage));
            assert!(
                allowed.contains(&seen),
                "{context}\n{seen:#?}\n{allowed:#?}"
            );
            let (we_changed, they_changed) = (ours.unwrap(), theirs.unwrap_or(false));
            // A writer that says it changed nothing has not, and some writer owns up to the change.
            assert!(
                we_changed || (they_changed && seen == seen_by_them),
                "{context}"
            );
        }
    }
}

#[test]
fn a_value_that_the_second_writer_has_replaced_does_not_come_back() {
    let scenario = objects::set_again();
    for bucket in [bucket, bucket_like_old_minio] {
        for held in 0..requests_on(&bucket(&scenario.start), scenario.operation).len() {
            let storage = bucket(&scenario.start);
            let stored = || head(&open(storage.clone()), "o");
            let first = Stalled::at(&storage, scenario.operation, held).unwrap();
            let was_committed = stored().contains("new");
            run(storage.simulated_process(|_, _| true), scenario.reverse).unwrap();
            first.release();
            assert!(first.end(Fate::Lives).unwrap(), "{held}");
            assert_eq!(stored().contains("old"), was_committed, "{held}");
            assert_valid_and_tidy(&storage, &held.to_string());
        }
    }
}

fn a_writer_that_is_also_killed_loses_nothing(scenario: &Scenario) {
    let requests = requests_of(&scenario.start, scenario.operation);
    for (turn, (role, second)) in second_writers(scenario).into_iter().enumerate() {
        let writes = requests
            .iter()
            .enumerate()
            .filter(|(_, (verb, _))| *verb != Verb::Read);
        for (held, request) in sample(writes, turn) {
            let storage = bucket(&scenario.start);
            let context = format!("killed at {held} {request:?}, then {role}");
            let first = Stalled::at(&storage, scenario.operation, held).unwrap();
            let _ = run(storage.simulated_process(|_, _| true), second);
            let seen_by_them = view(&open(storage.clone()));
            first.release();
            let _ = first.end(Fate::IsKilled);
            assert_nothing_lost(&scenario.start, &storage, &context);
            if request.0 == Verb::Delete {
                // A sidecar that a delete has hit comes back with the lock, which a refusal does not take.
                let archive = open(storage.clone());
                if repair(&archive).is_err() {
                    PackagingFormatRegistry::accept(archive.root(), ocfl_ext::WriteMode::Write)
                        .unwrap();
                }
                assert_eq!(view(&archive), seen_by_them, "{context}");
                storage.sleep(Duration::from_secs(3601));
                for folder in [
                    "extensions/packaging-format-registry",
                    "extensions/object-version-properties/registry-history",
                    "o/extensions/object-version-properties",
                ] {
                    drop(storage.lock(&folder.parse().unwrap()).unwrap());
                }
                assert_valid_and_tidy(&storage, &context);
                assert_history_is_whole(scenario, &archive, &context);
            } else if scenario.start.contains_key("property-history.md") {
                // A file or a sidecar that came late is damage, as it is without a history.
                let archive = open(storage.clone());
                let writer = archive.writer(ocfl_ext::WriteMode::Write);
                if let Err(Error::Refused(..)) = writer.restore(&"o".into()) {
                    // There is no event to restore it from.
                    writer.accept(&"o".into()).expect(&context);
                }
                let object = archive.root().object(&"o".into()).unwrap();
                let history = History::open(&object).expect(&context);
                let is_disagreement =
                    |finding: &&Finding| *finding.code() != codes::REPLACED_VERSION;
                assert_eq!(history.findings().find(is_disagreement), None, "{context}");
            }
        }
    }
}

/// The delete of a pending sidecar, a journal or the lock arrives while the next writer has its own there.
fn a_late_delete_does_not_harm_a_writer_at_work(scenario: &Scenario) {
    let requests = requests_of(&scenario.start, scenario.operation);
    let is_wanted = |(verb, path): &(Verb, StoragePath)| {
        *verb == Verb::Delete
            && !path.as_str().contains("packaging_formats")
            && !path.as_str().contains("property-registry")
    };
    for (held, request) in requests
        .iter()
        .enumerate()
        .filter(|(_, request)| is_wanted(request))
    {
        for (role, second) in &second_writers(scenario)[2..] {
            for fate in [Fate::Lives, Fate::IsKilled] {
                // Every third request, which is at least one between any two writes.
                for reached in sample((held % 3..).step_by(3), held) {
                    let storage = bucket(&scenario.start);
                    let first = Stalled::at(&storage, scenario.operation, held).unwrap();
                    let Some(next) = Stalled::at(&storage, *second, reached) else {
                        break;
                    };
                    first.release();
                    let theirs = next.end(fate);
                    let ours = first.end(Fate::Lives);
                    let context = format!(
                        "{request:?} at {reached} of {role}, which {fate:?}: {ours:?}, {theirs:?}"
                    );
                    assert!(
                        ours.is_ok() && (theirs.is_ok() || fate == Fate::IsKilled),
                        "{context}"
                    );
                    if fate == Fate::IsKilled {
                        // A spare copy stays for an hour, in case the killed one has a delete on its way.
                        storage.sleep(Duration::from_secs(3601));
                        repair(&open(storage.clone())).expect(&context);
                    }
                    assert_nothing_lost(&scenario.start, &storage, &context);
                    let archive = open(storage);
                    assert_eq!(findings(&archive), [], "{context}");
                    assert_history_is_whole(scenario, &archive, &context);
                }
            }
        }
    }
}
