//! Every write is failed and stopped at every step, on every back end.

use ocfl_ext::{Archive, Error};
use ocfl_ext_core::storage::{DiskStorage, MemoryStorage, Precondition, Storage};
use ocfl_ext_core::testing::{Fault, FaultyStorage, files};
use ocfl_ext_core::{StoragePath, StorageRoot};
use ocfl_ext_s3::{S3Options, S3Storage};

use crate::archives::{findings, open};
use crate::history_scenarios::{assert_history_is_whole, comparable_files};
use crate::scenarios::{Files, Scenario, repair, scenarios, view};

/// `with` makes a storage that holds the given files, and returns a way to get handles on it.
fn survives<S: Storage + 'static, F: Fn() -> S>(
    recoveries: fn(usize) -> Vec<bool>,
    mut with: impl FnMut(&Files) -> F,
) {
    for Scenario {
        name,
        start,
        operation,
        is_sound_midway,
        ..
    } in scenarios()
    {
        let undisturbed = with(&start);
        let clean = open(undisturbed());
        let old = view(&clean);
        operation(&clean).unwrap();
        let (new, end) = (view(&clean), comparable_files(&clean));
        assert!(end != start && findings(&clean).is_empty(), "{name}");
        for &fault in Fault::ALL {
            'steps: for step in 0.. {
                for repair_first in recoveries(step) {
                    let storage = with(&start);
                    let faulty = FaultyStorage::new(storage(), fault, step);
                    let result = StorageRoot::new(faulty.clone())
                        .and_then(|root| operation(&Archive::new(root)));
                    if !faulty.has_struck() {
                        assert!(step > 5 && result.is_ok());
                        break 'steps;
                    }
                    let (archive, context) = (
                        open(storage()),
                        format!("{name}, {fault:?} at step {step}: {result:?}"),
                    );
                    let seen = view(&archive);
                    assert!(
                        matches!(result, Err(Error::Storage(_))) || (result.is_ok() && seen == new),
                        "{context}"
                    );
                    let is_sound = match is_sound_midway {
                        Some(is_sound) => is_sound(&archive),
                        None => {
                            (0..3).all(|part| seen[part] == old[part] || seen[part] == new[part])
                        }
                    };
                    assert!(is_sound, "{context}\n{seen:#?}\n{old:#?}\n{new:#?}");
                    // Repair rightly refuses a file that has not been accepted or restored yet.
                    let is_damaged = name.contains("accept") || name.contains("restore");
                    if repair_first && !(is_damaged && seen == old) {
                        repair(&archive).unwrap();
                        let repaired = view(&archive);
                        assert!(
                            (0..3)
                                .all(|part| repaired[part] == seen[part]
                                    || repaired[part] == new[part]),
                            "{context}"
                        );
                        assert!(
                            findings(&archive)
                                .iter()
                                .all(|finding| finding.is_error() && repaired != new),
                            "{context}"
                        );
                    }
                    operation(&archive).unwrap();
                    assert!(
                        comparable_files(&archive) == end,
                        "{context}\n{:#?}",
                        files(archive.root().storage()).keys()
                    );
                    assert_history_is_whole(&start, &archive, &context);
                }
            }
        }
    }
}

fn alternating(step: usize) -> Vec<bool> {
    vec![step.is_multiple_of(2)]
}

#[test]
fn in_memory() {
    survives(
        |_| vec![false, true],
        |files| {
            let storage = MemoryStorage::new();
            for (path, content) in files {
                storage.insert(path, content).unwrap();
            }
            move || storage.clone()
        },
    );
}

#[test]
fn on_disk() {
    survives(alternating, |files| {
        // Syncs cost nothing in memory, and there are a hundred thousand of them.
        let folder = tempfile::tempdir_in("/dev/shm")
            .or_else(|_| tempfile::tempdir())
            .unwrap();
        for (path, content) in files {
            let path = folder.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap())
                .and_then(|()| std::fs::write(path, content))
                .unwrap();
        }
        move || DiskStorage::new(folder.path().to_str().unwrap()).unwrap()
    });
}

#[test]
fn on_s3() {
    survives(alternating, |files| {
        let storage = S3Storage::in_memory(&S3Options::default())
            .unwrap()
            .simulated_process(|_, _| true)
            .at_prefix("vault".parse().unwrap());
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
        move || storage.clone()
    });
}
