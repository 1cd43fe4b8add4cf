//! Runs the commands in the README and the docs, and compares what they print and how they exit.
//!
//! Each page gets a sandbox. In its `console` blocks, a line `$ …` is run and must print the lines
//! after it. A line that ends in `…` need only start so, and `…` alone stands for any lines. The command
//! must exit with 0, unless `$ echo $?` follows and shows another code. `$ cat FILE` makes the lines
//! after it the content of that file. The time of an event stands for any, and a run for the one that
//! was printed in its place. Blocks marked `sh` are not run.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::sandbox::{Sandbox, repository};

/// A line that starts with `$`, and what the page shows for it.
struct Step<'a> {
    line: &'a str,
    shown: &'a str,
    exit_code: i32,
}

fn needs_other_programs(page: &Path) -> bool {
    let known = ["ocfl-ext ", "cargo run -- ", "cat "];
    let is_known = |step: &Step<'_>| known.iter().any(|start| step.line.starts_with(start));
    !steps(&text_of(page)).iter().all(is_known)
}

/// The Markdown files in `folder` and below.
fn pages_in(folder: &Path) -> Vec<PathBuf> {
    let mut pages = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            pages.extend(pages_in(&path));
        } else if path.extension().is_some_and(|suffix| suffix == "md") {
            pages.push(path);
        }
    }
    pages
}

fn pages() -> Vec<PathBuf> {
    let mut pages = pages_in(&repository().join("docs"));
    pages.push(repository().join("README.md"));
    pages
}

fn text_of(page: &Path) -> String {
    fs::read_to_string(page).unwrap().replace("\r\n", "\n")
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

/// `OCFL_EXT_INSTALLED` names an installed command to use in place of the one that was just built.
fn command(sandbox: &Sandbox, line: &str) -> Command {
    let line = line.replacen("cargo run --", "ocfl-ext", 1);
    let mut words = shlex::split(&line).unwrap();
    if words[0] == "ocfl-ext" {
        let built = env!("CARGO_BIN_EXE_ocfl-ext").to_owned();
        words[0] = std::env::var("OCFL_EXT_INSTALLED").unwrap_or(built);
    }
    let mut command = Command::new(&words[0]);
    command
        .args(&words[1..])
        .current_dir(sandbox.path(""))
        .env_clear()
        .env("OCFL_EXT_ROOT", "archive")
        .env("PATH", std::env::var_os("PATH").unwrap());
    command
}

/// Returns both streams as a terminal would show them, and the exit code.
fn run(sandbox: &Sandbox, line: &str) -> (String, i32) {
    let (line, file) = match line.split_once(" > ") {
        Some((line, file)) => (line, Some(file)),
        None => (line, None),
    };
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut command = command(sandbox, line);
    command.stderr(writer.try_clone().unwrap());
    match file {
        Some(file) => command.stdout(fs::File::create(sandbox.path(file)).unwrap()),
        None => command.stdout(writer.try_clone().unwrap()),
    };
    let mut child = command.spawn().expect(line);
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

fn agrees(shown: &[&str], printed: &[&str]) -> bool {
    match (shown.split_first(), printed.split_first()) {
        (Some((&"…", rest)), _) => (0..=printed.len()).any(|skip| agrees(rest, &printed[skip..])),
        (Some((shown, shown_rest)), Some((printed, printed_rest))) => {
            let line_agrees = match shown.strip_suffix('…') {
                Some(start) => printed.starts_with(start),
                None => shown == printed,
            };
            line_agrees && agrees(shown_rest, printed_rest)
        }
        (shown, printed) => shown.is_none() && printed.is_none(),
    }
}

fn sandbox_for(page: &Path) -> Sandbox {
    if page.ends_with("start.md") {
        return Sandbox::without_root();
    }
    let sandbox = Sandbox::new();
    sandbox.copy_example("conformance-fixtures/example-archive", |_| true);
    sandbox
}

/// Returns the number of commands.
fn assert_true(pages: &[PathBuf]) -> usize {
    let mut commands = 0;
    let mut faults = Vec::new();
    for page in pages {
        let sandbox = sandbox_for(page);
        let text = text_of(page);
        let mut runs = Runs::default();
        for step in steps(&text) {
            if let Some(file) = step.line.strip_prefix("cat ") {
                sandbox.write(file, format!("{}\n", step.shown));
                continue;
            }
            let (printed, exit_code) = run(&sandbox, &runs.as_typed(step.line));
            let printed = runs.as_shown(step.shown, &printed);
            let [shown_lines, printed_lines] =
                [step.shown, &printed].map(|text| Vec::from_iter(text.lines()));
            if !agrees(&shown_lines, &printed_lines) || exit_code != step.exit_code {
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
    commands
}

#[test]
fn the_manual_is_true() {
    let mut pages = pages();
    pages.retain(|page| !needs_other_programs(page));
    assert!(assert_true(&pages) >= 30);
}

#[test]
#[ignore = "needs rocfl and rsync; `cargo xtask interop guides` runs it"]
fn the_guides_with_other_programs_are_true() {
    let mut pages = pages();
    pages.retain(|page| needs_other_programs(page));
    assert!(assert_true(&pages) >= 10);
}

/// The anchors that GitHub gives the headings of a page.
fn anchors(page: &Path) -> Vec<String> {
    let mut anchors = Vec::new();
    for line in text_of(page).lines().filter(|line| line.starts_with('#')) {
        let mut heading = line.trim_start_matches('#').trim().to_lowercase();
        heading.retain(|character| character.is_alphanumeric() || " -_".contains(character));
        anchors.push(heading.replace(' ', "-"));
    }
    anchors
}

#[test]
fn no_link_is_broken() {
    let mut pages = pages();
    pages.extend(pages_in(&repository().join("crates")));
    for other in [
        "CONTRIBUTING.md",
        "conformance-fixtures/README.md",
        "integrations/java/README.md",
    ] {
        pages.push(repository().join(other));
    }
    let mut linked = Vec::new();
    let mut broken = Vec::new();
    for page in &pages {
        for rest in text_of(page).split("](").skip(1) {
            let link = rest.split(')').next().unwrap();
            if link.contains("://") {
                continue;
            }
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            if target.exists()
                && (anchor.is_empty() || anchors(&target).contains(&anchor.to_owned()))
            {
                linked.push(target.canonicalize().unwrap());
            } else {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    for page in pages_in(&repository().join("docs")) {
        if !linked.contains(&page.canonicalize().unwrap()) {
            broken.push(format!("no link leads to {}", page.display()));
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}
