//! What an import accepts, and that an export comes back unchanged.

use std::collections::BTreeSet;

use ocfl_ext::table::CsvWriter;
use ocfl_ext::{Archive, Scan};
use ocfl_ext_core::Versions;
use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::testing::{SampleObject, files};

use crate::archives::{head, import, open, plain, registered, store};

const IDS: [&str; 3] = ["=a", "b, \"c\"", " 'd"];

pub fn text(random: &mut fastrand::Rng) -> String {
    let pieces = [
        "=", "+", "-", "@", "'", "\"", ",", ";", "\t", "\n", "\r", " ", ".", "\\", "é", "1.10",
        "007", "true", "id", "version", "[", "{}", "null", "A", "a",
    ];
    (0..random.usize(..4))
        .map(|_| *random.choice(&pieces).unwrap())
        .collect()
}

pub fn any_value(random: &mut fastrand::Rng, depth: u8) -> Value {
    match random.u8(..if depth < 2 { 8 } else { 6 }) {
        0 => random
            .choice([
                "1.10",
                "-5",
                "1e3",
                "123456789012345678901234567890",
                "true",
                "null",
            ])
            .unwrap()
            .parse()
            .unwrap(),
        6 => (0..random.usize(..3))
            .map(|_| any_value(random, depth + 1))
            .collect(),
        7 => Value::Object(
            (0..random.usize(..3))
                .map(|_| (text(random), any_value(random, depth + 1)))
                .collect(),
        ),
        _ => text(random).into(),
    }
}

/// CSV and JSON Lines of the whole archive.
fn export(archive: &Archive) -> [Vec<u8>; 2] {
    let versions = |id: &str| {
        archive
            .get(&id.into(), Versions::All)
            .unwrap()
            .into_iter()
            .map(move |(version, properties)| (id.to_owned(), version, properties))
            .collect::<Vec<_>>()
    };
    let rows: Vec<_> = IDS.into_iter().flat_map(versions).collect();
    let columns: BTreeSet<_> = rows
        .iter()
        .flat_map(|(_, _, properties)| properties.leaves())
        .map(|(name, _)| name)
        .collect();
    let (mut csv, mut lines) = (Vec::new(), String::new());
    let mut writer = CsvWriter::new(&mut csv, &Vec::from_iter(columns)).unwrap();
    for (id, version, properties) in &rows {
        writer
            .write_row(&id.as_str().into(), *version, properties)
            .unwrap();
        lines += &format!(
            "{{\"id\":{},\"version\":\"{version}\",\"properties\":{properties}}}\n",
            Value::from(id.as_str())
        );
    }
    [csv, lines.into_bytes()]
}

#[test]
fn an_export_imports_as_a_no_op_whatever_is_stored() {
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let storage = if seed % 2 == 0 {
            plain(IDS)
        } else {
            registered(IDS)
        };
        for id in &IDS[..2] {
            let mut entry = || {
                Value::Object(
                    (0..random.usize(..6))
                        .map(|_| (text(&mut random), any_value(&mut random, 0)))
                        .collect(),
                )
            };
            store(
                &storage,
                id,
                &Map::from_iter([("v1", entry()), ("v2", entry())]).to_string(),
            );
        }
        let (archive, before) = (open(storage.clone()), files(&storage));
        for file in export(&archive) {
            assert_eq!(
                import(&archive, &file),
                Ok(0),
                "seed {seed}\n{}",
                String::from_utf8_lossy(&file)
            );
        }
        assert_eq!(files(&storage), before);
    }
}

