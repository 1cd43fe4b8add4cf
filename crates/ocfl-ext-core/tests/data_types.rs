//! The types as other programs use them: through serde, as streams and as iterators.

use std::ops::ControlFlow;
use std::sync::mpsc;

use ocfl_ext_core::json::{self, Map, Value};
use ocfl_ext_core::storage::{MemoryStorage, StorageError};
use ocfl_ext_core::testing::{SampleObject, put};
use ocfl_ext_core::{
    Algorithm, Digest, Error, Results, Scan, Sidecar, StoragePath, StorageRoot, VersionName, codes,
};
use serde::{Deserialize, Serialize};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Facts {
    shelf: String,
    deaccessioned: Option<Reason>,
    pages: u32,
    earlier: Vec<Reason>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Reason {
    why: Option<String>,
}

#[test]
fn a_struct_keeps_its_order_and_leaves_out_none_at_every_depth() {
    let facts = Facts {
        shelf: "B".into(),
        deaccessioned: None,
        pages: 3,
        earlier: vec![Reason { why: None }],
    };
    let map = Map::from_serialize(&facts).unwrap();
    assert_eq!(map.to_string(), r#"{"shelf":"B","pages":3,"earlier":[{}]}"#);
    assert_eq!(map.deserialize_into::<Facts>().unwrap(), facts);
    assert!(json::to_value(&facts).unwrap()["deaccessioned"].is_null());
    assert!(Map::from_serialize(&[1, 2]).is_err());
    assert!(json::to_value(&f64::NAN).is_err());
    assert!(Value::try_from(f64::INFINITY).is_err());
}

#[test]
fn a_map_keeps_its_order_through_serde_json_and_its_digits_through_ours() {
    let text = r#"{"z":1,"a":{"y":true,"b":[null,"x"]}}"#;
    let map: Map = serde_json::from_str(text).unwrap();
    assert_eq!(serde_json::to_string(&map).unwrap(), text);

    let text = r#"{"price":1.10,"large":123456789012345678901234567890}"#;
    let map: Map = text.parse().unwrap();
    assert_eq!(json::to_value(&map).unwrap().to_string(), text);
}

#[test]
fn names_and_digests_are_text_to_serde() {
    let version: VersionName = serde_json::from_str(r#""v007""#).unwrap();
    assert_eq!(serde_json::to_string(&version).unwrap(), r#""v007""#);
    assert!(serde_json::from_str::<StoragePath>(r#""../up""#).is_err());
    let digest = Algorithm::Blake2b512.digest(b"x");
    let text = serde_json::to_string(&digest).unwrap();
    assert_eq!(serde_json::from_str::<Digest>(&text).unwrap(), digest);
}

#[test]
fn prefixes_of_folders_sort_as_their_keys_do() {
    let mut prefixes =
        ["a0", "a/b", "a", "a-b", "."].map(|path| path.parse::<StoragePath>().unwrap().to_prefix());
    prefixes.sort();
    assert_eq!(prefixes, ["", "a-b/", "a/", "a/b/", "a0/"]);
}

#[test]
fn a_finding_in_json_text_has_its_line_and_column() {
    let finding = &json::parse(b"{\n  oops").findings[0];
    let serialized = serde_json::to_value(finding).unwrap();
    assert_eq!(serialized["code"], "C001");
    assert_eq!(serialized["line"], 2);
    assert_eq!(serialized["column"], 3);
}

#[test]
fn a_file_is_verified_against_its_sidecar() {
    let content = "x".repeat(300_000);
    let streamed = Algorithm::Sha256.digest_reader(content.as_bytes()).unwrap();
    assert_eq!(streamed, Algorithm::Sha256.digest(content.as_bytes()));

    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    let root = StorageRoot::new(storage.clone()).unwrap();
    let fault = || {
        let error = root
            .verify(&"a.txt".parse().unwrap(), Algorithm::Sha256)
            .err()?;
        Some(error.into_findings().unwrap()[0].code())
    };
    put(&storage, "a.txt", &content);
    assert_eq!(fault(), Some(&codes::SIDECAR_MISSING));
    put(
        &storage,
        "a.txt.sha256",
        Sidecar::of(content.as_bytes(), Algorithm::Sha256).to_text("a.txt"),
    );
    assert_eq!(fault(), None);
    put(&storage, "a.txt", "other");
    assert_eq!(fault(), Some(&codes::SIDECAR_MISMATCH));
}

#[test]
fn objects_come_in_order_and_an_error_does_not_end_them() {
    let storage = MemoryStorage::new();
    put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    for id in ["c", "a", "b"] {
        SampleObject::new(id, 1).write(&storage, id);
    }
    put(&storage, "b/inventory.json", "{");
    let objects = StorageRoot::new(storage).unwrap().objects(&Scan::new());
    let ids: Vec<_> = objects
        .map(|object| Some(object.ok()?.id().to_string()))
        .collect();
    assert_eq!(ids, [Some("a".into()), None, Some("c".into())]);
}

#[test]
fn a_job_runs_a_bounded_way_ahead_and_stops_when_its_results_are_dropped() {
    let (sender, sent_in_all) = mpsc::channel();
    let mut results = Results::spawn(move |sink| {
        let mut sent = 0;
        while sink(Ok(sent)) == ControlFlow::Continue(()) {
            sent += 1;
        }
        sender.send(sent).unwrap();
        Ok(())
    });
    assert_eq!(results.next().unwrap().unwrap(), 0);
    drop(results);
    assert!(sent_in_all.try_recv().unwrap() <= 257);

    let mut failed = Results::<()>::spawn(|_| Err(Error::Interrupted));
    assert!(matches!(failed.next(), Some(Err(Error::Interrupted))));
    assert!(failed.next().is_none());
}

#[test]
fn a_storage_error_keeps_its_io_error() {
    let error = Error::from(StorageError::io(
        &StoragePath::root(),
        std::io::ErrorKind::StorageFull.into(),
    ));
    let source = std::error::Error::source(&error).unwrap();
    assert_eq!(
        source.downcast_ref::<std::io::Error>().unwrap().kind(),
        std::io::ErrorKind::StorageFull
    );
}
