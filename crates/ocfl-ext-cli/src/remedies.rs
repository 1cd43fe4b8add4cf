//! The command that goes with each finding's remedy, which the libraries word for any caller.

use ocfl_ext::Code;

/// A remedy for a finding with this code, followed by the command that carries it out.
pub fn with_command(code: &Code, remedy: &str) -> String {
    match command_for(code) {
        Some(command) => format!("{remedy} {command}"),
        None => remedy.to_owned(),
    }
}

fn command_for(code: &Code) -> Option<&'static str> {
    Some(match code.id() {
        "C007" | "C008" | "C009" => {
            "To accept a file: `ocfl-ext repair --accept` with the object's id (or `--formats`)."
        }
        "C010" => "Run `ocfl-ext sync` or `ocfl-ext formats rehash`.",
        "C011" | "V015" => "Run `ocfl-ext repair`.",
        "C017" | "C019" => "To open a folder: `-r FOLDER`.",
        "C018" => "To search every folder: `--scan`.",
        "R001" | "R002" | "R004" | "R005" => "To migrate: `ocfl-ext registry migrate`.",
        "R009" => "To ignore it: `--ignore R009`.",
        "R011" | "R012" | "R024" => "Use `ocfl-ext registry edit`.",
        "R013" => {
            "Use `ocfl-ext registry rename`, `edit --type`, `edit --rename-value` or `remove --values`."
        }
        "R014" | "R015" => "To drop a property's rules: `ocfl-ext registry edit NAME --no-rules`.",
        "R016" | "F011" => "To start an empty one: `ocfl-ext init`.",
        "R020" => "To register it: `ocfl-ext registry add`.",
        "R021" | "R023" | "R026" => "Use `ocfl-ext set` or `ocfl-ext unset`.",
        "R022" => {
            "Use `ocfl-ext set`, or `ocfl-ext sync --adopt --fill NAME=TEXT` for all objects."
        }
        "R025" => "To say it: `--date-order dmy` or `--date-order mdy`.",
        "R027" => "Name that property itself in `ocfl-ext set` or `unset`, without `--version`.",
        "V001" | "V002" => "To accept it: `ocfl-ext repair --accept` with the object's id.",
        "V003" | "V006" => "Run `ocfl-ext sync`.",
        "V007" => {
            "Use `ocfl-ext sync --prune`, or `ocfl-ext repair --accept` with the object's id."
        }
        "V004" => "Run `ocfl-ext sync --prune`, which also prints the entry.",
        "V005" => "Run `ocfl-ext sync --adopt --fill NAME=TEXT`.",
        "V008" => {
            "Use `ocfl-ext repair --restore` or `ocfl-ext repair --accept` with the object's id."
        }
        "V009" => "To check every event: `ocfl-ext log --verify`.",
        "V011" | "V012" => "Use `ocfl-ext commit ID --finish` or `--abandon`.",
        "V013" => "Use `ocfl-ext commit ID --abandon`.",
        "V014" => "Run `ocfl-ext init --history`, or validate with `--ignore V014`.",
        "F002" | "F007" => "To rehash: `ocfl-ext formats rehash`.",
        "F004" | "F005" | "F006" | "F010" => {
            "To accept an edited inventory: `ocfl-ext repair --accept --formats`."
        }
        "F008" => "To register them: `ocfl-ext formats add`.",
        "F020" => "See `ocfl-ext formats list` and `ocfl-ext formats add`.",
        _ => return None,
    })
}
