//! A definition changes at every step of another command, and the other way round.

use std::ops::ControlFlow;

use ocfl_ext::property_registry::Amendment;
use ocfl_ext::table::Table;
use ocfl_ext::{
    Archive, Error, ImportError, KeyPath, Query, Refusal, Result, Scan, Search, Versions, WriteMode,
};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::files;

use crate::archives::{amend, findings, head, open, registered, rename, retype, store};
use crate::sampling::sample;
use crate::turns::{Step, take_turns};

type Command = fn(&Archive) -> Result<()>;

/// `held` has the note "1" in both versions, and `free` has no properties file.
fn start() -> MemoryStorage {
    let storage = registered(["free", "held"]);
    store(
        &storage,
        "held",
        r#"{"v1": {"note": "1"}, "v2": {"note": "1"}}"#,
    );
    storage
}

/// Calls `check` after each order, with the results of `command` and of `change`.
///
/// One of the two pauses before any step, and the other before any write. To pause that one between
/// two reads as well adds nothing that swapping their roles does not try.
fn in_every_order(
    command: Command,
    change: Command,
    check: impl Fn(&Archive, &Result<()>, &Result<()>) -> bool,
) {
    let template = files(&start());
    let fresh = || {
        let storage = MemoryStorage::new();
        for (path, content) in &template {
            storage.insert(path, content).unwrap();
        }
        storage
    };
    let mut refusals = 0;
    for is_swapped in [false, true] {
        let commands = if is_swapped {
            [change, command]
        } else {
            [command, change]
        };
        let (_, [first_steps, _]) = take_turns(&fresh(), commands, [None, None]);
        let (_, [_, second_steps]) = take_turns(&fresh(), commands, [Some(0), None]);
        let writes = (0..second_steps.len()).filter(|step| second_steps[*step] == Step::Write);
        for (turn, second) in writes.map(Some).chain([None]).enumerate() {
            for first in sample(0..first_steps.len(), turn) {
                let storage = fresh();
                let (mut results, _) = take_turns(&storage, commands, [Some(first), second]);
                if is_swapped {
                    results.reverse();
                }
                let archive = open(storage);
                assert!(
                    check(&archive, &results[0], &results[1]),
                    "swapped: {is_swapped}, at {first} and {second:?}: {results:?}\n{:?}\n{:?}",
                    ["free", "held"].map(|id| head(&archive, id)),
                    findings(&archive)
                );
                let is_overtaken = |result: &Result<()>| {
                    matches!(
                        result,
                        Err(Error::Refused(
                            Refusal::RegistryChanged | Refusal::Unfinished,
                            _
                        ))
                    )
                };
                refusals += usize::from(results.iter().any(is_overtaken));
            }
        }
    }
    assert!(refusals > 0, "the commands never met");
}

fn rename_note(archive: &Archive) -> Result<()> {
    amend(archive, &rename("note", "hold")).map(drop)
}

fn update(archive: &Archive, query: &Query, set: &[&str], unset: &[KeyPath]) -> Result<()> {
    let set: Vec<_> = set.iter().map(|text| text.parse().unwrap()).collect();
    let mut failure = Ok(());
    archive.writer(WriteMode::Write).update_matching(
        query,
        &set,
        unset,
        &Scan::new(),
        |updated| {
            if let Err(error) = updated.and_then(|updated| updated.outcome.transpose()) {
                failure = Err(error);
            }
            ControlFlow::Continue(())
        },
    )?;
    failure
}

fn set(archive: &Archive, id: &str, assignment: &str) -> Result<()> {
    let writer = archive.writer(WriteMode::Write);
    let update = writer.update_from(Versions::Head, &[assignment.parse()?], &[])?;
    writer.update(&id.into(), &update).map(drop)
}

#[test]
fn an_update_never_takes_a_renamed_value_for_an_absent_one() {
    in_every_order(
        |archive| {
            update(
                archive,
                &Query::new().without(KeyPath::new("note")),
                &["deaccessioned.reason=r"],
                &[],
            )
        },
        rename_note,
        |archive, updated, renamed| {
            renamed.is_ok()
                && head(archive, "held") == r#"{"hold":"1"}"#
                && (updated.is_err() || head(archive, "free").contains("deaccessioned"))
        },
    );
}

