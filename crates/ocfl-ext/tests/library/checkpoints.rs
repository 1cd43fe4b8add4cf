//! `diff` against a model of its states, on every storage, and beside a write at each of its steps.

use std::collections::BTreeMap;
use std::ops::ControlFlow::Continue;

use fastrand::Rng;
use ocfl_ext::checkpoint::{Checkpoint, Compared, State};
use ocfl_ext::history::Redaction;
use ocfl_ext::{Archive, Scan, StorageRoot, Update, Versions, WriteMode};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{Fault, FaultyStorage, SampleObject, files};

use crate::archives::{open, plain, properties_file, store};
use crate::sampling::sample;
use crate::scenarios::{Files, Scenario, history};
use crate::stalls::bucket_at;

fn in_memory(files: &Files) -> MemoryStorage {
    let storage = MemoryStorage::new();
    for (path, content) in files {
        storage.insert(path, content).unwrap();
    }
    storage
}

fn scan() -> Scan {
    Scan::new().jobs(1.try_into().unwrap())
}

fn file_of(archive: &Archive) -> Vec<u8> {
    let mut file = Vec::new();
    let checkpoint = archive.checkpoint(&scan(), |_| Continue(())).unwrap();
    checkpoint.write_to(&mut file).unwrap();
    file
}

/// By id, or by the start of the message.
fn states(here: &Archive, there: &Checkpoint) -> BTreeMap<String, State> {
    let mut states = BTreeMap::new();
    here.diff(there, &scan(), |step| {
        match step {
            Compared::Difference(found) => {
                let name = found.id.map_or(found.message, |id| id.to_string());
                states.insert(name, found.state);
            }
            Compared::Failure(error) => panic!("{error}"),
            _ => {}
        }
        Continue(())
    })
    .unwrap();
    states
}

/// What the model knows of an object. Each number stands for one act that cannot be repeated.
#[derive(Clone, Debug, Default, PartialEq)]
struct Model {
    versions: Vec<u32>,
    events: Vec<u32>,
    /// The value of `n` in v1, and the values that it was given without an event.
    value: Option<u32>,
    outside: Vec<u32>,
}

fn expected(here: Option<&Model>, there: Option<&Model>) -> Option<State> {
    let (here, there) = match (here, there) {
        (Some(here), Some(there)) => (here, there),
        (here, there) => return here.map(|_| State::Added).or(there.map(|_| State::Missing)),
    };
    let pairs = [
        (&here.versions, &there.versions),
        (&here.events, &there.events),
    ];
    if pairs
        .iter()
        .any(|(ours, theirs)| !ours.starts_with(theirs) && !theirs.starts_with(ours))
    {
        Some(State::Diverged)
    } else if pairs.iter().any(|(ours, theirs)| ours.len() < theirs.len()) {
        Some(State::Behind)
    } else if here.value != there.value && here.outside != there.outside {
        Some(State::Changed)
    } else {
        pairs
            .iter()
            .any(|(ours, theirs)| ours.len() > theirs.len())
            .then_some(State::Ahead)
    }
}

#[derive(Clone)]
struct Copy {
    files: Files,
    objects: BTreeMap<String, Model>,
}

