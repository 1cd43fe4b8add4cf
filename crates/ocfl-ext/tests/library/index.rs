//! What a refresh reads, and what it leaves when it fails.

use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;
use std::time::Duration;

use ocfl_ext::index::{Index, IndexSummary};
use ocfl_ext::{Archive, Error, Query, Refusal, Scan, StorageRoot, Versions, WriteMode};
use ocfl_ext_core::storage::MemoryStorage;
use ocfl_ext_core::testing::{Fault, FaultyStorage, SampleObject, put};
use ocfl_ext_s3::{S3Options, S3Storage};

use crate::archives::{open, plain, store};

fn indexed(archive: Archive, folder: &Path) -> Archive {
    let index = Index::new(folder.join("index"), archive.root()).unwrap();
    archive.with_index(index).unwrap()
}

fn refresh(archive: &Archive) -> ocfl_ext::Result<IndexSummary> {
    let scan = Scan::new().jobs(1.try_into().unwrap());
    archive.index().unwrap().refresh(&scan, |_| Continue(()))
}

fn found(archive: &Archive, condition: &str) -> ocfl_ext::Result<Vec<String>> {
    let query = Query::new().and(condition.parse().unwrap()).head_only();
    let matches = archive.find(&query, &Scan::new())?.into_iter();
    matches.map(|found| Ok(found?.id.to_string())).collect()
}