#[test]
fn an_unset_that_succeeds_has_removed_the_values() {
    in_every_order(
        |archive| update(archive, &Query::new(), &[], &[KeyPath::new("note")]),
        rename_note,
        |archive, updated, renamed| {
            renamed.is_ok() && (updated.is_err() || head(archive, "held") == "{}")
        },
    );
}

fn set_follows_or_fails(archive: &Archive, id: &str, result: &Result<()>) -> bool {
    findings(archive).is_empty() && result.is_ok() == (head(archive, id) == r#"{"hold":"new"}"#)
}

#[test]
fn a_set_never_leaves_the_old_name() {
    in_every_order(
        |archive| set(archive, "held", "note=new"),
        rename_note,
        |archive, set, renamed| renamed.is_ok() && set_follows_or_fails(archive, "held", set),
    );
}

#[test]
fn a_first_set_never_leaves_the_old_name() {
    in_every_order(
        |archive| set(archive, "free", "note=new"),
        rename_note,
        |archive, set, renamed| renamed.is_ok() && set_follows_or_fails(archive, "free", set),
    );
}

#[test]
fn an_import_never_leaves_the_old_name() {
    let import = |archive: &Archive| {
        let writer = archive.writer(WriteMode::Write);
        let table = Table::read(b"id,note\nheld,new\n", None).unwrap();
        let plan = writer
            .plan_import(&table, &Scan::new())
            .map_err(|error| match error {
                ImportError::Failed(error) => error,
                other => Error::Refused(Refusal::InvalidRequest, other.to_string()),
            })?;
        let mut result = Ok(());
        writer.import(&plan, &Scan::new(), |outcome| {
            result = outcome.map(drop);
            ControlFlow::Continue(())
        })?;
        result
    };
    in_every_order(import, rename_note, |archive, imported, renamed| {
        renamed.is_ok() && set_follows_or_fails(archive, "held", imported)
    });
}

#[test]
fn a_removal_that_succeeds_leaves_a_valid_root() {
    in_every_order(
        |archive| set(archive, "free", "end-date=2040"),
        |archive| amend(archive, &Amendment::Remove(KeyPath::new("end-date"))).map(drop),
        |archive, set, removed| {
            set.is_ok() != removed.is_ok() && (removed.is_err() || findings(archive).is_empty())
        },
    );
}

#[test]
fn a_change_of_type_that_succeeds_leaves_a_valid_root() {
    in_every_order(
        |archive| set(archive, "held", "note=text"),
        |archive| amend(archive, &retype("note", "number")).map(drop),
        |archive, set, retyped| {
            set.is_ok() != retyped.is_ok() && (retyped.is_err() || findings(archive).is_empty())
        },
    );
}

/// Panics if the search ends well, and has not shown the two values under `note`.
fn shows_notes(search: Search) -> Result<()> {
    let mut notes = 0;
    search.for_each_object(|matches| {
        let versions = matches.unwrap().versions;
        notes += versions
            .iter()
            .filter(|(_, properties)| properties.contains_key("note"))
            .count();
        ControlFlow::Continue(())
    })?;
    assert_eq!(notes, 2);
    Ok(())
}

#[test]
fn a_count_that_succeeds_has_seen_every_value() {
    let count = |archive: &Archive| {
        let search = archive.find(&Query::new(), &Scan::new())?;
        archive.tally(KeyPath::new("note"))?;
        shows_notes(search.depending_on(KeyPath::new("note")))
    };
    in_every_order(count, rename_note, |_, _, renamed| renamed.is_ok());
}

#[test]
fn a_listing_that_succeeds_has_each_value_under_one_name() {
    let list = |archive: &Archive| {
        let query = Query::new().and("open=true".parse()?);
        let search = archive.find(&query, &Scan::new())?;
        // A search that starts after the rename rightly shows no note.
        archive.tally(KeyPath::new("note"))?;
        shows_notes(search.depending_on_all_properties())
    };
    in_every_order(list, rename_note, |_, _, renamed| renamed.is_ok());
}
