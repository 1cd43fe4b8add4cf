//! One case: a storage root or a profile, and exactly what must be found in it.

use std::fs;
use std::ops::ControlFlow;

use anyhow::{Context, Result, ensure};
use camino::{Utf8Path, Utf8PathBuf};
use ocfl_ext::history::History;
use ocfl_ext::m3::houndstooth_m3::Profile;
use ocfl_ext::m3::property_to_json;
use ocfl_ext::ocfl_ext_core::json::{self, Map};
use ocfl_ext::ocfl_ext_core::{Severity, Versions};
use ocfl_ext::property_registry::PropertyRegistry;
use ocfl_ext::{Archive, Event, Finding, Scan, Summary};
use serde_json::{Value, json};

use super::packed;
use crate::workspace::{read_json, scratch};

pub struct Case {
    folder: Utf8PathBuf,
    expected: Value,
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// Validates a root that must be readable to its end.
pub fn validate(archive: &Archive) -> Result<(Summary, Vec<Finding>)> {
    let mut findings = Vec::new();
    let summary = archive.validate(&Scan::new(), |event| {
        if let Event::Finding(finding) = event {
            findings.push(finding);
        }
        ControlFlow::Continue(())
    })?;
    ensure!(summary.failures == 0, "part of the root could not be read");
    Ok((summary, findings))
}

impl Case {
    pub fn read(folder: &Utf8Path) -> Result<Self> {
        let expected: Value = read_json(&folder.join("case.json"))?;
        ensure!(
            expected["description"].is_string()
                && expected["findings"].is_array()
                && !items(&expected["rules"]).is_empty(),
            "case.json needs a description, findings and rules"
        );
        Ok(Self {
            folder: folder.to_owned(),
            expected,
        })
    }

    pub fn description(&self) -> &str {
        self.expected["description"].as_str().unwrap_or_default()
    }

    pub fn rules(&self) -> Vec<String> {
        let rules = items(&self.expected["rules"]).iter();
        rules.filter_map(Value::as_str).map(str::to_owned).collect()
    }

    pub fn codes_and_rules(&self) -> impl Iterator<Item = String> {
        items(&self.expected["findings"])
            .iter()
            .filter_map(|finding| finding["code"].as_str())
            .map(str::to_owned)
            .chain(self.rules())
    }

    /// What a validator of the root must exit with.
    pub fn exit(&self, kind: &str) -> i32 {
        i32::from(kind == "invalid" && self.expected["validates"] != true)
    }

    pub fn run(&self, kind: &str) -> Result<()> {
        let found = if self.folder.join("profile.yml").exists() {
            self.run_profile()
        } else {
            self.run_root()
        }?;
        let mut extra = found.clone();
        let mut missing = items(&self.expected["findings"]).to_vec();
        missing.retain(|finding| {
            extra
                .iter()
                .position(|other| other == finding)
                .map(|at| extra.remove(at))
                .is_none()
        });
        ensure!(
            missing.is_empty() && extra.is_empty(),
            "missing {}, extra {}",
            json!(missing),
            json!(extra)
        );
        let verdict = match found
            .iter()
            .filter_map(|finding| Some(ocfl_ext::code(finding["code"].as_str()?)?.severity()))
            .max()
        {
            None => "valid",
            Some(Severity::Warning) => "warning",
            Some(_) => "invalid",
        };
        ensure!(verdict == kind, "the verdict is {verdict}");
        Ok(())
    }

    fn run_root(&self) -> Result<Vec<Value>> {
        let root = self.folder.join("root");
        let findings = self.findings_in(&Archive::open(&root)?)?;
        let in_full = |findings: &[Finding]| Vec::from_iter(findings.iter().map(Finding::to_json));
        let (_kept, scratch) = scratch()?;
        for (form, archive) in packed::forms(&root, &scratch)? {
            let found = self.findings_in(&archive).context(form)?;
            ensure!(
                in_full(&found) == in_full(&findings),
                "as {form}, the findings are {found:?}"
            );
        }
        let place = |finding: &Finding| {
            let parts = finding.to_json().into_iter().filter(|(key, _)| {
                ["code", "object", "version", "path", "pointer"].contains(&key.as_str())
            });
            parts
                .map(|(key, value)| (key, value.to_serde_json()))
                .collect()
        };
        Ok(findings.iter().map(place).collect())
    }

