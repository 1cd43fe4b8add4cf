//! Runs the cases through other implementations, and reports by requirement.

use anyhow::{Result, ensure};
use camino::Utf8Path;
use serde::Serialize;
use serde_json::json;

use super::case::Case;
use super::program::{Ending, Program};
use super::rules::Rules;
use super::writing::WritingCase;
use super::{Format, Options, case_folders};

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Judgement {
    Passed,
    Failed,
    Crashed,
}

#[derive(Serialize)]
struct Trial {
    case: String,
    description: String,
    rules: Vec<String>,
    result: Judgement,
    reason: Option<String>,
}

#[derive(Serialize)]
struct Requirement<'a> {
    id: &'a str,
    text: &'a str,
    cases: usize,
    passed: usize,
}

pub fn run(fixtures: &Utf8Path, options: &Options) -> Result<()> {
    let rules = Rules::read(fixtures)?;
    let is_wanted = |name: &str, ids: &[String]| {
        options.selects(name) && (options.all || ids.iter().all(|id| rules.is_specified(id)))
    };
    let mut trials = Vec::new();
    if let Some(program) = &options.command {
        trials.extend(validate(program, fixtures, is_wanted)?);
    }
    if let Some(program) = &options.writer {
        trials.extend(write(program, fixtures, is_wanted)?);
    }
    ensure!(!trials.is_empty(), "no case was run");
    let requirements = by_requirement(&rules, &trials);
    match options.format {
        Format::Text => print_table(&requirements, &trials),
        Format::Json => println!(
            "{:#}",
            json!({"requirements": requirements, "cases": trials})
        ),
    }
    let failed = trials.len() - count(&trials, Judgement::Passed);
    ensure!(failed == 0, "{failed} case(s) did not pass");
    Ok(())
}

fn validate(
    program: &Program,
    fixtures: &Utf8Path,
    is_wanted: impl Fn(&str, &[String]) -> bool,
) -> Result<Vec<Trial>> {
    let mut trials = Vec::new();
    for (name, folder) in case_folders(fixtures)? {
        let (case, root) = (Case::read(&folder)?, folder.join("root"));
        if root.is_dir() && is_wanted(&name.to_string(), &case.rules()) {
            let (result, reason) = judge(&program.run(&[&root])?, case.exit(name.kind));
            trials.push(Trial {
                case: name.to_string(),
                description: case.description().to_owned(),
                rules: case.rules(),
                result,
                reason,
            });
        }
    }
    Ok(trials)
}

fn write(
    program: &Program,
    fixtures: &Utf8Path,
    is_wanted: impl Fn(&str, &[String]) -> bool,
) -> Result<Vec<Trial>> {
    let mut trials = Vec::new();
    for case in WritingCase::all_in(fixtures)? {
        let name = case.name();
        if is_wanted(&name, &case.rules) {
            let (ending, comparison) =
                case.try_out(|root, operation| program.run(&[root, operation]))?;
            let (result, reason) = match (judge(&ending, case.exit), comparison) {
                ((Judgement::Passed, _), Err(error)) => {
                    (Judgement::Failed, Some(error.to_string()))
                }
                (by_exit_code, _) => by_exit_code,
            };
            trials.push(Trial {
                case: name,
                description: case.description,
                rules: case.rules,
                result,
                reason,
            });
        }
    }
    Ok(trials)
}

/// With the reason, unless it passed.
fn judge(ending: &Ending, expected: i32) -> (Judgement, Option<String>) {
    let (judgement, what) = match ending.code {
        Some(code) if code == expected => return (Judgement::Passed, None),
        Some(code @ (0 | 1)) => (Judgement::Failed, format!("exit {code}, not {expected}")),
        Some(code) => (Judgement::Crashed, format!("crashed with exit {code}")),
        None => (Judgement::Crashed, "crashed with a signal".to_owned()),
    };
    let reason = match ending.last_words.as_str() {
        "" => what,
        words => format!("{what}: {words}"),
    };
    (judgement, Some(reason))
}

fn count<'a>(trials: impl IntoIterator<Item = &'a Trial>, result: Judgement) -> usize {
    let with_result = trials.into_iter().filter(|trial| trial.result == result);
    with_result.count()
}

fn by_requirement<'a>(rules: &'a Rules, trials: &[Trial]) -> Vec<Requirement<'a>> {
    let mut requirements = Vec::new();
    for (id, text) in rules.iter() {
        let its_trials = Vec::from_iter(trials.iter().filter(|trial| trial.rules.contains(id)));
        if !its_trials.is_empty() {
            requirements.push(Requirement {
                id,
                text,
                cases: its_trials.len(),
                passed: count(its_trials, Judgement::Passed),
            });
        }
    }
    requirements.sort_by_key(|requirement| requirement.id);
    requirements
}

fn print_table(requirements: &[Requirement<'_>], trials: &[Trial]) {
    for trial in trials {
        if let Some(reason) = &trial.reason {
            println!("FAILED {}: {reason}\n    {}", trial.case, trial.description);
        }
    }
    println!("{:22}{:>7}", "requirement", "passed");
    for requirement in requirements {
        let passed = format!("{}/{}", requirement.passed, requirement.cases);
        println!("{:22}{passed:>7}  {}", requirement.id, requirement.text);
    }
    let [passed, failed, crashed] = [Judgement::Passed, Judgement::Failed, Judgement::Crashed]
        .map(|result| count(trials, result));
    println!("{passed} passed, {failed} failed, {crashed} crashed");
}
