//! A writing case: a root before, an operation, and the root after.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail, ensure};
use camino::{Utf8Path, Utf8PathBuf};
use ocfl_ext::Algorithm;
use serde::Deserialize;
use serde_json::Value;

use super::operation;
use crate::packing::{Content, each_file};
use crate::workspace::{children, copy_tree, read_json, scratch};

pub const SUITE: &str = "writing";

type Files = BTreeMap<String, Vec<u8>>;

#[derive(Deserialize)]
pub struct WritingCase {
    #[serde(skip)]
    folder: Utf8PathBuf,
    pub description: String,
    pub rules: Vec<String>,
    /// 0 if the operation must be done, and 1 if it must be refused.
    pub exit: i32,
}

impl WritingCase {
    pub fn all_in(fixtures: &Utf8Path) -> Result<Vec<Self>> {
        let mut cases = Vec::new();
        if fixtures.join(SUITE).is_dir() {
            for folder in children(&fixtures.join(SUITE))? {
                let case = read_json(&folder.join("case.json"))?;
                cases.push(Self { folder, ..case });
            }
        }
        Ok(cases)
    }

    pub fn name(&self) -> String {
        format!("{SUITE}/{}", self.folder.file_name().unwrap_or_default())
    }

    /// Gives `write` a copy of the root and the operation's file. Returns its answer, and how the
    /// root then differs from what it should be.
    pub fn try_out<T>(
        &self,
        write: impl FnOnce(&Utf8Path, &Utf8Path) -> Result<T>,
    ) -> Result<(T, Result<()>)> {
        let (_kept, scratch) = scratch()?;
        let root = scratch.join("root");
        copy_tree(&self.folder.join("before"), &root)?;
        let answer = write(&root, &self.folder.join("operation.json"))?;
        Ok((answer, self.compare(&root)))
    }

    pub fn run_through_libraries(&self) -> Result<()> {
        let (exit, comparison) = self.try_out(operation::carry_out)?;
        ensure!(exit == self.exit, "the exit code would be {exit}");
        comparison
    }

    fn compare(&self, root: &Utf8Path) -> Result<()> {
        let before = files_in(&self.folder.join("before"))?;
        let after = self.folder.join("after");
        let wanted = if after.is_dir() {
            files_in(&after)?
        } else {
            before.clone()
        };
        let found = files_in(root)?;
        for path in BTreeSet::from_iter(wanted.keys().chain(found.keys())) {
            match (wanted.get(path), found.get(path)) {
                (Some(wanted), Some(content)) if before.get(path) == Some(wanted) => {
                    ensure!(content == wanted, "{path} has changed");
                }
                (Some(wanted), Some(content)) => {
                    let is_right = says_the_same(path, content, wanted, &found);
                    ensure!(is_right, "{path} is not as it should be");
                }
                (Some(_), None) => bail!("{path} is missing"),
                // OCFL asks for a document there on each extension that it has not registered.
                (None, _) if !path.contains('/') => {}
                (None, _) => bail!("{path} should not be there"),
            }
        }
        Ok(())
    }
}

/// JSON may be laid out in any way, so a sidecar is compared with the file that was written.
fn says_the_same(path: &str, content: &[u8], wanted: &[u8], all: &Files) -> bool {
    let (stem, suffix) = path.rsplit_once('.').unwrap_or_default();
    if suffix == "json" {
        let parse = |bytes| serde_json::from_slice(bytes).map(without_defaults);
        return match (parse(content), parse(wanted)) {
            (Ok(content), Ok(wanted)) => content == wanted,
            _ => false,
        };
    }
    // Not through the libraries' `Sidecar`, which is among the things that are judged here.
    if let (Ok(algorithm), Some(sealed)) = (suffix.parse::<Algorithm>(), all.get(stem)) {
        let digest = algorithm.digest(sealed).to_string();
        let name = stem.rsplit('/').next().unwrap_or_default();
        let text = String::from_utf8_lossy(content).to_lowercase();
        return text.split_whitespace().eq([digest.as_str(), name]);
    }
    content == wanted
}

/// A writer may spell out that a property is not required.
fn without_defaults(value: Value) -> Value {
    let Value::Object(members) = value else {
        return value;
    };
    members
        .into_iter()
        .filter(|(key, value)| key != "required" || *value != false)
        .map(|(key, value)| (key, without_defaults(value)))
        .collect()
}

fn files_in(root: &Utf8Path) -> Result<Files> {
    let mut files = Files::new();
    each_file(root, |path, content| {
        let Content::File(bytes) = content else {
            bail!("{path} is a link");
        };
        files.insert(path.to_owned(), bytes);
        Ok(())
    })?;
    Ok(files)
}