    fn findings_in(&self, archive: &Archive) -> Result<Vec<Finding>> {
        let (summary, mut findings) = validate(archive)?;
        findings.extend(self.convert_typed(archive)?);
        self.read_history(archive, &mut findings)?;
        ensure!(
            self.expected["objects"] == summary.objects,
            "there are {} objects",
            summary.objects
        );
        // Read with our own JSON, for which 1.10 is not 1.1.
        let exact = json::parse(&fs::read(self.folder.join("case.json"))?).value;
        let objects = exact
            .as_ref()
            .and_then(|case| case.as_object()?.get("properties")?.as_object());
        for (id, expected) in objects.into_iter().flat_map(Map::iter) {
            let read: Map = archive
                .get(&id.into(), Versions::All)?
                .into_iter()
                .map(|(version, properties)| (version.to_string(), properties.into()))
                .collect();
            ensure!(
                expected.as_object() == Some(&read),
                "the properties of {id} are {read}"
            );
        }
        Ok(findings)
    }

    fn read_history(&self, archive: &Archive, findings: &mut Vec<Finding>) -> Result<()> {
        let Some(expected) = self.expected.get("events") else {
            return Ok(());
        };
        let object = archive
            .root()
            .objects(&Scan::new())
            .next()
            .context("no object")??;
        let history = History::read(&object)?;
        let events = history.events().len();
        ensure!(*expected == events, "there are {events} events");
        for finding in history.breaks() {
            if !findings.contains(finding) {
                findings.push(finding.clone());
            }
        }
        Ok(())
    }

    fn convert_typed(&self, archive: &Archive) -> Result<Vec<Finding>> {
        let Some(typed) = self.expected["typed"].as_object() else {
            return Ok(Vec::new());
        };
        let registry = PropertyRegistry::open(archive.root())?.context("no property registry")?;
        let mut findings = Vec::new();
        for (name, text) in typed {
            let text = text.as_str().context("what is typed must be text")?;
            findings.extend(registry.convert(&name.parse()?, text).err());
        }
        Ok(findings)
    }

    fn run_profile(&self) -> Result<Vec<Value>> {
        let parsed = Profile::parse(&fs::read(self.folder.join("profile.yml"))?);
        let mut found: Vec<_> = parsed.problems.iter().map(|problem| json!({"code": problem.code.id, "line": problem.line, "column": problem.column})).collect();
        let Some(profile) = parsed.profile else {
            return Ok(found);
        };
        self.compare(
            "classes",
            profile
                .classes()
                .iter()
                .map(|class| json!({"name": class.name, "display_label": class.display_label})),
        )?;
        self.compare("mappings", profile.mappings().iter().map(|mapping| json!({"name": mapping.name, "display_label": mapping.display_label, "iri": mapping.iri})))?;
        self.compare(
            "sections",
            profile.sections().iter().map(|section| json!(section)),
        )?;
        self.compare(
            "groupings",
            profile.groupings().iter().map(|grouping| json!(grouping)),
        )?;
        self.compare(
            "properties",
            profile
                .properties()
                .map(|property| json::Value::from(property_to_json(property)).to_serde_json()),
        )?;
        if let Some(record) = self.expected.get("record") {
            let class = record["class"]
                .as_str()
                .and_then(|name| profile.class(name))
                .context("no such class")?;
            let mut contexts = Vec::new();
            for name in items(&record["contexts"]).iter().filter_map(Value::as_str) {
                contexts.push(profile.context(name).context("no such context")?);
            }
            let violations = class.in_contexts(&contexts).check(
                record["values"]
                    .as_object()
                    .context("the record has no values")?,
            );
            found.extend(violations.iter().map(
                |violation| json!({"code": violation.code.id, "property": violation.property}),
            ));
        }
        Ok(found)
    }

    /// Compares a list of the profile with the case's, in the fields that the case gives.
    fn compare(&self, list: &str, read: impl Iterator<Item = Value>) -> Result<()> {
        let (Some(expected), read) = (self.expected.get(list).map(items), read.collect::<Vec<_>>())
        else {
            return Ok(());
        };
        let agrees = |(expected, read): (&Value, &Value)| {
            expected.as_object().is_some_and(|fields| {
                fields
                    .iter()
                    .all(|(key, value)| read.get(key) == Some(value))
            })
        };
        ensure!(
            expected.len() == read.len() && expected.iter().zip(&read).all(agrees),
            "the {list} are {}",
            json!(read)
        );
        Ok(())
    }
}
