//! Runs the commands in the README and the docs, and compares what they print and how they exit.
//!
//! Each page gets a sandbox. In its `console` blocks, a line `$ ocfl-ext …` is run and must print
//! the lines after it, of which one that ends in `…` need only start so. It must exit with 0,
//! unless `$ echo $?` follows and shows another code. `$ cat FILE` makes the lines after it the
//! content of that file. The time of an event stands for any, and a run for the one that was printed
//! in its place. Blocks marked `sh` are not run.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::PathBuf;

use crate::sandbox::{Sandbox, repository};

/// A line that starts with `$`, and what the page shows for it.
struct Step<'a> {
    line: &'a str,
    shown: &'a str,
    exit_code: i32,
}

fn pages() -> Vec<PathBuf> {
    let mut pages = vec![repository().join("README.md")];
    for entry in fs::read_dir(repository().join("docs")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|suffix| suffix == "md") {
            pages.push(path);
        }
    }
    pages
}

fn steps(page: &str) -> Vec<Step<'_>> {
    let mut steps: Vec<Step<'_>> = Vec::new();
    for rest in page.split("```console").skip(1) {
        let (block, _) = rest.split_once("\n```").unwrap();
        for step in block.split("\n$ ").skip(1) {
            let (line, shown) = step.split_once('\n').unwrap_or((step, ""));
            if line == "echo $?" {
                steps.last_mut().unwrap().exit_code = shown.parse().unwrap();
            } else {
                steps.push(Step {
                    line,
                    shown,
                    exit_code: 0,
                });
            }
        }
    }
    steps
}

/// Returns both streams as a terminal would show them, and the exit code.
fn run(sandbox: &Sandbox, line: &str) -> (String, i32) {
    let arguments = line
        .strip_prefix("ocfl-ext ")
        .or(line.strip_prefix("cargo run -- "))
        .expect(line);
    let (arguments, file) = match arguments.split_once(" > ") {
        Some((arguments, file)) => (arguments, Some(file)),
        None => (arguments, None),
    };
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut command = sandbox.command(arguments);
    command.stderr(writer.try_clone().unwrap());
    match file {
        Some(file) => command.stdout(fs::File::create(sandbox.path(file)).unwrap()),
        None => command.stdout(writer.try_clone().unwrap()),
    };
    let mut child = command.spawn().unwrap();
    // The pipe ends only when our own handles to it are closed.
    drop((command, writer));
    let mut printed = String::new();
    reader.read_to_string(&mut printed).unwrap();
    (printed, child.wait().unwrap().code().expect(line))
}

/// The run that was printed for each that a page shows.
#[derive(Default)]
struct Runs(BTreeMap<String, String>);

impl Runs {
    /// `printed`, with the times and runs that `shown` has in the same places.
    fn as_shown(&mut self, shown: &str, printed: &str) -> String {
        let is_run = |word: &&str| word.len() == 29 && word.get(15..17) == Some("Z-");
        let is_time = |word: &&str| word.get(10..11) == Some("T") && word.ends_with("Z,");
        let mut text = printed.to_owned();
        let [shown, printed] = [shown, printed].map(str::split_whitespace);
        for (shown, printed) in shown
            .clone()
            .filter(is_run)
            .zip(printed.clone().filter(is_run))
        {
            if self.0.entry(shown.to_owned()).or_insert(printed.to_owned()) == printed {
                text = text.replace(printed, shown);
            }
        }
        for (shown, printed) in shown.filter(is_time).zip(printed.filter(is_time)) {
            text = text.replace(printed, shown);
        }
        text
    }

    fn as_typed(&self, line: &str) -> String {
        let mut line = line.to_owned();
        for (shown, printed) in &self.0 {
            line = line.replace(shown, printed);
        }
        line
    }
}

fn agrees(shown: &str, printed: &str) -> bool {
    let line_agrees = |(shown, printed): (&str, &str)| match shown.strip_suffix('…') {
        Some(start) => printed.starts_with(start),
        None => shown == printed,
    };
    shown.lines().count() == printed.lines().count()
        && shown.lines().zip(printed.lines()).all(line_agrees)
}

#[test]
fn the_manual_is_true() {
    let mut commands = 0;
    let mut faults = Vec::new();
    for page in pages() {
        let sandbox = if page.ends_with("getting-started.md") {
            Sandbox::plain()
        } else {
            Sandbox::new()
        };
        sandbox.copy_example("conformance-fixtures/example-archive", |_| true);
        let text = fs::read_to_string(&page).unwrap().replace("\r\n", "\n");
        let mut runs = Runs::default();
        for step in steps(&text) {
            if let Some(file) = step.line.strip_prefix("cat ") {
                sandbox.write(file, format!("{}\n", step.shown));
                continue;
            }
            let (printed, exit_code) = run(&sandbox, &runs.as_typed(step.line));
            let printed = runs.as_shown(step.shown, &printed);
            if !agrees(step.shown, &printed) || exit_code != step.exit_code {
                faults.push(format!(
                    "{}\n$ {}\n{printed}$ echo $?\n{exit_code}\n",
                    page.display(),
                    step.line
                ));
            }
            commands += 1;
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(commands >= 30, "only {commands} commands were found");
}
