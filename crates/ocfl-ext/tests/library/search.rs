//! Searching, against a brute-force reading of the same files.

use std::ops::ControlFlow;

use ocfl_ext::version_properties::search::Query;
use ocfl_ext::{Archive, Error, Scan};
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::testing::put;
use serde_json::{Value, json};

use crate::archives::{open, properties_file, registered, store};
use crate::sampling::sample;

fn query(conditions: &[&str]) -> Query {
    conditions
        .iter()
        .fold(Query::new(), |query, text| query.and(text.parse().unwrap()))
}

/// The matches, and the objects that could not be searched in full.
fn search(archive: &Archive, query: &Query, jobs: usize) -> Result<(Vec<String>, usize), Error> {
    let (mut found, mut gaps) = (Vec::new(), 0);
    archive.search(
        query,
        &Scan::new().jobs(jobs.try_into().unwrap()),
        |result| {
            gaps += usize::from(
                !result
                    .as_ref()
                    .is_ok_and(|matches| matches.unknown.is_empty()),
            );
            if let Ok(matches) = &result {
                found.extend(
                    matches
                        .versions
                        .iter()
                        .map(|(version, _)| format!("{} {version}", matches.id)),
                );
            }
            ControlFlow::Continue(())
        },
    )?;
    Ok((found, gaps))
}

fn random_properties(random: &mut fastrand::Rng) -> Value {
    let year = random.choice([1999, 2010, 2900]).unwrap();
    let candidates = [
        ("size", json!(random.u32(..200))),
        ("open", json!(random.bool())),
        ("note", json!(format!("n{}", random.u32(..50)))),
        (
            "end-date",
            json!(format!("{year}-0{}-15T10:00:00Z", random.u32(1..10))),
        ),
        (
            "tags",
            json!([
                format!("t{}", random.u32(..5)),
                format!("t{}", random.u32(..5))
            ]),
        ),
        (
            "deaccessioned",
            json!({"reason": random.choice(["lost", "wrong"])}),
        ),
    ];
    candidates
        .into_iter()
        .filter(|_| random.u8(..3) == 0)
        .collect()
}

#[test]
fn every_kind_of_condition_agrees_with_brute_force_on_thousands_of_objects() {
    let (storage, mut random, mut rows) = (registered([]), fastrand::Rng::with_seed(4), Vec::new());
    for id in sample(0..20_000, 0).map(|number| format!("{:03}/{number:05}", number / 100)) {
        let inventory = json!({"id": id, "digestAlgorithm": "sha512", "head": "v2", "versions": {"v1": {}, "v2": {}}});
        storage
            .insert(&format!("{id}/0=ocfl_object_1.1"), "")
            .and(storage.insert(&format!("{id}/inventory.json"), inventory.to_string()))
            .unwrap();
        let mut file = json!({"v1": {}, "v2": {}});
        if random.u8(..10) > 0 {
            // Sometimes there is an entry for a version that was rolled back.
            file = ["v1", "v2", "v3"][..if random.u8(..200) == 0 { 3 } else { 2 }]
                .iter()
                .map(|version| (*version, random_properties(&mut random)))
                .collect();
            store(&storage, &id, &file.to_string());
        }
        rows.extend(["v1", "v2"].map(|version| (format!("{id} {version}"), file[version].clone())));
    }
    type Oracle = fn(&str, &Value) -> bool;
    let cases: [(Query, Oracle); 9] = [
        (query(&["deaccessioned"]), |_, p| {
            p.get("deaccessioned").is_some()
        }),
        (query(&["deaccessioned.reason=lost"]), |_, p| {
            p["deaccessioned"]["reason"] == "lost"
        }),
        (query(&["note!=n7"]), |_, p| {
            p["note"].as_str().is_some_and(|note| note != "n7")
        }),
        (query(&["size>9", "size<=100"]), |_, p| {
            p["size"]
                .as_u64()
                .is_some_and(|size| size > 9 && size <= 100)
        }),
        (
            query(&["end-date<today", "end-date>=2010-05-15T11:00:00+01:00"]),
            |_, p| {
                p["end-date"]
                    .as_str()
                    .is_some_and(|date| ("2010-05".."2900").contains(&date))
            },
        ),
        (query(&["note~^n[12]$"]), |_, p| {
            p["note"] == "n1" || p["note"] == "n2"
        }),
        (query(&["tags=t3"]), |_, p| {
            p["tags"][0] == "t3" || p["tags"][1] == "t3"
        }),
        (query(&["open=true"]), |_, p| p["open"] != false),
        (
            query(&[]).without(KeyPath::new("open")).head_only(),
            |name, p| name.ends_with("v2") && p.get("open").is_none(),
        ),
    ];
    let archive = open(storage);
    for (query, holds) in cases {
        let expected: Vec<_> = rows
            .iter()
            .filter(|(name, properties)| holds(name, properties))
            .map(|(name, _)| name.clone())
            .collect();
        assert!(expected.len() > rows.len() / 400 && expected.len() < rows.len());
        for jobs in [1, 8] {
            assert!(
                search(&archive, &query, jobs).unwrap() == (expected.clone(), 0),
                "{query:?} on {jobs} threads"
            );
        }
    }
}

#[test]
fn a_slip_is_refused_and_a_gap_is_reported() {
    let storage = registered(["damaged", "behind", "sound"]);
    for (id, text) in [
        ("damaged", r#"{"v1":{},"v2":{}}"#),
        ("behind", r#"{"v1":{"note":"x"}}"#),
        ("sound", r#"{"v1":{},"v2":{"note":"x"}}"#),
    ] {
        store(&storage, id, text);
    }
    put(
        &storage,
        &properties_file("damaged"),
        r#"{"v1":{"note":"x"},"v2":{}}"#,
    );
    let archive = open(storage);
    assert_eq!(
        search(&archive, &query(&["note"]), 2).unwrap(),
        (vec!["behind v1".to_owned(), "sound v2".to_owned()], 2)
    );
    for (slip, words) in [
        (query(&["deacessioned"]), "\"deaccessioned\"?"),
        (query(&[]).without(KeyPath::new("nte")), "\"note\"?"),
        (query(&["size>big"]), "number"),
        (query(&["deaccessioned=true"]), "object"),
    ] {
        assert!(
            search(&archive, &slip, 1)
                .unwrap_err()
                .to_string()
                .contains(words),
            "{slip:?}"
        );
    }
}