impl Copy {
    fn act(&mut self, random: &mut Rng, act: u32) {
        let id = format!("o{}", random.u8(..3));
        let storage = in_memory(&self.files);
        let writer = open(storage.clone()).writer(WriteMode::Write);
        let model = self.objects.entry(id.clone()).or_default();
        let stored = self.files.get(&properties_file(&id));
        let choice = if model.versions.is_empty() {
            0
        } else {
            random.u8(..10)
        };
        match (choice, stored) {
            (0..=2, _) => {
                model.versions.push(act);
                SampleObject::new(&id, 1).write(&storage, &id);
                let version = |(number, act)| {
                    format!(r#""v{number}": {{"message": "{act}", "state": {{}}}}"#)
                };
                let versions = Vec::from_iter((1..).zip(&model.versions).map(version)).join(",");
                let head = model.versions.len();
                let inventory = format!(
                    r#"{{"id": "{id}", "digestAlgorithm": "sha512", "head": "v{head}", "versions": {{{versions}}}}}"#
                );
                storage
                    .insert(&format!("{id}/inventory.json"), inventory)
                    .unwrap();
            }
            (3, _) => {
                self.objects.remove(&id);
                return self
                    .files
                    .retain(|path, _| !path.starts_with(&format!("{id}/")));
            }
            (4, Some(stored)) => {
                let text = str::from_utf8(stored).unwrap();
                store(
                    &storage,
                    &id,
                    &text.replacen(
                        &format!(": {}", model.value.unwrap()),
                        &format!(": {act}"),
                        1,
                    ),
                );
                model.value = Some(act);
                model.outside.push(act);
            }
            _ => {
                let update = Update::new().set(
                    Versions::One("v1".parse().unwrap()),
                    "n".parse().unwrap(),
                    u64::from(act),
                );
                writer.update(&id.as_str().into(), &update).unwrap();
                if model
                    .value
                    .is_some_and(|value| model.outside.last() == Some(&value))
                {
                    model.events.push(act + 1_000_000);
                }
                model.events.push(act);
                model.value = Some(act);
            }
        }
        self.files = files(&storage);
    }
}

#[test]
fn the_states_are_those_of_a_model() {
    let mut seen = std::collections::BTreeSet::new();
    for seed in sample(0..700, 0) {
        let random = &mut Rng::with_seed(seed);
        let storage = plain([]);
        open(storage.clone())
            .writer(WriteMode::Write)
            .init_history()
            .unwrap();
        let mut one = Copy {
            files: files(&storage),
            objects: BTreeMap::new(),
        };
        for act in 100..random.u32(100..112) {
            one.act(random, act);
        }
        let mut other = one.clone();
        for act in 200..random.u32(200..205) {
            one.act(random, act);
        }
        for act in 300..random.u32(300..303) {
            other.act(random, act);
        }
        for (here, there) in [(&one, &other), (&other, &one)] {
            let mut wanted = BTreeMap::new();
            for id in here.objects.keys().chain(there.objects.keys()) {
                let state = expected(here.objects.get(id), there.objects.get(id));
                wanted.extend(state.map(|state| (id.clone(), state)));
            }
            let replica = open(in_memory(&there.files));
            let from_file = Checkpoint::read_from(&file_of(&replica)[..]).unwrap();
            let from_root = replica.checkpoint(&scan(), |_| Continue(())).unwrap();
            for checkpoint in [from_file, from_root] {
                let found = states(&open(in_memory(&here.files)), &checkpoint);
                assert_eq!(
                    found, wanted,
                    "seed {seed}: {:?} {:?}",
                    here.objects, there.objects
                );
            }
            seen.extend(wanted.into_values());
        }
    }
    assert_eq!(seen.len(), 6);
}

#[test]
fn equal_roots_give_equal_bytes_on_any_storage_and_in_any_layout() {
    let start = history::history_redact().start;
    let file = file_of(&open(in_memory(&start)));
    assert_eq!(
        file_of(&open(bucket_at("vault".parse().unwrap(), &start))),
        file
    );
    let mut moved = Files::new();
    for (path, content) in start
        .into_iter()
        .filter(|(path, _)| path != "ocfl_layout.json")
    {
        let path = path
            .strip_prefix("o/")
            .map_or(path.clone(), |rest| format!("x/y/{rest}"));
        moved.insert(path, content);
    }
    assert_eq!(file_of(&open(in_memory(&moved))), file);
}

#[test]
fn a_write_that_has_stopped_at_any_step_is_no_loss() {
    let scenarios = [
        history::history_first_set(),
        history::history_set(),
        history::history_rename(),
        history::history_formats_add(),
        history::history_redact(),
        history::history_redact_registries(),
    ];
    for (
        turn,
        Scenario {
            start, operation, ..
        },
    ) in scenarios.into_iter().enumerate()
    {
        let before = Checkpoint::read_from(&file_of(&open(in_memory(&start)))[..]).unwrap();
        for step in sample(0.., turn) {
            let storage = in_memory(&start);
            let faulty = FaultyStorage::new(storage.clone(), Fault::Stop, step);
            let _ =
                StorageRoot::new(faulty.clone()).and_then(|root| operation(&Archive::new(root)));
            let archive = open(storage);
            let midway = Checkpoint::read_from(&file_of(&archive)[..]).unwrap();
            let since_start = states(&archive, &before);
            assert!(operation(&archive).is_ok());
            for found in [since_start, states(&archive, &midway)] {
                assert!(
                    found.values().all(|state| state.is_growth()),
                    "{turn} at {step}: {found:?}"
                );
            }
            if !faulty.has_struck() {
                break;
            }
        }
    }
}

#[test]
fn a_replica_from_before_a_redaction_is_behind_and_on_s3_a_rollback_shows() {
    let start = history::history_redact().start;
    let old = open(bucket_at("vault".parse().unwrap(), &start));
    let new = open(in_memory(&start));
    new.writer(WriteMode::Write)
        .redact(&Redaction::new("Zoë").unwrap(), &scan(), |_| Continue(()))
        .unwrap();
    for (here, there, state) in [(&old, &new, State::Behind), (&new, &old, State::Ahead)] {
        let there = Checkpoint::read_from(&file_of(there)[..]).unwrap();
        assert_eq!(states(here, &there), [("o".to_owned(), state)].into());
    }
}

#[test]
fn a_file_that_is_cut_or_altered_anywhere_is_refused_with_its_line() {
    let storage = plain([]);
    SampleObject::new("a\nb\u{2028}\"c\",\"check\":\"", 1).write(&storage, "x");
    SampleObject::new("é", 1).write(&storage, "y");
    let archive = open(storage);
    let file = file_of(&archive);
    let text = str::from_utf8(&file).unwrap();
    assert_eq!(text.split_terminator(['\n', '\u{2028}']).count(), 4);
    let saved = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    assert!(states(&archive, &Checkpoint::read_from(saved.as_bytes()).unwrap()).is_empty());

    let line_of = |at: usize| 1 + file[..at].iter().filter(|byte| **byte == b'\n').count();
    let refusal = |bytes: &[u8]| Checkpoint::read_from(bytes).unwrap_err().to_string();
    for at in 0..file.len() - 1 {
        let mut altered = file.clone();
        altered[at] ^= 1;
        assert!(
            refusal(&altered).starts_with(&format!("line {}:", line_of(at))),
            "{at}"
        );
        assert!(refusal(&file[..at]).starts_with("line "), "{at}");
    }
    let lines = Vec::from_iter(text.split_inclusive('\n'));
    assert!(refusal([lines[0], lines[2], lines[3]].concat().as_bytes()).starts_with("line 2:"));
    assert!(refusal(text.repeat(2).as_bytes()).starts_with("line 5:"));
}
