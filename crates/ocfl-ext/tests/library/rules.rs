//! What changes between the check of a write and the write itself.

use std::ops::ControlFlow;

use ocfl_ext::property_registry::Rule;
use ocfl_ext::table::{SheetExport, SheetFormat, Table};
use ocfl_ext::{Archive, Error, KeyPath, Query, Refusal, Scan, Update, Versions, WriteMode};
use ocfl_ext_core::testing::SampleObject;

use crate::archives::{amend, edit, open, register, registered};
use crate::interleavings::before_locking;

fn set_note(archive: &Archive) -> ocfl_ext::Result<()> {
    let update = Update::new().set(Versions::Head, KeyPath::new("note"), "old");
    archive
        .writer(WriteMode::Write)
        .update(&"o".into(), &update)
        .map(drop)
}

fn edited(export: SheetExport) -> Table {
    let mut file = Vec::new();
    export.finish(&mut file).unwrap();
    let text = String::from_utf8(file).unwrap().replace(",old,", ",new,");
    Table::read(text.as_bytes(), None).unwrap()
}

#[test]
fn a_write_is_refused_if_another_property_gets_a_rule_meanwhile() {
    let storage = registered(["o"]);
    let other = open(storage.clone());
    register(&other, r#"{"reason": {"description": "d"}}"#).unwrap();
    let archive = before_locking(storage, move || {
        let rule: Rule = r#"when "note" is present, required"#.parse().unwrap();
        amend(&other, &edit("reason", |edit| edit.rules = vec![rule])).unwrap();
    });
    let result = set_note(&archive);
    assert!(
        matches!(result, Err(Error::Refused(Refusal::RegistryChanged, _))),
        "{result:?}"
    );
}

#[test]
fn a_version_that_arrives_or_is_replaced_after_the_plan_of_an_import_is_a_conflict() {
    let replaced = SampleObject::new("o", 2).head_created("2031-01-01T00:00:00Z");
    for commit in [SampleObject::new("o", 3), replaced] {
        let storage = registered(["o"]);
        let archive = open(storage.clone());
        set_note(&archive).unwrap();
        let mut export = SheetExport::new(&archive, SheetFormat::Csv)
            .unwrap()
            .of_heads(true);
        for found in archive
            .find(&Query::new().head_only(), &Scan::new())
            .unwrap()
        {
            export.add_match(&found.unwrap()).unwrap();
        }
        let writer = archive.writer(WriteMode::Write);
        let plan = writer.plan_import(&edited(export), &Scan::new()).unwrap();
        commit.write(&storage, "o");
        let mut outcomes = Vec::new();
        let collect = |outcome| {
            outcomes.push(outcome);
            ControlFlow::Continue(())
        };
        writer.import(&plan, &Scan::new(), collect).unwrap();
        assert!(
            matches!(outcomes[..], [Err(Error::Refused(Refusal::Conflict, _))]),
            "{outcomes:?}"
        );
    }
}
