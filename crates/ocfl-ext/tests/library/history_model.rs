//! Random sequences of writes, by us and by others. The events always give the file, and an undo the values from before.

use std::ops::ControlFlow;

use ocfl_ext::history::{History, Run};
use ocfl_ext::{Archive, Error, KeyPath, Map, Scan, Update, Value, Versions, WriteMode};
use ocfl_ext_core::Algorithm;
use ocfl_ext_core::storage::{MemoryStorage, Storage};
use ocfl_ext_core::testing::{files, put};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::{collection, option};

use crate::archives::{findings, open, plain, properties_file};
use crate::model::config;

/// A property and its new value, as JSON. `None` removes it.
type Step = (Versions, &'static str, Option<&'static str>);

#[derive(Clone, Debug)]
enum Operation {
    Run {
        writes: Vec<Vec<Step>>,
        is_undone: bool,
    },
    /// By software that keeps no history.
    Outside(Step),
    Rename(&'static str, &'static str),
    Commit(Algorithm),
    RollBack,
    /// A rollback and a commit, with nothing in between.
    Replace,
    DamageAndRestore,
}

fn operation() -> impl Strategy<Value = Operation> {
    let step = || {
        let versions = ["head", "all", "v1"].map(|text| text.parse::<Versions>().unwrap());
        let values = [
            r#""x""#,
            "1.10",
            "1.1",
            "null",
            "false",
            "{}",
            r#"{"b": {"c": [1]}}"#,
        ];
        let names = ["a", "a.b", "a.b.c", "a.d", r"dotted\.name", "z"];
        (
            select(versions.to_vec()),
            select(names.to_vec()),
            option::of(select(values.to_vec())),
        )
    };
    let writes = collection::vec(collection::vec(step(), 1..4), 1..3);
    let name = || select(&["a", "z", "y"][..]);
    prop_oneof![
        6 => (writes, any::<bool>()).prop_map(|(writes, is_undone)| Operation::Run { writes, is_undone }),
        2 => step().prop_map(Operation::Outside),
        1 => (name(), name()).prop_map(|(from, to)| Operation::Rename(from, to)),
        2 => select(&[Algorithm::Sha512, Algorithm::Sha256][..]).prop_map(Operation::Commit),
        1 => Just(Operation::RollBack),
        1 => Just(Operation::Replace),
        1 => Just(Operation::DamageAndRestore),
    ]
}

fn update_of(steps: &[Step]) -> Update {
    let mut update = Update::new();
    for &(versions, name, value) in steps {
        let name: KeyPath = name.parse().unwrap();
        update = match value {
            Some(json) => update.set(versions, name, json.parse::<Value>().unwrap()),
            None => update.unset(versions, name),
        };
    }
    update
}

struct Trial {
    storage: MemoryStorage,
    archive: Archive,
    /// The second at which each version was created.
    versions: Vec<u32>,
    clock: u32,
}

impl Trial {
    fn new() -> Self {
        let storage = plain(["o"]);
        let archive = open(storage.clone());
        archive.writer(WriteMode::Write).init_history().unwrap();
        let mut trial = Self {
            storage,
            archive,
            versions: vec![0],
            clock: 0,
        };
        trial.commit(Algorithm::Sha512);
        trial.write(&Run::new(), &Update::new().adopt());
        trial
    }

    /// A member of what is no object, or a rename onto another value, is refused.
    fn write(&self, run: &Run, update: &Update) {
        let writer = self.archive.writer(WriteMode::Write).in_run(run.clone());
        match writer.update(&"o".into(), update) {
            Ok(_) | Err(Error::Refused(..)) => {}
            Err(error) => panic!("{error}"),
        }
    }

    fn values(&self) -> Vec<Map> {
        let found = self.archive.get(&"o".into(), Versions::All).unwrap();
        found
            .into_iter()
            .map(|(_, properties)| properties)
            .collect()
    }

    fn file(&self) -> Map {
        let path = properties_file("o").parse().unwrap();
        let file = (&self.storage as &dyn Storage)
            .read(&path)
            .unwrap()
            .unwrap();
        std::str::from_utf8(file.bytes()).unwrap().parse().unwrap()
    }

