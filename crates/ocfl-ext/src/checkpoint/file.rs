//! A checkpoint as a file: JSON Lines, in which each line ends in a check of itself and those before.

use std::io::{BufRead, BufReader, Read, Write};

use ocfl_ext_core::storage::StorageError;
use ocfl_ext_core::{Algorithm, Digest, Error, Refusal, Result};
use sha2::{Digest as _, Sha256};

use super::line::{Kind, Line};
use super::{Checkpoint, Lines, in_temporary_file};
use crate::spool::SpoolWriter;

const START: &str = r#"{"type":"checkpoint","format":"#;
const FORMAT: &str = "1";
const CHECK: &str = r#","check":""#;

/// Far more than an object with a million versions needs.
const LONGEST_LINE: u64 = 1 << 30;

/// Makes the checks of one file, in the order of its lines.
#[derive(Default)]
struct Checks {
    last: String,
}

impl Checks {
    /// The whole line that starts with `text`, which is a JSON object without its closing brace.
    fn complete(&mut self, text: &str) -> String {
        let digest = Algorithm::Sha256.digest([&self.last, text].concat().as_bytes());
        self.last = format!("{:.16}", digest.to_string());
        format!("{text}{CHECK}{}\"}}", self.last)
    }
}

fn last_line(objects: u64) -> String {
    format!(r#"{{"type":"end","objects":{objects}"#)
}

impl Checkpoint {
    /// Writes the file, and returns its SHA-256. Equal roots give equal bytes.
    ///
    /// # Errors
    /// [`Error::Refused`] unless it is [complete](Self::is_complete), and [`Error::Storage`] for those of `out`.
    pub fn write_to(&self, mut out: impl Write) -> Result<Digest> {
        if !self.is_complete() {
            let message = "part of the root could not be read, so there is no checkpoint";
            return Err(Error::Refused(Refusal::Missing, message.to_owned()));
        }
        let failed = |error| StorageError::outside("cannot write the checkpoint", &error);
        let mut checks = Checks::default();
        let mut hasher = Sha256::new();
        let mut write = |text: &str| {
            let line = checks.complete(text) + "\n";
            hasher.update(&line);
            out.write_all(line.as_bytes()).map_err(failed)
        };
        write(&format!("{START}{FORMAT}"))?;
        let mut lines = Lines::of(self);
        while let Some(mut line) = lines.read()? {
            line.steps.clear();
            let mut text = String::from_utf8_lossy(&line.to_bytes()).into_owned();
            text.pop();
            // Some programs take these for the end of a line.
            for character in ['\u{85}', '\u{2028}', '\u{2029}'] {
                if line.id.contains(character) {
                    text = text.replace(character, &format!("\\u{:04x}", u32::from(character)));
                }
            }
            write(&text)?;
        }
        write(&last_line(self.objects))?;
        out.flush().map_err(failed)?;
        let digits: String = hasher
            .finalize()
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        Ok(format!("sha256:{digits}").parse()?)
    }

    /// Reads and checks a whole file. It may have gained a byte-order mark and CRLF line ends.
    ///
    /// # Errors
    /// [`Error::Refused`], with the line, if it is no checkpoint or is cut or altered. [`Error::Storage`].
    pub fn read_from(input: impl Read) -> Result<Self> {
        let mut reader = LineReader {
            input: BufReader::new(input),
            checks: Checks::default(),
            number: 0,
        };
        reader.read_first()?;
        let mut checkpoint = Self::default();
        let mut spool = SpoolWriter::new();
        let mut previous: Option<Line> = None;
        loop {
            let text = reader.read_checked()?;
            if text == last_line(checkpoint.objects) {
                break;
            }
            let text = text + "}";
            let line: Line = serde_json::from_str(&text)
                .map_err(|_| reader.refuse("it is no line of a checkpoint"))?;
            if previous.is_some_and(|previous| previous.subject() >= line.subject()) {
                return Err(reader.refuse("it is out of order"));
            }
            if line.kind == Kind::Object {
                checkpoint.objects += 1;
                spool
                    .push(&line.id.as_str().into(), text.as_bytes())
                    .map_err(in_temporary_file)?;
            } else {
                checkpoint.root_lines.push(line.clone());
            }
            previous = Some(line);
        }
        while let Some(rest) = reader.read(LONGEST_LINE)? {
            if !rest.trim().is_empty() {
                return Err(reader.refuse("it comes after the end of the checkpoint"));
            }
        }
        checkpoint.object_lines = spool.finish().map_err(in_temporary_file)?;
        Ok(checkpoint)
    }
}

struct LineReader<R> {
    input: BufReader<R>,
    checks: Checks,
    number: u64,
}

impl<R: Read> LineReader<R> {
    fn read(&mut self, limit: u64) -> Result<Option<String>> {
        self.number += 1;
        let mut bytes = Vec::new();
        let read = self
            .input
            .by_ref()
            .take(limit)
            .read_until(b'\n', &mut bytes);
        read.map_err(|error| StorageError::outside("cannot read the checkpoint", &error))?;
        let text = String::from_utf8_lossy(&bytes);
        Ok((!bytes.is_empty()).then(|| text.trim_end_matches(['\r', '\n']).to_owned()))
    }

    fn read_first(&mut self) -> Result<()> {
        let line = self.read(1000)?.unwrap_or_default();
        let line = line.trim_start_matches('\u{feff}');
        match line
            .strip_prefix(START)
            .and_then(|rest| rest.split(',').next())
        {
            Some(FORMAT) => self.without_check(line).map(drop),
            Some(format) => Err(self.refuse(&format!(
                "it has the format {format}, which needs later software"
            ))),
            None => Err(self.refuse("this is no checkpoint, or it is not in UTF-8")),
        }
    }

    fn read_checked(&mut self) -> Result<String> {
        match self.read(LONGEST_LINE)? {
            Some(line) => self.without_check(&line),
            None => Err(self.refuse("the checkpoint ends too early, so it was cut")),
        }
    }

    fn without_check(&mut self, line: &str) -> Result<String> {
        match line.rsplit_once(CHECK) {
            Some((text, _)) if self.checks.complete(text) == line => Ok(text.to_owned()),
            _ => Err(self.refuse("it was cut or altered, or the line before it was removed")),
        }
    }

    fn refuse(&self, why: &str) -> Error {
        let message = format!(
            "line {}: {why}. Use a copy of the file as it was made",
            self.number
        );
        Error::Refused(Refusal::InvalidRequest, message)
    }
}
