//! Standard output for results; standard error for progress, notes and errors.
//!
//! Everything that is printed as text passes through [`printable`], since any of it may quote the archive.

mod changes;
mod findings;
mod notices;
mod text;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::ControlFlow;

pub use changes::ChangeLog;
pub use findings::{Repeats, finding_json, finding_lines};
use indicatif::{ProgressBar, ProgressStyle};
pub use notices::Stderr;
use ocfl_ext::ocfl_ext_core::json::{Map, Value};
use ocfl_ext::{Error, Finding};
pub use text::{Line, Tone, aligned, count, plural, printable, width};

use crate::args::Format;

pub struct Console {
    pub format: Format,
    pub dry_run: bool,
    pub stderr: Stderr,
    quiet: bool,
    out: BufWriter<io::Stdout>,
    out_is_terminal: bool,
    progress: Option<ProgressBar>,
    /// The first failure to print. Nothing is printed after it, and the command exits with 2.
    broken: Option<io::Error>,
}

impl Console {
    pub fn new(format: Format, quiet: bool) -> Self {
        let out_is_terminal = io::stdout().is_terminal();
        Self {
            format,
            dry_run: false,
            stderr: Stderr::default(),
            quiet,
            out: BufWriter::with_capacity(1 << 16, io::stdout()),
            out_is_terminal,
            progress: None,
            broken: None,
        }
    }

    pub fn is_json(&self) -> bool {
        self.format == Format::Json
    }

    /// Prints bytes as they are.
    pub fn raw(&mut self, bytes: &[u8]) {
        if self.broken.is_none() {
            let mut write = || {
                self.out.write_all(bytes).and_then(|()| {
                    if self.out_is_terminal {
                        self.out.flush()
                    } else {
                        Ok(())
                    }
                })
            };
            self.broken = match self.progress.as_ref().filter(|_| self.out_is_terminal) {
                Some(progress) => progress.suspend(write),
                None => write(),
            }
            .err();
        }
    }

    pub fn lines<L: Into<Line>>(&mut self, lines: impl IntoIterator<Item = L>) {
        self.raw(text::render(lines, self.out_is_terminal).as_bytes());
    }

    pub fn line(&mut self, line: impl Into<Line>) {
        self.lines([line]);
    }

    /// Prints one line of JSON.
    pub fn json(&mut self, value: impl Into<Value>) {
        self.raw(format!("{}\n", value.into()).as_bytes());
    }

    /// Prints a JSON document: indented for people, and on one line for programs.
    pub fn document(&mut self, value: Map) {
        if self.is_json() {
            self.json(value)
        } else {
            self.raw(format!("{value:#}\n").as_bytes())
        }
    }

    /// Prints one result of a write, as `text` or as a JSON line of this `kind`.
    pub fn result<const N: usize>(
        &mut self,
        kind: &str,
        fields: [(&str, Value); N],
        text: impl Into<Line>,
    ) {
        match self.is_json() {
            true => self.json(
                [("type", kind.into())]
                    .into_iter()
                    .chain(fields)
                    .chain([("dry_run", self.dry_run.into())])
                    .collect::<Map>(),
            ),
            false => self.line(text),
        }
    }

    /// `done`, or in a dry run "would" and `planned`.
    pub fn verb(&self, done: &str, planned: &str) -> String {
        if self.dry_run {
            format!("would {planned}")
        } else {
            done.to_owned()
        }
    }

