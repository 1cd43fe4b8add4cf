//! Another implementation, as a command line to which paths are appended.

use std::process::{Command, Stdio};
use std::str::FromStr;

use anyhow::{Context, Result};
use camino::Utf8Path;

#[derive(Clone)]
pub struct Program {
    name: String,
    arguments: Vec<String>,
}

/// How a run ended.
pub struct Ending {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    /// Its last line of errors, or else of output.
    pub last_words: String,
}

impl FromStr for Program {
    type Err = &'static str;

    fn from_str(line: &str) -> Result<Self, Self::Err> {
        let words = shlex::split(line).ok_or("a quote is not closed")?;
        let (name, arguments) = words.split_first().ok_or("name a program")?;
        Ok(Self {
            name: name.clone(),
            arguments: arguments.to_vec(),
        })
    }
}

impl Program {
    pub fn run(&self, paths: &[&Utf8Path]) -> Result<Ending> {
        let output = Command::new(&self.name)
            .args(&self.arguments)
            .args(paths)
            .stdin(Stdio::null())
            .output()
            .with_context(|| format!("cannot run {}", self.name))?;
        let printed = [output.stdout, b"\n".to_vec(), output.stderr].concat();
        let printed = String::from_utf8_lossy(&printed);
        let last_line = printed.trim_end().lines().last().unwrap_or_default();
        Ok(Ending {
            code: output.status.code(),
            last_words: ocfl_ext::printable(last_line).to_string(),
        })
    }
}
