//! Filters, and changing what they find.

use std::ops::ControlFlow;

use ocfl_ext::{Archive, Assignment, Error, Query, Scan, Versions, WriteMode};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{SampleObject, files};

use crate::archives::{head, open, registered, store};
use crate::interleavings::before_locking;

fn example() -> MemoryStorage {
    let storage = registered(["a1", "a2", "b"]);
    SampleObject::new("b", 2)
        .head_created("2030-06-01T23:30:00-02:00")
        .write(&storage, "b");
    store(
        &storage,
        "a1",
        r#"{"v1":{"size":1},"v2":{"size":2,"tags":["x","y","x"]}}"#,
    );
    store(
        &storage,
        "b",
        r#"{"v1":{"size":3,"open":false},"v2":{"note":"n","tags":["y"]}}"#,
    );
    storage
}

fn query(conditions: &[&str]) -> Query {
    Query::new().with_conditions(
        conditions
            .iter()
            .map(|text| text.parse().unwrap())
            .collect(),
    )
}

fn found(archive: &Archive, query: &Query) -> String {
    let mut names = Vec::new();
    for found in archive.matches(query, &Scan::new()).unwrap() {
        let found = found.unwrap();
        names.push(format!("{}/{}", found.id, found.version));
    }
    names.join(" ")
}

/// Returns how many objects changed, or the first failure.
fn update(archive: &Archive, query: &Query, set: &str, unset: &[&str]) -> Result<usize, Error> {
    let set: [Assignment; 1] = [set.parse()?];
    let unset: Vec<_> = unset.iter().map(|name| name.parse().unwrap()).collect();
    let mut results = Vec::new();
    archive.writer(WriteMode::Write).update_matching(
        query,
        &set,
        &unset,
        &Scan::new(),
        |result| {
            results.push(result);
            ControlFlow::Continue(())
        },
    )?;
    let mut changed = 0;
    for result in results {
        if let Some(outcome) = result?.outcome {
            changed += usize::from(outcome?.changed());
        }
    }
    Ok(changed)
}

#[test]
fn filters_combine() {
    let archive = open(example());
    let either = query(&["size>1", "note"]).any();
    let day = |text: &str| text.parse().unwrap();
    for (query, expected) in [
        (either.clone(), "a1/v2 b/v1 b/v2"),
        (either.clone().without("tags".parse().unwrap()), "b/v1"),
        (either.id_prefix("a"), "a1/v2"),
        (Query::new().any().head_only(), "a1/v2 a2/v2 b/v2"),
        (Query::new().created_after(day("2024-01-01")), "b/v2"),
        (Query::new().created_after(day("2030-06-01")), "b/v2"),
        (Query::new().created_after(day("2030-06-02")), ""),
        (query(&["size"]).created_before(day("2024-01-01")), ""),
        (
            query(&["tags"]).created_before(day("2024-01-01T00:00:01")),
            "a1/v2",
        ),
    ] {
        assert_eq!(found(&archive, &query), expected, "{query:?}");
    }
}

#[test]
fn a_version_without_a_readable_time_is_not_passed_over_in_silence() {
    let storage = example();
    SampleObject::new("b", 2)
        .head_created("soon")
        .write(&storage, "b");
    let query = Query::new().created_after("2025-01-01".parse().unwrap());
    let results: Vec<_> = open(storage)
        .matches(&query, &Scan::new())
        .unwrap()
        .collect();
    assert!(matches!(&results[..], [Err(error)] if error.to_string().contains("soon")));
}

#[test]
fn a_tally_counts_items_once_and_defaults_too() {
    let archive = open(example());
    for (name, expected) in [
        ("tags", r#"null 4, "y" 2, "x" 1"#),
        ("open", "true 5, false 1"),
    ] {
        let mut tally = archive.tally(name.parse().unwrap()).unwrap();
        for found in archive.matches(&Query::new(), &Scan::new()).unwrap() {
            tally.add(&found.unwrap().properties);
        }
        let counts = tally.into_counts().into_iter();
        let counts: Vec<_> = counts
            .map(|it| format!("{} {}", it.value, it.count))
            .collect();
        assert_eq!(counts.join(", "), expected);
    }
    assert!(archive.tally("tgas".parse().unwrap()).is_err());
}

#[test]
fn an_update_changes_exactly_the_versions_that_match() {
    let archive = open(example());
    // The first change ends the match, and the second is made all the same.
    assert_eq!(
        update(&archive, &query(&["size>1"]), "note=big", &["size"]).unwrap(),
        2
    );
    assert_eq!(found(&archive, &query(&["note=big"])), "a1/v2 b/v1");
    assert_eq!(found(&archive, &query(&["size"])), "a1/v1");

    let without_extension = query(&["open=true", "!tags"]).head_only();
    assert_eq!(
        update(&archive, &without_extension, "size=9", &[]).unwrap(),
        1
    );
    assert_eq!(found(&archive, &query(&["size=9"])), "a2/v2");
}

#[test]
fn a_slip_or_a_version_without_an_entry_changes_nothing() {
    let storage = example();
    store(&storage, "a1", r#"{"v1":{"size":1}}"#);
    let before = files(&storage);
    let archive = open(storage.clone());
    for (condition, set, unset) in [
        ("size=1", "note=x", "tags"),
        ("szie", "note=x", "tags"),
        ("note", "size=many", "tags"),
        ("note", "note=x", "tgas"),
        ("note", "note=x", "note"),
    ] {
        assert!(
            update(&archive, &query(&[condition]), set, &[unset]).is_err(),
            "{condition} {set}"
        );
        assert_eq!(files(&storage), before);
    }
}

#[test]
fn a_version_that_stops_matching_before_the_lock_is_left_alone() {
    for (stopping, changed, left) in [(Versions::Head, 1, "a1/v1"), (Versions::All, 0, "")] {
        let storage = example();
        let other = open(storage.clone());
        let archive = before_locking(storage, move || {
            let writer = other.writer(WriteMode::Write);
            writer
                .set(&"a1".into(), stopping, &["size=7".parse().unwrap()])
                .unwrap();
        });
        assert_eq!(
            update(&archive, &query(&["size<3"]), "note=small", &[]).unwrap(),
            changed
        );
        assert_eq!(found(&archive, &query(&["note=small"])), left);
    }
}

#[test]
fn a_version_that_stops_being_the_head_before_the_lock_is_left_alone() {
    let storage = example();
    let inner = storage.clone();
    let archive = before_locking(storage, move || {
        SampleObject::new("a1", 3).write(&inner, "a1");
        store(&inner, "a1", r#"{"v1":{},"v2":{"size":2},"v3":{}}"#);
    });
    assert_eq!(
        update(&archive, &query(&["size=2"]).head_only(), "note=x", &[]).unwrap(),
        0
    );
    assert_eq!(head(&archive, "a1"), "{}");
}
