//! Records a struct, reads it back, searches, and prints findings as JSON.
//!
//! `cargo run --example record_and_search -- ROOT ID` writes to the newest version of that object.

use std::io::{self, Write};

use anyhow::Context;
use ocfl_object_version_properties::history::Run;
use ocfl_object_version_properties::search::{Condition, Query};
use ocfl_object_version_properties::{
    KeyPath, Map, ObjectId, Result, Scan, StorageRoot, Update, VersionProperties, WriteMode,
};
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
struct Facts {
    pages: u32,
    /// `None` is left out of what is recorded, so it does not undo a deaccession.
    deaccessioned: Option<Deaccession>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Deaccession {
    reason: String,
}

fn main() -> anyhow::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let (Some(root), Some(id)) = (arguments.next(), arguments.next()) else {
        anyhow::bail!("usage: record_and_search ROOT ID");
    };
    run(&StorageRoot::open(root)?, &id.into(), &mut io::stdout())
}

fn run(root: &StorageRoot, id: &ObjectId, out: &mut impl Write) -> anyhow::Result<()> {
    let object = root.object(id)?;
    let head = object.inventory().head();

    let facts = Facts {
        pages: 12,
        deaccessioned: None,
    };
    let update = Update::new().merge(head, Map::from_serialize(&facts)?);
    Run::new().update(&object, &update, None, WriteMode::Write)?;

    let stored = VersionProperties::open(&object)?.context("no properties")?;
    let facts: Facts = stored.get(head)?.deserialize_into()?;
    writeln!(out, "{facts:?}")?;

    let query = Query::new().and(Condition::greater(KeyPath::new("pages"), 9_u64));
    let found = query.iter(root, &Scan::new()).collect::<Result<Vec<_>>>()?;
    writeln!(out, "versions with over 9 pages: {}", found.len())?;

    for finding in VersionProperties::validate(&object, None)?.findings {
        writeln!(out, "{}", Map::from_serialize(&finding)?)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use ocfl_ext_core::storage::MemoryStorage;
    use ocfl_ext_core::testing::{SampleObject, put};

    use super::*;

    #[test]
    fn it_records_reads_searches_and_reports_and_keeps_a_deaccession() -> anyhow::Result<()> {
        let storage = MemoryStorage::new();
        put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
        SampleObject::new("o", 2).write(&storage, "o");
        let root = StorageRoot::new(storage)?;
        let deaccession = r#"{"deaccessioned": {"reason": "torn"}}"#.parse()?;
        let object = root.object(&"o".into())?;
        let update = Update::new().merge(object.inventory().head(), deaccession);
        Run::new().update(&object, &update, None, WriteMode::Write)?;
        put(
            root.storage(),
            "o/extensions/object-version-properties/stray.txt",
            "",
        );

        let mut out = Vec::new();
        run(&root, &"o".into(), &mut out)?;

        let out = String::from_utf8(out)?;
        let [facts, found, finding] = out.lines().collect::<Vec<_>>()[..] else {
            anyhow::bail!("not three lines: {out}");
        };
        assert_eq!(
            facts,
            r#"Facts { pages: 12, deaccessioned: Some(Deaccession { reason: "torn" }) }"#
        );
        assert_eq!(found, "versions with over 9 pages: 1");
        assert!(finding.parse::<Map>()?.contains_key("code"));
        assert!(finding.contains("stray.txt"), "{finding}");
        Ok(())
    }
}
