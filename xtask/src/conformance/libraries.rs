//! Runs the cases through the libraries, and reports by suite.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, ensure};
use camino::Utf8Path;

use super::case::Case;
use super::rules::Rules;
use super::writing::{self, WritingCase};
use super::{KINDS, Options, case_folders, corpus};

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
                .map(|error| format!("FAILED {name}: {error:#}")),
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

pub fn run(fixtures: &Utf8Path, options: &Options) -> Result<()> {
    let mut tally = Tally::default();
    let mut covered = BTreeSet::new();
    if !options.only_corpus {
        covered = run_fixtures(fixtures, options, &mut tally)?;
    }
    if let Some(corpus) = &options.corpus {
        corpus::each_check(corpus, &mut |suite, kind, name, check| {
            let name = format!("{suite}/{kind}/{name}");
            if options.selects(&name) {
                tally.record(suite, kind, &name, check());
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
    if options.filter.is_none() && !options.only_corpus {
        check_coverage(fixtures, &covered)
    } else {
        Ok(())
    }
}

/// Returns the codes and rules that the cases cover.
fn run_fixtures(
    fixtures: &Utf8Path,
    options: &Options,
    tally: &mut Tally,
) -> Result<BTreeSet<String>> {
    let mut covered = BTreeSet::new();
    for (name, folder) in case_folders(fixtures)? {
        if options.selects(&name.to_string()) {
            let case = Case::read(&folder).inspect(|case| covered.extend(case.codes_and_rules()));
            let result = case.and_then(|case| case.run(name.kind));
            tally.record(&name.suite, name.kind, &name.to_string(), result);
        }
    }
    for case in WritingCase::all_in(fixtures)? {
        let name = case.name();
        if options.selects(&name) {
            let kind = if case.exit == 0 { "valid" } else { "invalid" };
            tally.record(writing::SUITE, kind, &name, case.run_through_libraries());
            covered.extend(case.rules);
        }
    }
    Ok(covered)
}

/// Every code and every rule needs a case, and every case must name real ones.
fn check_coverage(fixtures: &Utf8Path, covered: &BTreeSet<String>) -> Result<()> {
    let due: BTreeSet<_> = Rules::read(fixtures)?
        .iter()
        .map(|(id, _)| id.clone())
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
