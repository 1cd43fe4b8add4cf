//! Every write is failed and stopped at every step, on every back end.

use std::collections::HashSet;

use ocfl_ext::{Archive, Error};
use ocfl_ext_core::StorageRoot;
use ocfl_ext_core::storage::{DiskStorage, MemoryStorage, Storage};
use ocfl_ext_core::testing::{Fault, FaultyStorage, files};

use crate::archives::{findings, open};
use crate::sampling::sample;
use crate::scenarios::history::{assert_history_is_whole, comparable_files};
use crate::scenarios::{Files, Scenario, StartCondition, repair, test_every_scenario, view};
use crate::stalls::bucket_at;

test_every_scenario!(in_memory);
test_every_scenario!(on_disk);
test_every_scenario!(on_s3);

/// What follows the fault, before the operation runs again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Recovery {
    Nothing,
    Repair,
}

#[derive(Clone, Copy, PartialEq)]
enum Coverage {
    /// Every step with both recoveries, on a storage that holds nothing but files.
    EveryStep,
    /// Some steps, with the recoveries in turn.
    Sample,
}

impl Coverage {
    /// The steps at which a fault strikes, without end. `turn` differs for each fault.
    fn cases(self, turn: usize) -> Box<dyn Iterator<Item = (usize, Recovery)>> {
        let recoveries = [Recovery::Repair, Recovery::Nothing];
        match self {
            Self::EveryStep => {
                Box::new((0..).flat_map(move |step| recoveries.map(|recovery| (step, recovery))))
            }
            Self::Sample => Box::new(sample(recoveries.into_iter().cycle().enumerate(), turn)),
        }
    }
}

/// Whether each extension looks as it does in one of two other views.
fn is_one_of(seen: &[String; 3], one: &[String; 3], other: &[String; 3]) -> bool {
    (0..3).all(|part| seen[part] == one[part] || seen[part] == other[part])
}

/// `with` makes a storage that holds the given files, and returns a way to get handles on it.
fn survives<S: Storage + 'static, F: Fn() -> S>(
    scenario: &Scenario,
    coverage: Coverage,
    with: impl Fn(&Files) -> F,
) {
    let Scenario {
        start, operation, ..
    } = scenario;
    let undisturbed = with(start);
    let clean = open(undisturbed());
    let old = view(&clean);
    operation(&clean).unwrap();
    let (new, end) = (view(&clean), comparable_files(&clean));
    assert!(end != *start && findings(&clean).is_empty());
    let mut examined = HashSet::new();
    for (turn, &fault) in Fault::ALL.iter().enumerate() {
        for (step, recovery) in coverage.cases(turn) {
            let storage = with(start);
            let faulty = FaultyStorage::new(storage(), fault, step);
            let result =
                StorageRoot::new(faulty.clone()).and_then(|root| operation(&Archive::new(root)));
            if !faulty.has_struck() {
                assert!(step > 5 && result.is_ok());
                break;
            }
            let context = format!("{fault:?} at step {step}, then {recovery:?}: {result:?}");
            assert!(
                matches!(result, Ok(_) | Err(Error::Storage(_))),
                "{context}"
            );
            // Most faults leave the same files as an earlier one, and all below depends on those alone.
            if coverage == Coverage::EveryStep
                && !examined.insert((files(&storage()), result.is_ok(), recovery))
            {
                continue;
            }
            let archive = open(storage());
            let seen = view(&archive);
            assert!(result.is_err() || seen == new, "{context}");
            let is_sound = match scenario.is_sound_midway {
                Some(is_sound) => is_sound(&archive),
                None => is_one_of(&seen, &old, &new),
            };
            assert!(is_sound, "{context}\n{seen:#?}\n{old:#?}\n{new:#?}");
            let is_still_damaged = scenario.condition == StartCondition::Damaged && seen == old;
            if recovery == Recovery::Repair && !is_still_damaged {
                repair(&archive).expect(&context);
                let repaired = view(&archive);
                assert!(is_one_of(&repaired, &seen, &new), "{context}");
                for finding in findings(&archive) {
                    assert!(
                        finding.is_error() && repaired != new,
                        "{context}: {finding}"
                    );
                }
            }
            operation(&archive).expect(&context);
            assert!(
                comparable_files(&archive) == end,
                "{context}\n{:#?}",
                files(archive.root().storage()).keys()
            );
            assert_history_is_whole(scenario, &archive, &context);
        }
    }
}

fn in_memory(scenario: &Scenario) {
    survives(scenario, Coverage::EveryStep, |files| {
        let storage = MemoryStorage::new();
        for (path, content) in files {
            storage.insert(path, content).unwrap();
        }
        move || storage.clone()
    });
}

pub fn folder_with(files: &Files) -> tempfile::TempDir {
    // Syncs cost nothing in memory, and there are a hundred thousand of them.
    let folder = tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap();
    for (path, content) in files {
        let path = folder.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

fn on_disk(scenario: &Scenario) {
    survives(scenario, Coverage::Sample, |files| {
        let folder = folder_with(files);
        move || DiskStorage::new(folder.path().to_str().unwrap()).unwrap()
    });
}

fn on_s3(scenario: &Scenario) {
    survives(scenario, Coverage::Sample, |files| {
        let storage = bucket_at("vault".parse().unwrap(), files);
        move || storage.clone()
    });
}
