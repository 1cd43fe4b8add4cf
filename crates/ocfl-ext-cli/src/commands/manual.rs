//! `explain`, `completions` and `man`.

use anyhow::{Context, Result};
use camino::Utf8Path;
use clap::CommandFactory;
use ocfl_ext::{Code, Value, json};

use crate::args::{Cli, known_code};
use crate::exit::{Exit, Refused};
use crate::output::{Console, Line, Tone, aligned};
use crate::remedies;

pub fn explain(console: &mut Console, id: Option<&str>) -> Result<Exit> {
    match id {
        Some(id) => explain_code(console, known_code(id).map_err(Refused)?)?,
        None => list_codes(console)?,
    }
    Ok(Exit::Done)
}

fn explain_code(console: &mut Console, code: &Code) -> Result<()> {
    if console.is_json() {
        console.json(code_json(code)?);
        return Ok(());
    }
    let title = format!(" ({}): {}", code.severity(), code.title());
    console.lines([
        Line::new(Tone::Strong, code.id(), title),
        Line::empty(),
        code.explanation().to_owned().into(),
        Line::empty(),
        format!("What to do: {}", remedies::with_command(code, code.help())).into(),
    ]);
    Ok(())
}

fn list_codes(console: &mut Console) -> Result<()> {
    if console.is_json() {
        console.json(
            ocfl_ext::codes()
                .map(code_json)
                .collect::<Result<Value>>()?,
        );
        return Ok(());
    }
    let mut rows = Vec::new();
    for code in ocfl_ext::codes() {
        rows.push([
            code.to_string(),
            code.severity().to_string(),
            code.title().to_owned(),
        ]);
    }
    console.lines(aligned(&rows, &mut [0; 3]));
    Ok(())
}

fn code_json(code: &Code) -> Result<Value> {
    let mut json = json::to_value(code)?;
    if let Some(fields) = json.as_object_mut() {
        fields.insert("help", remedies::with_command(code, code.help()));
    }
    Ok(json)
}

pub fn completions(console: &mut Console, shell: clap_complete::Shell) -> Exit {
    // The generator panics if it cannot write, so it does not get the pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ocfl-ext", &mut script);
    console.raw(&script);
    Exit::Done
}

pub fn man_pages(folder: &Utf8Path) -> Result<Exit> {
    let cannot_write = || format!("cannot write to {folder}");
    std::fs::create_dir_all(folder).with_context(cannot_write)?;
    clap_mangen::generate_to(Cli::command(), folder).with_context(cannot_write)?;
    Ok(Exit::Done)
}
