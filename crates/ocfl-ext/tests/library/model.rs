//! Random sequences of operations, against a model that is just a list of maps.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use ocfl_ext::format_registry::{PackagingFormatRegistry, Rehash};
use ocfl_ext::property_registry::Rule;
use ocfl_ext::version_properties::{Outcome, Update};
use ocfl_ext::{Archive, Error, WriteMode};
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{SampleObject, files};
use ocfl_ext_core::{Algorithm, VersionName, Versions};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use proptest::{collection, option};

use crate::archives::{add_format, amend, edit, findings, open, register, registered};

type Properties = BTreeMap<String, String>;

/// An `Index` picks among the versions that the object has by then, so any operation can be left
/// out of a sequence while it shrinks.
#[derive(Clone, Debug)]
enum Operation {
    Set {
        target: Target,
        name: &'static str,
        format: &'static str,
    },
    Unset {
        target: Target,
        name: &'static str,
    },
    Sync,
    Commit {
        new_versions: usize,
        algorithm: Algorithm,
    },
    RollBack {
        to: Index,
        algorithm: Algorithm,
    },
    RegisterProperty(&'static str),
    RegisterFormat(&'static str),
    Rehash(Rehash),
    AddRule(ModelRule),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum ModelRule {
    BIsNotInherited,
    FormatIsTheSame,
    AIsAbsentWhenBIsX,
}

impl ModelRule {
    const ALL: [Self; 3] = [
        Self::BIsNotInherited,
        Self::FormatIsTheSame,
        Self::AIsAbsentWhenBIsX,
    ];

    fn name_and_text(self) -> (&'static str, &'static str) {
        match self {
            Self::BIsNotInherited => ("b", "not inherited"),
            Self::FormatIsTheSame => ("packagingFormat", "the same in all versions"),
            Self::AIsAbsentWhenBIsX => ("a", r#"when "b" is "X/1", absent"#),
        }
    }

    fn holds(self, entries: &[Properties]) -> bool {
        match self {
            Self::BIsNotInherited => true,
            Self::FormatIsTheSame => entries
                .iter()
                .all(|entry| entry.get("packagingFormat") == entries[0].get("packagingFormat")),
            Self::AIsAbsentWhenBIsX => entries
                .iter()
                .all(|entry| entry.get("b").is_none_or(|b| b != "X/1") || !entry.contains_key("a")),
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Target {
    Head,
    All,
    One(Index),
}

fn operation() -> impl Strategy<Value = Operation> {
    let name = || select(&["note", "packagingFormat", "a", "b"][..]);
    let format = || select(&["Bag", "X", "Y"][..]);
    let target = || {
        prop_oneof![
            Just(Target::Head),
            Just(Target::All),
            any::<Index>().prop_map(Target::One)
        ]
    };
    let inventory_algorithm = || select(&[Algorithm::Sha512, Algorithm::Sha256][..]);
    let new_algorithm = || option::of(select(Algorithm::ALL));

    let set = (target(), name(), format()).prop_map(|(target, name, format)| Operation::Set {
        target,
        name,
        format,
    });
    let unset = (target(), name()).prop_map(|(target, name)| Operation::Unset { target, name });
    let commit = (1..4_usize, inventory_algorithm()).prop_map(|(new_versions, algorithm)| {
        Operation::Commit {
            new_versions,
            algorithm,
        }
    });
    let roll_back = (any::<Index>(), inventory_algorithm())
        .prop_map(|(to, algorithm)| Operation::RollBack { to, algorithm });
    let rehash = (new_algorithm(), new_algorithm())
        .prop_map(|(folders, sidecar)| Operation::Rehash(Rehash { folders, sidecar }));
    prop_oneof![
        6 => set,
        1 => unset,
        1 => Just(Operation::Sync),
        2 => commit,
        1 => roll_back,
        1 => name().prop_map(Operation::RegisterProperty),
        1 => format().prop_map(Operation::RegisterFormat),
        1 => rehash,
        1 => select(&ModelRule::ALL[..]).prop_map(Operation::AddRule),
    ]
}

#[derive(Clone)]
struct Model {
    versions: usize,
    /// More than `versions` after a rollback, fewer after a commit, and none before the first write.
    entries: Vec<Properties>,
    names: BTreeSet<String>,
    formats: BTreeSet<String>,
    rules: BTreeSet<ModelRule>,
}

impl Model {
    fn copy_forward(&mut self) {
        while self.entries.len() < self.versions {
            let mut last = self.entries.last().cloned().unwrap_or_default();
            if self.rules.contains(&ModelRule::BIsNotInherited) {
                last.remove("b");
            }
            self.entries.push(last);
        }
    }

    fn meets_its_rules(&self) -> bool {
        let entries = &self.entries[..self.versions.min(self.entries.len())];
        self.rules.iter().all(|rule| rule.holds(entries))
    }

    fn allows(&self, name: &str, value: &str) -> bool {
        self.names.contains(name) && (name != "packagingFormat" || self.formats.contains(value))
    }

    /// The versions as the archive names them, and as indices of `entries`.
    fn resolve(&self, target: Target) -> (Versions, Range<usize>) {
        match target {
            Target::Head => (Versions::Head, self.versions - 1..self.versions),
            Target::All => (Versions::All, 0..self.versions),
            Target::One(choice) => {
                let index = choice.index(self.versions);
                (Versions::One(version_at(index)), index..index + 1)
            }
        }
    }

    /// `None` if reading that version must fail.
    fn properties_at(&self, index: usize) -> Option<Properties> {
        if self.entries.is_empty() {
            return Some(Properties::new());
        }
        self.entries.get(index).cloned()
    }
}

fn version_at(index: usize) -> VersionName {
    format!("v{}", index + 1).parse().unwrap()
}

/// An archive with one object, and the model of it. Each operation changes both.
struct Comparison {
    storage: MemoryStorage,
    archive: Archive,
    model: Model,
}

impl Comparison {
    fn new() -> Self {
        let storage = registered(["o"]);
        Self {
            archive: open(storage.clone()),
            storage,
            model: Model {
                versions: 2,
                entries: Vec::new(),
                names: ["note", "packagingFormat"].map(String::from).into(),
                formats: ["Bag/1".to_owned()].into(),
                rules: BTreeSet::new(),
            },
        }
    }

    fn apply(&mut self, operation: Operation) {
        match operation {
            Operation::Set {
                target,
                name,
                format,
            } => self.set(target, name, &format!("{format}/1")),
            Operation::Unset { target, name } => self.unset(target, name),
            Operation::Sync => self.sync(),
            Operation::Commit {
                new_versions,
                algorithm,
            } => self.store_object(self.model.versions + new_versions, algorithm),
            Operation::RollBack { to, algorithm } => {
                self.store_object(to.index(self.model.versions) + 1, algorithm);
                // Otherwise a new version would take over a stale entry, which no rule can prevent.
                if self.model.rules.contains(&ModelRule::FormatIsTheSame) {
                    self.sync();
                }
            }
            Operation::RegisterProperty(name) if self.model.names.contains(name) => {}
            Operation::RegisterProperty(name) => {
                let definition = format!(r#"{{"{name}": {{"description": "d"}}}}"#);
                register(&self.archive, &definition).unwrap();
                self.model.names.insert(name.to_owned());
            }
            Operation::RegisterFormat(name) => {
                add_format(&self.archive, name).unwrap();
                self.model.formats.insert(format!("{name}/1"));
            }
            Operation::AddRule(rule) => self.add_rule(rule),
            Operation::Rehash(wanted) => {
                let outcome =
                    PackagingFormatRegistry::rehash(self.archive.root(), wanted, WriteMode::Write);
                assert_eq!(outcome.unwrap().findings, []);
            }
        }
    }

    fn update(&self, update: &Update) -> ocfl_ext::Result<Outcome> {
        let writer = self.archive.writer(WriteMode::Write);
        writer.update(&"o".into(), update)
    }

    /// Makes `update`, which must give the model `after` if that is valid, and must otherwise be refused.
    fn write(&mut self, update: &Update, after: Model, is_allowed: bool) {
        let before = files(&self.storage);
        let result = self.update(update);
        if is_allowed && after.meets_its_rules() {
            result.unwrap();
            self.model = after;
        } else {
            assert!(matches!(result, Err(Error::Rejected(_))), "{result:?}");
            assert_eq!(files(&self.storage), before);
        }
    }

    fn set(&mut self, target: Target, name: &str, value: &str) {
        let (versions, indices) = self.model.resolve(target);
        let mut after = self.model.clone();
        after.copy_forward();
        for entry in &mut after.entries[indices] {
            entry.insert(name.to_owned(), value.to_owned());
        }
        let update = Update::new().set(versions, KeyPath::new(name), value);
        self.write(&update, after, self.model.allows(name, value));
    }

    fn unset(&mut self, target: Target, name: &str) {
        let (versions, indices) = self.model.resolve(target);
        let mut after = self.model.clone();
        if !after.entries.is_empty() {
            after.copy_forward();
            for entry in &mut after.entries[indices] {
                entry.remove(name);
            }
        }
        self.write(
            &Update::new().unset(versions, KeyPath::new(name)),
            after,
            true,
        );
    }

    fn add_rule(&mut self, rule: ModelRule) {
        self.apply(Operation::RegisterProperty("a"));
        self.apply(Operation::RegisterProperty("b"));
        // An entry that a rollback has left is not examined, and may come back into use.
        self.sync();
        let (name, text) = rule.name_and_text();
        let rules = vec![text.parse::<Rule>().unwrap()];
        let result = amend(&self.archive, &edit(name, |edit| edit.rules = rules));
        assert_eq!(
            result.is_ok(),
            rule.holds(&self.model.entries),
            "{result:?}"
        );
        if result.is_ok() {
            self.model.rules.insert(rule);
        }
    }

    fn sync(&mut self) {
        let update = Update::new()
            .adopt()
            .prune()
            .fill(KeyPath::new("note"), "filled");
        self.update(&update).unwrap();
        self.model.copy_forward();
        self.model.entries.truncate(self.model.versions);
        for entry in &mut self.model.entries {
            entry
                .entry("note".to_owned())
                .or_insert("filled".to_owned());
        }
        assert_eq!(findings(&self.archive), []);
    }

    /// As an OCFL client would, which knows nothing of the properties.
    fn store_object(&mut self, versions: usize, algorithm: Algorithm) {
        SampleObject::new("o", versions as u32)
            .algorithm(algorithm)
            .write(&self.storage, "o");
        self.model.versions = versions;
    }

    fn stored_properties_at(&self, index: usize) -> Option<Properties> {
        let read = self
            .archive
            .get(&"o".into(), version_at(index).into())
            .ok()?;
        let (_, stored) = &read[0];
        let properties = stored
            .iter()
            .map(|(key, value)| (key.to_owned(), value.to_plain_text()));
        Some(properties.collect())
    }

    fn assert_agreement(&self) {
        for index in 0..self.model.versions {
            assert_eq!(
                self.stored_properties_at(index),
                self.model.properties_at(index),
                "{}",
                version_at(index)
            );
        }
        let registry = PackagingFormatRegistry::open(self.archive.root())
            .unwrap()
            .unwrap();
        let formats = BTreeSet::from_iter(registry.formats().map(ToString::to_string));
        assert_eq!(formats, self.model.formats);
        for format in &formats {
            assert_eq!(registry.files(format).unwrap().len(), 2, "{format}");
        }
    }
}

/// The same sequences on every run, so a failure needs no file to be found again.
pub fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        max_shrink_iters: 2000,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn the_archive_agrees_with_the_model(operations in collection::vec(operation(), 1..80)) {
        let mut comparison = Comparison::new();
        for operation in operations {
            comparison.apply(operation);
            comparison.assert_agreement();
        }
    }
}
