//! Runs the commands in the README and the docs, and compares what they print.
//!
//! Each page gets a sandbox. In its `console` blocks, a line `$ ocfl-ext …` is run and must print
//! the lines after it, of which one that ends in `…` need only start so. `$ cat FILE` makes the
//! lines after it the content of that file. Blocks marked `sh` are not run.

use std::fs;
use std::io::Read;

use crate::sandbox::{Sandbox, repository};

fn printed(sandbox: &Sandbox, arguments: &str) -> String {
    let (mut reader, writer) = std::io::pipe().unwrap();
    let (arguments, file) = arguments
        .split_once(" > ")
        .map_or((arguments, None), |(arguments, file)| {
            (arguments, Some(file))
        });
    let mut command = sandbox.command(arguments);
    command.stderr(writer.try_clone().unwrap());
    match file {
        Some(file) => command.stdout(fs::File::create(sandbox.path(file)).unwrap()),
        None => command.stdout(writer.try_clone().unwrap()),
    };
    let (mut child, mut text) = (command.spawn().unwrap(), String::new());
    drop((command, writer));
    reader.read_to_string(&mut text).unwrap();
    child.wait().unwrap();
    text
}

#[test]
fn the_manual_is_true() {
    let docs = fs::read_dir(repository().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let (mut commands, mut faults) = (0, Vec::new());
    for page in docs
        .chain([repository().join("README.md")])
        .filter(|path| path.extension().is_some_and(|suffix| suffix == "md"))
    {
        let sandbox = if page.ends_with("getting-started.md") {
            Sandbox::plain()
        } else {
            Sandbox::new()
        };
        sandbox.copy_example("conformance-fixtures/example-archive", |_| true);
        let text = fs::read_to_string(&page).unwrap().replace("\r\n", "\n");
        let blocks = text
            .split("```console")
            .skip(1)
            .map(|rest| rest.split_once("\n```").unwrap().0);
        for step in blocks.flat_map(|block| block.split("\n$ ").skip(1)) {
            let (line, expected) = step.split_once('\n').unwrap_or((step, ""));
            if let Some(file) = line.strip_prefix("cat ") {
                sandbox.write(file, format!("{expected}\n"));
                continue;
            }
            let actual = printed(
                &sandbox,
                line.strip_prefix("ocfl-ext ")
                    .or(line.strip_prefix("cargo run -q -- "))
                    .expect(line),
            );
            let agrees = |(expected, actual): (&str, &str)| {
                expected
                    .strip_suffix('…')
                    .map_or(expected == actual, |start| actual.starts_with(start))
            };
            if expected.lines().count() != actual.lines().count()
                || !expected.lines().zip(actual.lines()).all(agrees)
            {
                faults.push(format!("{}\n$ {line}\n{actual}", page.display()));
            }
            commands += 1;
        }
    }
    assert!(
        faults.is_empty() && commands >= 30,
        "{commands} commands\n{}",
        faults.join("\n")
    );
}
