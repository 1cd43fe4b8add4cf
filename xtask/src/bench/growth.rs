//! Work that must grow no faster than its input, counted in instructions.

use std::fs;

use anyhow::{Context, Result};
use camino::{Utf8Path, Utf8PathBuf};
use serde_json::{Value, json};

use super::Bench;
use super::roots::{ONE, SMALL, Shape, id, properties_in};
use super::runs::ours;
use crate::workspace::{copy_tree, read_json};

impl Bench {
    pub(super) fn growth(&self) -> Result<()> {
        println!("\ngrowth\n\n| work | instructions | other case | ratio |\n|---|---|---|---|");
        let row = |work: &str, one: u64, other: u64| {
            println!(
                "| {work} | {one} | {other} | {:.1} |",
                other as f64 / one as f64
            );
        };
        let (few, many) = (self.import_and_undo(400)?, self.import_and_undo(4000)?);
        row("import of 400 columns, and of 4,000", few[0], many[0]);
        row("undo of those", few[1], many[1]);

        let root = self.copy_of(SMALL)?;
        register(&root, 100)?;
        let validate = |proof| ours(&root, &["validate"], proof).instructions();
        let valid = validate("valid: 1,000")?;
        let misspell = |name: fn(u64) -> String| -> Result<()> {
            for number in 0..SMALL.objects {
                let properties =
                    json!({"v1": {"packaging-format": format!("Tar/{number}"), name(number): "x"}});
                for (path, content) in properties_in(&SMALL.folder(&root, number)?, &properties)? {
                    fs::write(path, content)?;
                }
            }
            Ok(())
        };
        misspell(|_| "propertu-1".to_owned())?;
        row(
            "validate, and with an unregistered name and format in each object",
            valid,
            validate("invalid: ")?,
        );
        misspell(|number| format!("propertu-{number}"))?;
        row(
            "the same, with another name in each",
            valid,
            validate("invalid: ")?,
        );

        fs::remove_file(root.join("ocfl_layout.json"))?;
        let accept = |count| {
            let ids: Vec<_> = (0..count).map(id).collect();
            let mut arguments = vec!["repair", "--accept", "--dry-run"];
            arguments.extend(ids.iter().map(String::as_str));
            ours(&root, &arguments, "would change").instructions()
        };
        row(
            "repair --accept of 2 ids without a layout, and of 20",
            accept(2)?,
            accept(20)?,
        );
        Ok(())
    }

    /// A copy that may be changed.
    fn copy_of(&self, shape: Shape) -> Result<Utf8PathBuf> {
        let copy = self.folder.join("growth");
        if copy.exists() {
            fs::remove_dir_all(&copy)?;
        }
        copy_tree(&shape.root(&self.folder)?, &copy)?;
        Ok(copy)
    }

    fn import_and_undo(&self, columns: usize) -> Result<[u64; 2]> {
        let root = self.copy_of(ONE)?;
        let names = register(&root, columns)?;
        ours(&root, &["init", "--history"], "created").seconds()?;
        let sheet = self.folder.join("wide.csv");
        fs::write(
            &sheet,
            format!(
                "id,{}\n{}{}\n",
                names.join(","),
                id(0),
                ",x".repeat(columns)
            ),
        )?;
        let import = ours(&root, &["import", sheet.as_str()], "1 changed").instructions()?;
        let event: Value = read_json(
            &ONE.folder(&root, 0)?
                .join("logs/property-history/latest.json"),
        )?;
        let run = event["run"].as_str().context("the event has no run")?;
        Ok([
            import,
            ours(&root, &["undo", run], "1 changed").instructions()?,
        ])
    }
}

/// Adds `count` properties to the registry, and returns their names.
fn register(root: &Utf8Path, count: usize) -> Result<Vec<String>> {
    let path = root.join("extensions/property-registry/config.json");
    let mut config: Value = read_json(&path)?;
    let names: Vec<_> = (0..count)
        .map(|number| format!("property-{number}"))
        .collect();
    for name in &names {
        config["propertyRegistry"][name] =
            json!({"description": "For benchmarks", "type": "string"});
    }
    fs::write(path, config.to_string())?;
    Ok(names)
}