fn shelve(storage: &MemoryStorage, shelf: &str) {
    for id in ["a", "b", "c"] {
        store(
            storage,
            id,
            &format!(r#"{{"v1": {{}}, "v2": {{"shelf": "{shelf}"}}}}"#),
        );
    }
}

#[test]
fn on_s3_a_refresh_fetches_only_what_changed_and_a_search_no_object() {
    let folder = tempfile::tempdir().unwrap();
    let bucket = S3Storage::in_memory(&S3Options::default().single_writer(true)).unwrap();
    put(&bucket, "0=ocfl_1.1", "ocfl_1.1\n");
    let archive = || indexed(open(bucket.clone()), folder.path());
    let set = |id: &str, assignment: &str| {
        let writer = open(bucket.clone()).writer(WriteMode::Write);
        writer
            .set(&id.into(), Versions::Head, &[assignment.parse().unwrap()])
            .unwrap();
    };
    for number in 0..20 {
        SampleObject::new(&format!("o{number}"), 1).write(&bucket, &format!("o{number}"));
        set(&format!("o{number}"), "shelf=A");
    }
    let requests = |work: &dyn Fn()| {
        let before = bucket.requests();
        work();
        bucket.requests() - before
    };
    // The bucket's times may be whole seconds.
    std::thread::sleep(Duration::from_millis(2100));
    let building = requests(&|| assert_eq!(refresh(&archive()).unwrap().added, 20));
    let idle = requests(&|| assert_eq!(refresh(&archive()).unwrap().changed, 0));
    assert!(
        idle < 12 && building <= idle + 3 * 20 + 4,
        "{idle} {building}"
    );
    set("o7", "shelf=B");
    let one_changed = requests(&|| assert_eq!(refresh(&archive()).unwrap().changed, 1));
    assert_eq!(one_changed, idle + 3);
    let searching = requests(&|| assert_eq!(found(&archive(), "shelf=A").unwrap().len(), 19));
    assert!(searching < 12, "{searching}");
}

#[test]
fn whatever_a_refresh_cannot_read_is_a_gap_until_the_next() {
    for step in 0.. {
        let folder = tempfile::tempdir().unwrap();
        let storage = plain(["a", "b", "c"]);
        let archive = indexed(open(storage.clone()), folder.path());
        shelve(&storage, "old");
        refresh(&archive).unwrap();
        shelve(&storage, "new");
        let faulty = FaultyStorage::new(storage.clone(), Fault::Stop, step);
        let Ok(root) = StorageRoot::new(faulty.clone()) else {
            continue;
        };
        match refresh(&indexed(Archive::new(root), folder.path())) {
            Err(_) => assert_eq!(found(&archive, "shelf=old").unwrap().len(), 3),
            Ok(summary) if summary.failed > 0 => assert!(found(&archive, "shelf=new").is_err()),
            Ok(_) => assert_eq!(found(&archive, "shelf=new").unwrap().len(), 3),
        }
        refresh(&archive).unwrap();
        assert_eq!(found(&archive, "shelf=new").unwrap().len(), 3);
        if !faulty.has_struck() {
            assert!(step > 15);
            break;
        }
    }
}

#[test]
fn a_search_during_a_refresh_gets_the_old_answer_and_so_it_stays_if_that_ends_early() {
    let folder = tempfile::tempdir().unwrap();
    let storage = plain(["a", "b", "c"]);
    let archive = indexed(open(storage.clone()), folder.path());
    let index = archive.index().unwrap();
    shelve(&storage, "old");
    let unbuilt = index.refresh(&Scan::new(), |_| {
        let during = found(&archive, "shelf");
        assert!(matches!(
            during,
            Err(Error::Refused(Refusal::IndexOutdated, _))
        ));
        Break(())
    });
    assert!(matches!(unbuilt, Err(Error::Interrupted)));

    refresh(&archive).unwrap();
    let refreshed = index.refreshed().unwrap();
    shelve(&storage, "new");
    for last_step in 1..=3 {
        let mut steps = 0;
        let result = index.refresh(&Scan::new(), |_| {
            assert_eq!(found(&archive, "shelf=old").unwrap().len(), 3);
            steps += 1;
            if steps == last_step {
                Break(())
            } else {
                Continue(())
            }
        });
        assert!(matches!(result, Err(Error::Interrupted)));
        assert_eq!(index.refreshed().unwrap(), refreshed);
    }
    assert_eq!(refresh(&archive).unwrap().changed, 3);
    assert!(index.refreshed().unwrap().compare(refreshed).is_gt());
}

#[test]
fn the_views_have_who_made_each_version_and_a_row_for_each_value() {
    let folder = tempfile::tempdir().unwrap();
    let storage = plain(["a", "b"]);
    let inventory = |id: &str, message: &str| {
        let versions = format!(
            r#"{{"v1": {{"user": {{"name": "Zo\u00eb", "address": "mailto:z@example.org"}}, "message": {message}, "created": "2020"}}, "v2": {{"user": 7}}}}"#
        );
        let text = format!(
            r#"{{"id": "{id}", "digestAlgorithm": "sha512", "head": "v2", "versions": {versions}}}"#
        );
        storage
            .insert(&format!("{id}/inventory.json"), text)
            .unwrap();
    };
    inventory("a", r#""First""#);
    // Half a character. A search passes over it, so the index must too.
    inventory("b", r#""\ud800""#);
    store(
        &storage,
        "a",
        r#"{"v1": {"n": 1.50, "tags": ["x", "x"], "a.b": {"c": true, "d": {}}, "none": []}}"#,
    );
    assert_eq!(
        refresh(&indexed(open(storage), folder.path()))
            .unwrap()
            .failed,
        0
    );

    let connection = rusqlite::Connection::open(folder.path().join("index")).unwrap();
    let rows = |columns: &str, view: &str| -> Vec<String> {
        let sql = format!("SELECT json_array({columns}) FROM {view} ORDER BY 1");
        let mut select = connection.prepare(&sql).unwrap();
        select
            .query_map([], |row| row.get(0))
            .unwrap()
            .map(Result::unwrap)
            .collect()
    };
    assert_eq!(
        rows("id, path, head", "objects"),
        [r#"["a","a","v2"]"#, r#"["b","b","v2"]"#]
    );
    assert_eq!(
        rows(
            "id, version, number, is_head, created, user_name, user_address, message, properties ->> 'n', properties IS NULL",
            "versions"
        ),
        [
            r#"["a","v1",1,0,"2020","Zoë","mailto:z@example.org","First",1.5,0]"#,
            r#"["a","v2",2,1,null,null,null,null,null,1]"#,
            r#"["b","v1",1,0,"2020",null,null,null,null,0]"#,
            r#"["b","v2",2,1,null,null,null,null,null,0]"#,
        ]
    );
    assert_eq!(
        rows(
            "name, value",
            "properties WHERE id = 'a' AND version = 'v1'"
        ),
        [
            r#"["a\\.b.c",1]"#,
            r#"["a\\.b.d","{}"]"#,
            r#"["n",1.5]"#,
            r#"["tags","x"]"#,
            r#"["tags","x"]"#
        ]
    );
    assert_eq!(
        rows("id, message LIKE '%v2 has no entry%'", "gaps"),
        [r#"["a",1]"#]
    );
}
