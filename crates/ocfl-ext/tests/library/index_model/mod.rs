//! An index answers as a scan does, on random roots and through random changes.

mod world;

use std::ops::ControlFlow::Continue;
use std::time::Duration;

use ocfl_ext::{Archive, Query, Scan, Shard, Value};
use ocfl_ext_core::{Algorithm, Sidecar};

use self::world::{IDS, OPERATORS, REGISTRIES, REGISTRY_FILE, VALUES, World};
use crate::archives::properties_file;
use crate::sampling::sample;

fn with_fresh_index(world: &World) -> Archive {
    let archive = world.with_index();
    let index = archive.index().unwrap();
    index.refresh(&Scan::new(), |_| Continue(())).unwrap();
    archive
}

fn run(seed: u64) {
    let mut world = World::new(seed);
    let mut telling = 0;
    for _ in 0..6 {
        // Only a file that is not brand new gets a stamp.
        std::thread::sleep(Duration::from_millis(60));
        let archive = with_fresh_index(&world);
        let index = archive.index().unwrap();
        let verified = index.verify(&Scan::new(), |_| Continue(())).unwrap();
        assert_eq!(verified.added + verified.changed + verified.removed, 0);
        telling += world.compare_answers(false);
        if world.random.u8(..3) == 0 {
            world.change_registry();
            world.compare_answers(true);
        }
        for _ in 0..world.random.u8(1..4) {
            world.change();
        }
    }
    assert!(telling > 10, "only {telling} searches found anything");
}

#[test]
fn an_index_answers_as_a_scan_does() {
    // A run mostly waits, so several go side by side.
    for seeds in Vec::from_iter(sample((0..28).chain(100..128), 0)).chunks(8) {
        std::thread::scope(|scope| {
            for &seed in seeds {
                scope.spawn(move || run(seed));
            }
        });
    }
}

/// Every stored value against every operand, so that no bound is too tight by chance.
#[test]
fn narrowing_loses_no_value() {
    let mut world = World::new(1);
    for id in IDS {
        world.remove(id);
    }
    for (number, value) in VALUES.iter().enumerate() {
        let id = format!("o{number}");
        world.store_inventory(&id, &id, 1);
        let text = format!(
            r#"{{"v1": {{"note": {value}, "size": {value}, "open": {value}, "due": {value}}}}}"#
        );
        let sidecar = Sidecar::of(text.as_bytes(), Algorithm::Sha512)
            .to_text("object_version_properties.json");
        world.write(&properties_file(&id), text.as_bytes());
        world.write(
            &format!("{}.sha512", properties_file(&id)),
            sidecar.as_bytes(),
        );
    }
    let archive = with_fresh_index(&world);
    let (plain, scan) = (world.archive(), Scan::new().jobs(1.try_into().unwrap()));
    let compare = |name: &str| {
        for value in VALUES {
            let operand = value.parse::<Value>().unwrap().to_plain_text();
            for operator in sample(OPERATORS.iter(), operand.len()) {
                let Ok(condition) = format!("{name}{operator}{operand}").parse() else {
                    continue;
                };
                let query = Query::new().and(condition);
                let expected = world.answer(&plain, &query, &scan, None);
                assert_eq!(
                    world.answer(&archive, &query, &scan, None),
                    expected,
                    "{query:?}"
                );
            }
        }
    };
    compare("note");
    let config = format!(
        r#"{{"extensionName": "property-registry", "propertyRegistry": {}}}"#,
        REGISTRIES[0]
    );
    world.write(REGISTRY_FILE, config.as_bytes());
    for name in ["due", "size", "open", "note"] {
        compare(name);
    }
}

#[test]
fn shards_of_an_index_are_those_of_a_scan() {
    let world = World::new(1);
    let archive = with_fresh_index(&world);
    for number in 1..=3 {
        let scan = Scan::new().shard(Shard::new(number, 3).unwrap());
        for count_by in [None, Some("size")] {
            let expected = world.answer(&world.archive(), &Query::new(), &scan, count_by);
            assert_eq!(
                world.answer(&archive, &Query::new(), &scan, count_by),
                expected
            );
        }
    }
}
