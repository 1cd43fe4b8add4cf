//! What `commit` costs beside a `set`.

use std::fs;

use anyhow::{Context, Result};
use camino::Utf8Path;
use serde_json::Value;

use super::Bench;
use super::measure::{Run, flush_disk};
use super::roots::{Files, TEN_TIMES, USUAL, id};
use super::runs::{command, ours};

const NUMBER: u64 = 9;
const ASSIGNMENT: &str = "archival-date=2001-01-01";

impl Bench {
    /// The client is `cp`, which only replaces the inventory. It is also timed alone.
    pub(super) fn commits(&self) -> Result<()> {
        let (mut runs, mut originals) = (Vec::new(), Files::new());
        for shape in [USUAL, TEN_TIMES] {
            let root = shape.root(&self.folder)?;
            let inventory = shape.folder(&root, NUMBER)?.join("inventory.json");
            originals.extend(shape.object(&root, NUMBER)?);
            let next = self.folder.join("next-inventory.json");
            write_next_inventory(&inventory, &next)?;
            let copy = [next.as_str(), inventory.as_str()];
            let commit = [
                "commit",
                &id(NUMBER),
                ASSIGNMENT,
                "--",
                "cp",
                copy[0],
                copy[1],
            ];
            for (name, run) in [
                (
                    "set",
                    ours(
                        &root,
                        &["set", &id(NUMBER), ASSIGNMENT],
                        "set archival-date",
                    ),
                ),
                ("commit", ours(&root, &commit, "committed")),
                (
                    "the client alone",
                    command("cp".into(), String::new(), &copy, ""),
                ),
            ] {
                let label = format!("{name}, {}", shape.name);
                runs.push(Run { label, ..run });
            }
        }
        let restore = || {
            for (path, content) in &originals {
                fs::write(path, content)?;
            }
            flush_disk()
        };
        self.alone().table("commit", &runs, 101, |_| restore())?;
        restore()
    }
}

fn write_next_inventory(from: &Utf8Path, to: &Utf8Path) -> Result<()> {
    let mut inventory: Value = serde_json::from_slice(&fs::read(from)?)?;
    let versions = inventory["versions"]
        .as_object_mut()
        .context("no versions")?;
    let name = format!("v{}", versions.len() + 1);
    versions.insert(name.clone(), versions["v1"].clone());
    inventory["head"] = name.into();
    Ok(fs::write(to, inventory.to_string())?)
}
