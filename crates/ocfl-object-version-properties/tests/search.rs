//! Searching a root with an iterator.

#![expect(
    deprecated,
    reason = "they must keep working, and forward to their successors"
)]

use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{SampleObject, put};
use ocfl_object_version_properties::search::{Condition, Match, Query};
use ocfl_object_version_properties::{Error, Result, Scan, StorageRoot, VersionProperties, codes};
use std::ops::ControlFlow;

/// A root with an object of one version for each of `properties`, with the ids 0, 1 and so on.
fn root(properties: &[&str]) -> StorageRoot {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    let root = StorageRoot::new(storage).unwrap();
    for (index, text) in properties.iter().enumerate() {
        let id = index.to_string();
        SampleObject::new(&id, 1).write(root.storage(), &id);
        let object = root.object(&id.into()).unwrap();
        let head = object.inventory().head();
        VersionProperties::record(&object, head, text.parse().unwrap(), None).unwrap();
    }
    root
}

fn query(conditions: &[&str]) -> Query {
    let mut query = Query::new();
    for text in conditions {
        query = query.and(text.parse().unwrap());
    }
    query
}

fn search(root: &StorageRoot, conditions: &[&str]) -> Vec<Result<Match>> {
    query(conditions).iter(root, &Scan::new()).collect()
}

#[test]
fn only_matching_versions_come_and_in_order() {
    let root = root(&[r#"{"n":3}"#, r#"{"n":1}"#, "{}", r#"{"n":2}"#]);
    let found: Result<Vec<_>> = search(&root, &["n>1"]).into_iter().collect();
    assert_eq!(
        serde_json::to_string(&found.unwrap()).unwrap(),
        r#"[{"id":"0","version":"v1","properties":{"n":3}},{"id":"3","version":"v1","properties":{"n":2}}]"#
    );
}

#[test]
fn a_version_without_an_entry_is_an_error_and_the_search_goes_on() {
    let root = root(&[r#"{"n":1}"#, r#"{"n":1}"#]);
    SampleObject::new("0", 2).write(root.storage(), "0");
    let results = search(&root, &["n=1"]);
    let [Ok(_), Err(Error::Damaged(findings)), Ok(_)] = &results[..] else {
        panic!("{results:?}");
    };
    assert_eq!(findings[0].code(), &codes::MISSING_ENTRY);
}

#[test]
fn a_value_without_an_order_is_an_error_unless_its_version_is_ruled_out() {
    let root = root(&[r#"{"due":"unknown","n":1}"#]);
    let results = search(&root, &["due<2030-01-01", "n=1"]);
    let [Err(error)] = &results[..] else {
        panic!("{results:?}");
    };
    assert!(error.to_string().contains(r#"due is "unknown""#), "{error}");
    assert!(search(&root, &["due<2030-01-01", "n=2"]).is_empty());
}

#[test]
fn the_matches_of_an_object_serialize() {
    let root = root(&[r#"{"n":2}"#, r#"{"n":"x"}"#]);
    let mut lines = Vec::new();
    let sink = |matches: Result<_>| {
        lines.push(serde_json::to_string(&matches.unwrap()).unwrap());
        ControlFlow::Continue(())
    };
    let more = Condition::greater("n".parse().unwrap(), 1_u64);
    Query::new()
        .and(more)
        .run(&root, &Scan::new(), sink)
        .unwrap();
    assert_eq!(
        lines,
        [
            r#"{"id":"0","versions":{"v1":{"n":2}},"unknown":[],"unordered":[],"mistyped":[]}"#,
            r#"{"id":"1","versions":{},"unknown":[],"unordered":[{"version":"v1","name":"n","value":"x"}],"mistyped":[]}"#,
        ]
    );
}
