//! `explain`, `completions` and `man`.

use anyhow::{Context, Result};
use camino::Utf8Path;
use clap::CommandFactory;
use ocfl_ext::ocfl_ext_core::Code;
use ocfl_ext::ocfl_ext_core::json::{Map, Value};

use crate::args::{Cli, known_code};
use crate::exit::{Exit, Refused};
use crate::output::{Console, Line, Tone, aligned};

pub fn explain(console: &mut Console, id: Option<&str>) -> Result<Exit> {
    let json = |code: &Code| {
        let texts = [
            ("code", code.id()),
            ("severity", &code.severity().to_string()),
            ("title", code.title()),
            ("explanation", code.explanation()),
            ("help", code.help()),
        ];
        texts
            .into_iter()
            .map(|(key, text)| (key, text.into()))
            .collect::<Map>()
    };
    match id.map(known_code).transpose().map_err(Refused)? {
        Some(code) if console.is_json() => console.json(json(code)),
        Some(code) => {
            console.line(Line::new(
                Tone::Strong,
                code.id(),
                format!(" ({}): {}", code.severity(), code.title()),
            ));
            console.lines(
                [
                    "",
                    code.explanation(),
                    "",
                    &format!("What to do: {}", code.help()),
                ]
                .map(String::from),
            );
        }
        None if console.is_json() => console.json(ocfl_ext::codes().map(json).collect::<Value>()),
        None => {
            let rows: Vec<_> = ocfl_ext::codes()
                .map(|code| {
                    [
                        code.to_string(),
                        code.severity().to_string(),
                        code.title().to_owned(),
                    ]
                })
                .collect();
            console.lines(aligned(&rows, &mut [0; 3]));
        }
    }
    Ok(Exit::Done)
}

pub fn completions(console: &mut Console, shell: clap_complete::Shell) -> Exit {
    // The generator panics if it cannot write, so it does not get the pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ocfl-ext", &mut script);
    console.raw(&script);
    Exit::Done
}

pub fn man_pages(folder: &Utf8Path) -> Result<Exit> {
    let written = std::fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), folder));
    written
        .map(|()| Exit::Done)
        .with_context(|| format!("cannot write to {folder}"))
}
