//! The `ocfl-ext` command: arguments in, library calls, text or JSON out.

mod args;
mod commands;
mod exit;
mod input;
mod output;
mod remedies;
mod session;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Cli, Command};
use crate::exit::Exit;
use crate::session::Session;

fn main() -> ExitCode {
    let Cli { global, command } = Cli::parse();
    let mut session = Session::new(global);
    let exit = match run(command, &mut session) {
        Ok(exit) => exit,
        Err(error) => {
            session.console.failure(&error);
            Exit::of(&error)
        }
    };
    exit.into()
}

fn run(command: Command, session: &mut Session) -> anyhow::Result<Exit> {
    let exit = commands::run(command, session)?;
    session.console.finish()?;
    Ok(exit)
}