    /// Whether there is still anybody to print to.
    pub fn flow(&self) -> ControlFlow<()> {
        if self.broken.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    pub fn stderr_lines<L: Into<Line>>(&mut self, lines: impl IntoIterator<Item = L>) {
        // Results first, so that the two streams stay in order where they are read together.
        self.broken = self.broken.take().or_else(|| self.out.flush().err());
        self.stderr.lines(lines);
    }

    pub fn note(&mut self, text: &str) {
        if !self.quiet {
            self.stderr_lines([Line::new(Tone::Strong, "note", format!(": {text}"))]);
        }
    }

    /// A note that `--quiet` does not hide.
    pub fn warn(&mut self, text: &str) {
        self.stderr_lines([Line::new(Tone::Warning, "warning", format!(": {text}"))]);
    }

    /// Shows faults that did not stand in the way of the command.
    pub fn remaining(&mut self, findings: &[Finding], repeats: &mut Repeats) {
        for finding in findings {
            if (finding.is_error() || !self.quiet) && repeats.admit(finding) {
                self.stderr_lines(finding_lines(finding));
            }
        }
    }

    /// Shows the errors of a registry, which did not block the write.
    pub fn old_errors(&mut self, findings: &[Finding]) {
        self.stderr_lines(
            findings
                .iter()
                .filter(|finding| finding.is_error())
                .flat_map(finding_lines),
        );
    }

    /// Says why the command, or its work on one object, did not succeed.
    pub fn failure(&mut self, error: &anyhow::Error) {
        if error
            .downcast_ref::<io::Error>()
            .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
        {
            return;
        }
        let (findings, conclusion) = match error.downcast_ref() {
            Some(Error::Rejected(findings)) => (
                findings.as_slice(),
                "refused because of the above; nothing changed",
            ),
            Some(Error::Damaged(findings)) => (
                findings.as_slice(),
                "cannot use these files until the above is mended",
            ),
            Some(Error::BrokenObject(finding)) => {
                (std::slice::from_ref(finding), "cannot read this object")
            }
            Some(Error::ObjectNotFound(id)) => {
                let mut lines = vec![Line::new(Tone::Error, "error", format!(": {error:#}"))];
                if let Some(miss) = self.stderr.take_miss(id) {
                    lines.push(format!("     help: {miss}").into());
                }
                return self.stderr_lines(lines);
            }
            _ => {
                return self.stderr_lines([Line::new(
                    Tone::Error,
                    "error",
                    format!(": {error:#}"),
                )]);
            }
        };
        let mut repeats = Repeats::new(false);
        let mut lines: Vec<_> = findings
            .iter()
            .filter(|finding| repeats.admit(finding))
            .flat_map(finding_lines)
            .collect();
        lines.extend(repeats.left_out());
        let context: String = error
            .chain()
            .take_while(|cause| !cause.is::<Error>())
            .map(|cause| format!(": {cause}"))
            .collect();
        lines.push(Line::new(
            Tone::Error,
            "error",
            format!("{context}: {conclusion}"),
        ));
        self.stderr_lines(lines);
    }

    /// Shows progress on a terminal: a bar if the number of objects is known, and otherwise a count.
    pub fn start_progress(&mut self, doing: &'static str, total: Option<usize>) {
        if !self.quiet && io::stderr().is_terminal() {
            let (progress, template) = match total {
                Some(total) => (
                    ProgressBar::new(total as u64),
                    "{msg} [{bar:30}] {human_pos}/{human_len} objects, {eta} to go",
                ),
                None => (
                    ProgressBar::new_spinner(),
                    "{spinner} {msg}: {human_pos} objects in {elapsed}",
                ),
            };
            let style = ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_spinner());
            self.progress = Some(
                progress
                    .with_style(style)
                    .with_message(doing)
                    .with_finish(indicatif::ProgressFinish::AndClear),
            );
            self.stderr.set_progress(self.progress.clone());
        }
    }

    pub fn advance(&self) {
        self.progress.iter().for_each(|progress| progress.inc(1));
    }

    /// Ends the progress display, and fails if any result could not be printed.
    pub fn finish(&mut self) -> io::Result<()> {
        self.progress = None;
        self.stderr.set_progress(None);
        self.broken.take().map_or_else(|| self.out.flush(), Err)
    }
}

/// For CSV, which is data in a file but must not control a terminal.
impl Write for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.out_is_terminal {
            let lines: Vec<_> = String::from_utf8_lossy(bytes)
                .split("\r\n")
                .map(|line| printable(line).into_owned())
                .collect();
            self.raw(lines.join("\n").as_bytes());
        } else {
            self.raw(bytes);
        }
        self.broken.take().map_or(Ok(bytes.len()), Err)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