#[test]
fn an_export_rebuilds_registered_properties_in_another_root() {
    for seed in 0..60 {
        let (mut random, storage) = (fastrand::Rng::with_seed(seed), registered(IDS));
        for id in IDS {
            let mut word = || {
                Value::from((text(&mut random) + "x" + &text(&mut random)).replace("\r\n", "\n"))
            };
            let entry = format!(
                r#"{{"note":{},"size":-1.10,"open":false,"tags":[{},{}],"deaccessioned":{{"reason":{}}}}}"#,
                word(),
                word(),
                word(),
                word()
            );
            store(&storage, id, &format!(r#"{{"v1":{{}},"v2":{entry}}}"#));
        }
        let original = open(storage);
        for file in export(&original) {
            let copy = open(registered(IDS));
            assert_eq!(import(&copy, &file), Ok(3));
            for id in IDS {
                assert_eq!(
                    copy.get(&(*id).into(), Versions::All).unwrap(),
                    original.get(&(*id).into(), Versions::All).unwrap()
                );
            }
        }
    }
}

#[test]
fn one_bad_row_in_10_000_writes_nothing_and_is_named() {
    let storage = registered([]);
    for number in 0..1000 {
        SampleObject::new(&format!("o{number}"), 10).write(&storage, &format!("o{number}"));
    }
    let (archive, before) = (open(storage.clone()), files(&storage));
    let rows = (0..10_000).map(|row| {
        format!(
            "o{},{},{}\n",
            row / 10,
            row % 10 + 1,
            if row == 7654 { "many" } else { "5" }
        )
    });
    let problems = import(
        &archive,
        format!("id,version,size\n{}", rows.collect::<String>()),
    )
    .unwrap_err();
    assert_eq!(
        Vec::from_iter(
            problems
                .iter()
                .map(|problem| (problem.row, problem.column.as_deref()))
        ),
        [(Some(7656), Some("size"))]
    );
    assert_eq!(files(&storage), before);
}

#[test]
fn every_bad_row_is_listed_with_its_column() {
    let archive = open(registered(["a", "b", "c"]));
    let file = "id,version,note,size,packagingFormat,deaccessioned,nte\n\
        a,,one,,,,\n\
        a,v2,two,,,,\n\
        a,2,one,,,,\n\
        nowhere,,x,,,,\n\
        b,v3,x,,,,\n\
        b,last,x,,,,\n\
        ,,x,,,,\n\
        b,1,,big,Zip/1,,\n\
        c,1,,,,{},\n\
        c,2,,,,,x\n\
        c,2,,,,,,extra\n";
    let problems = import(&archive, file).unwrap_err();
    let places: Vec<_> = problems
        .iter()
        .map(|problem| {
            format!(
                "{} {}",
                problem.row.unwrap(),
                problem.column.as_deref().unwrap()
            )
        })
        .collect();
    assert_eq!(
        places,
        [
            "3 note",
            "5 id",
            "6 version",
            "7 version",
            "8 id",
            "9 size",
            "9 packagingFormat",
            "10 deaccessioned.reason",
            "11 nte",
            "12 8"
        ]
    );
    assert!(
        problems[0].message.contains("conflicts with row 2")
            && problems[8].message.contains("did you mean \"note\"")
    );
}

#[test]
fn an_empty_cell_leaves_its_value_and_a_second_run_changes_nothing() {
    let storage = registered(["a"]);
    store(
        &storage,
        "a",
        r#"{"v1":{},"v2":{"note":"kept","size":1.50}}"#,
    );
    let (archive, file) = (open(storage), "id,note,size,tags\na,,1.5,one\n");
    assert_eq!(
        [import(&archive, file), import(&archive, file)],
        [Ok(1), Ok(0)]
    );
    assert_eq!(
        head(&archive, "a"),
        r#"{"note":"kept","size":1.50,"tags":["one"]}"#
    );
}

#[test]
fn a_dry_run_shows_the_changes_and_writes_nothing() {
    let storage = registered(["a"]);
    let (archive, before) = (open(storage.clone()), files(&storage));
    let (writer, mut changes) = (archive.writer(ocfl_ext::WriteMode::DryRun), 0);
    let plan = writer
        .plan_import(
            &ocfl_ext::table::Table::read(b"id,note\na,x", None).unwrap(),
            &Scan::new(),
        )
        .unwrap();
    let count = |outcome: ocfl_ext::Result<ocfl_ext::version_properties::Outcome>| {
        changes += outcome.unwrap().changes.len();
        std::ops::ControlFlow::Continue(())
    };
    writer.import(&plan, &Scan::new(), count).unwrap();
    assert_eq!((changes, files(&storage)), (3, before));
}

#[test]
fn a_shard_would_leave_rows_out_and_is_refused() {
    let (archive, table) = (
        open(registered(["o"])),
        ocfl_ext::table::Table::read(b"id,note\no,x\n", None).unwrap(),
    );
    let (writer, shard) = (
        archive.writer(ocfl_ext::WriteMode::Write),
        Scan::new().shard("1/2".parse().unwrap()),
    );
    assert!(matches!(
        writer.plan_import(&table, &shard),
        Err(ocfl_ext::ImportError::Failed(ocfl_ext::Error::Refused(..)))
    ));
    let plan = writer.plan_import(&table, &Scan::new()).unwrap();
    assert!(
        writer
            .import(&plan, &shard, |_| std::ops::ControlFlow::Continue(()))
            .is_err()
    );
}

#[test]
fn a_row_may_be_repeated_any_number_of_times() {
    let archive = open(registered(["o"]));
    assert_eq!(
        import(&archive, "id,note\n".to_owned() + &"o,x\n".repeat(50_000)),
        Ok(1)
    );
    assert_eq!(head(&archive, "o"), r#"{"note":"x"}"#);
}
