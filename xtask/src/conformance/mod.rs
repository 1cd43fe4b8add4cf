//! Runs the cases in `conformance-fixtures`, whose README describes them.

mod case;
mod corpus;
mod packed;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use anyhow::{Context, Result, ensure};
use camino::Utf8Path;
use serde_json::Value;

use self::case::Case;
use crate::workspace::children;

const KINDS: [&str; 3] = ["valid", "warning", "invalid"];

#[derive(Default)]
struct Tally {
    /// For each suite and kind, the cases that passed and all of them.
    suites: BTreeMap<String, [(u32, u32); 3]>,
    failures: Vec<String>,
}

impl Tally {
    fn record(&mut self, suite: &str, kind: &str, name: &str, result: Result<()>) {
        let kind_index = KINDS
            .iter()
            .position(|known| *known == kind)
            .unwrap_or_default();
        let (passed, all) = &mut self.suites.entry(suite.to_owned()).or_default()[kind_index];
        (*passed, *all) = (*passed + u32::from(result.is_ok()), *all + 1);
        self.failures.extend(
            result
                .err()
                .map(|error| format!("FAILED {suite}/{kind}/{name}: {error:#}")),
        );
    }

    fn print(&self) {
        for failure in &self.failures {
            println!("{failure}\n");
        }
        println!(
            "{:28}{:>9}{:>9}{:>9}",
            "suite", KINDS[0], KINDS[1], KINDS[2]
        );
        for (suite, kinds) in &self.suites {
            let cells = kinds.map(|(passed, all)| {
                format!(
                    "{:>9}",
                    if all == 0 {
                        "-".to_owned()
                    } else {
                        format!("{passed}/{all}")
                    }
                )
            });
            println!("{suite:28}{}", cells.concat());
        }
    }
}

pub fn run(fixtures: &Utf8Path, filter: Option<&str>, corpus: Option<&Utf8Path>) -> Result<()> {
    let (mut tally, mut covered) = (Tally::default(), BTreeSet::new());
    let wanted = |suite: &str, kind: &str, name: &str| {
        filter.is_none_or(|filter| format!("{suite}/{kind}/{name}").contains(filter))
    };
    for suite_folder in children(fixtures)? {
        let suite = suite_folder.file_name().unwrap_or_default();
        for kind in KINDS
            .into_iter()
            .filter(|kind| suite_folder.join(kind).is_dir())
        {
            for folder in children(&suite_folder.join(kind))? {
                let name = folder.file_name().unwrap_or_default();
                if wanted(suite, kind, name) {
                    let case =
                        Case::read(&folder).inspect(|case| covered.extend(case.codes_and_rules()));
                    tally.record(suite, kind, name, case.and_then(|case| case.run(kind)));
                }
            }
        }
    }
    if let Some(corpus) = corpus {
        corpus::each_check(corpus, &mut |suite, kind, name, check| {
            if wanted(suite, kind, name) {
                tally.record(suite, kind, name, check());
            }
        })?;
    }
    tally.print();
    ensure!(!tally.suites.is_empty(), "no case was run");
    ensure!(
        tally.failures.is_empty(),
        "{} case(s) failed",
        tally.failures.len()
    );
    if filter.is_none() {
        check_coverage(fixtures, &covered)
    } else {
        Ok(())
    }
}

/// Every code and every rule needs a case, and every case must name real ones.
fn check_coverage(fixtures: &Utf8Path, covered: &BTreeSet<String>) -> Result<()> {
    let sources: BTreeMap<String, BTreeMap<String, Value>> =
        serde_json::from_slice(&fs::read(fixtures.join("rules.json")).context("rules.json")?)?;
    let due: BTreeSet<_> = sources
        .into_values()
        .flat_map(BTreeMap::into_keys)
        .chain(ocfl_ext::codes().map(ToString::to_string))
        .collect();
    ensure!(
        due.is_subset(covered),
        "no case for {:?}",
        due.difference(covered).collect::<Vec<_>>()
    );
    ensure!(
        covered.is_subset(&due),
        "cases name the unknown {:?}",
        covered.difference(&due).collect::<Vec<_>>()
    );
    println!("every code and rule has a case ({} in all)", due.len());
    Ok(())
}