    fn commit(&mut self, algorithm: Algorithm) {
        self.clock += 1;
        self.versions.push(self.clock);
        self.store_inventory(algorithm);
    }

    fn store_inventory(&self, algorithm: Algorithm) {
        let dated = |(number, second): (u32, &u32)| {
            let created = format!("2024-01-01T00:{:02}:{:02}Z", second / 60, second % 60);
            (
                format!("v{number}"),
                Map::from_iter([("created", created.into())]).into(),
            )
        };
        let inventory = Map::from_iter([
            ("id", "o".into()),
            ("digestAlgorithm", algorithm.name().into()),
            ("head", format!("v{}", self.versions.len()).into()),
            (
                "versions",
                Value::Object((1..).zip(&self.versions).map(dated).collect()),
            ),
        ]);
        put(&self.storage, "o/inventory.json", inventory.to_string());
    }

    fn apply(&mut self, operation: Operation) {
        let mut expected = self.values();
        match operation {
            Operation::Run { writes, is_undone } => {
                let run = Run::new();
                for steps in writes {
                    self.write(&run, &update_of(&steps));
                }
                if !is_undone {
                    return;
                }
                self.undo(&run);
            }
            Operation::Outside(step) => return self.write_outside(step),
            Operation::Rename(from, to) => {
                let rename = Update::new().rename(KeyPath::new(from), KeyPath::new(to));
                return self.write(&Run::new(), &rename);
            }
            Operation::Commit(algorithm) => {
                self.commit(algorithm);
                expected.push(expected[expected.len() - 1].clone());
            }
            Operation::RollBack | Operation::Replace if self.versions.len() == 1 => {}
            Operation::RollBack => {
                self.versions.pop();
                self.store_inventory(Algorithm::Sha512);
                expected.pop();
            }
            Operation::Replace => {
                self.versions.pop();
                self.commit(Algorithm::Sha512);
                assert!(self.archive.get(&"o".into(), Versions::Head).is_err());
                expected.pop();
                expected.push(expected[expected.len() - 1].clone());
            }
            Operation::DamageAndRestore => {
                put(&self.storage, &properties_file("o"), "torn");
                self.archive
                    .writer(WriteMode::Write)
                    .restore(&"o".into())
                    .unwrap();
            }
        }
        self.write(&Run::new(), &Update::new().prune());
        assert_eq!(self.values(), expected);
    }

    fn undo(&self, run: &Run) {
        let result =
            self.archive
                .writer(WriteMode::Write)
                .undo(run.id(), &Scan::new(), |outcome| {
                    assert!(
                        outcome
                            .unwrap()
                            .is_none_or(|outcome| outcome.left.is_empty())
                    );
                    ControlFlow::Continue(())
                });
        // A run that changed nothing has no event.
        assert!(matches!(result, Ok(()) | Err(Error::Refused(..))));
    }

    /// Writes to a copy that keeps no history, and brings the file back with its sidecar.
    fn write_outside(&self, step: Step) {
        let copy = MemoryStorage::new();
        for (path, content) in files(&self.storage) {
            if !path.contains("property-history") {
                copy.insert(&path, content).unwrap();
            }
        }
        let _ = open(copy.clone())
            .writer(WriteMode::Write)
            .update(&"o".into(), &update_of(&[step]));
        for (path, content) in files(&copy) {
            self.storage.insert(&path, content).unwrap();
        }
        self.write(&Run::new(), &Update::new());
    }

    fn assert_events_give_the_file(&self) {
        let object = self.archive.root().object(&"o".into()).unwrap();
        let mut entries = Map::new();
        for event in History::open(&object).unwrap().events() {
            event.apply_to(&mut entries).unwrap();
        }
        assert_eq!(entries, self.file());
        assert_eq!(findings(&self.archive), []);
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn the_events_give_the_file(operations in collection::vec(operation(), 1..40)) {
        let mut trial = Trial::new();
        for operation in operations {
            trial.apply(operation);
            trial.assert_events_give_the_file();
        }
    }
}
