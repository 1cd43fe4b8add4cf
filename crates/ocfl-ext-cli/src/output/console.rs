//! The two streams of one command.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::ControlFlow;

use anstream::{AutoStream, ColorChoice};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use ocfl_ext::history::RunId;
use ocfl_ext::property_registry::codes;
use ocfl_ext::{Finding, Map, Value, json, printable};
use serde::Serialize;

use super::failure::failure_lines;
use super::findings::{Repeats, finding_lines, help};
use super::notices::Stderr;
use super::text::{self, Line, Tone};
use super::wrap;
use crate::args::{Format, Global};

pub struct Console {
    pub format: Format,
    pub dry_run: bool,
    /// The run under which the history records what this command changes.
    pub run: Option<RunId>,
    has_named_run: bool,
    pub stderr: Stderr,
    quiet: bool,
    out: BufWriter<AutoStream<io::Stdout>>,
    out_is_terminal: bool,
    colour: ColorChoice,
    /// That of the terminal.
    width: Option<usize>,
    progress: Option<ProgressBar>,
    /// The first failure to print. Nothing is printed after it, and the command exits with 2.
    broken: Option<io::Error>,
}

/// The fields of a library's type, after `"type": kind`.
pub fn json_line(kind: &str, data: &impl Serialize) -> Map {
    let mut line = Map::from_iter([("type", kind.into())]);
    if let Ok(Value::Object(fields)) = json::to_value(data) {
        line.extend(fields);
    }
    line
}

impl Console {
    pub fn new(global: &Global) -> Self {
        let colour = AutoStream::choice(&io::stdout());
        let out = match colour {
            // Lines get no colour then. anstream must not strip what only looks like it from data.
            ColorChoice::Never => AutoStream::always_ansi(io::stdout()),
            colour => AutoStream::new(io::stdout(), colour),
        };
        Self {
            format: global.format,
            dry_run: false,
            run: None,
            has_named_run: false,
            stderr: Stderr::default(),
            quiet: global.quiet,
            out: BufWriter::with_capacity(1 << 16, out),
            out_is_terminal: io::stdout().is_terminal(),
            colour,
            width: wrap::width_of(io::stdout()),
            progress: None,
            broken: None,
        }
    }

    pub fn is_json(&self) -> bool {
        self.format == Format::Json
    }

    /// Prints bytes as they are.
    pub fn raw(&mut self, bytes: &[u8]) {
        if self.broken.is_some() {
            return;
        }
        if !self.out_is_terminal {
            self.broken = self.out.write_all(bytes).err();
            return;
        }
        let mut show = || {
            self.out.write_all(bytes)?;
            self.out.flush()
        };
        let shown = match &self.progress {
            Some(progress) => progress.suspend(show),
            None => show(),
        };
        self.broken = shown.err();
    }

    pub fn lines<L: Into<Line>>(&mut self, lines: impl IntoIterator<Item = L>) {
        self.raw(text::render(lines, self.colour, self.width).as_bytes());
    }

    pub fn line(&mut self, line: impl Into<Line>) {
        self.lines([line]);
    }

    /// Prints a line that people copy.
    pub fn unwrapped_line(&mut self, line: &str) {
        self.raw(format!("{}\n", printable(line)).as_bytes());
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    /// Prints one line of JSON.
    pub fn json(&mut self, value: impl Into<Value>) {
        self.raw(format!("{}\n", value.into()).as_bytes());
    }

    /// Prints a finding as one line of JSON.
    pub fn finding_json(&mut self, finding: &Finding) {
        let mut line = json_line("finding", &self.stderr.with_layer(finding));
        line.insert("help", help(finding));
        self.json(line);
    }

    /// Prints a library's type as one line of JSON.
    pub fn serialized(&mut self, data: &impl Serialize) -> anyhow::Result<()> {
        self.json(json::to_value(data)?);
        Ok(())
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
        let mut line = Map::from_iter([("type", kind.into())]);
        line.extend(fields);
        self.result_line(line, text);
    }

    /// Prints a result that was begun with [`json_line`].
    pub fn result_line(&mut self, mut line: Map, text: impl Into<Line>) {
        if self.is_json() {
            line.insert("dry_run", self.dry_run);
            line.extend(self.run.as_ref().map(|run| ("run", run.to_string().into())));
            self.json(line);
        } else {
            self.line(text);
        }
    }

    /// Prints the run, once. At once, so that a run which is killed halfway can be undone.
    pub fn name_run(&mut self) {
        if let Some(run) = self.run.clone().filter(|_| !self.has_named_run) {
            self.has_named_run = true;
            self.result("run", [], format!("run {run}"));
            self.flush_results();
        }
    }

    /// For a change of a registry alone, whose JSON lines each have the run as a field.
    pub fn name_run_in_text(&mut self) {
        if !self.is_json() {
            self.name_run();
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
        self.flush_results();
        self.stderr.lines(lines);
    }

    pub fn flush_results(&mut self) {
        if self.broken.is_none() {
            self.broken = self.out.flush().err();
        }
    }

    pub fn note(&mut self, text: &str) {
        if !self.quiet {
            self.stderr_lines([Line::new(Tone::Strong, "note", format!(": {text}"))]);
        }
    }

    /// A note that `--quiet` does not hide.
    pub fn warn(&mut self, text: &str) {
        self.stderr_lines([Line::warning(text)]);
    }

    /// Shows faults that did not stand in the way of the command.
    pub fn remaining(&mut self, findings: &[Finding], repeats: &mut Repeats) {
        for finding in findings {
            if (finding.is_error() || !self.quiet) && repeats.admit(finding) {
                self.show_findings([finding]);
            }
        }
    }

    /// Shows the errors of a registry, which did not block the write.
    pub fn old_errors(&mut self, findings: &[Finding]) {
        self.show_findings(findings.iter().filter(|finding| finding.is_error()));
    }

    /// Shows the checks of a property registry that look enforced and are not.
    pub fn idle_checks(&mut self, findings: &[Finding]) {
        let idle = findings.iter().filter(|finding| {
            [&codes::UNREADABLE_CHECK, &codes::MISFIT_CHECK].contains(&finding.code())
        });
        self.show_findings(idle);
    }

    fn show_findings<'a>(&mut self, findings: impl IntoIterator<Item = &'a Finding>) {
        for finding in findings {
            self.stderr_lines(finding_lines(&self.stderr.with_layer(finding)));
        }
    }

    /// Says why the command, or its work on one object, did not succeed.
    pub fn failure(&mut self, error: &anyhow::Error) {
        self.stderr_lines(failure_lines(error, &self.stderr));
    }

    /// Shows progress on a terminal: a bar if the number of objects is known, and otherwise a count.
    pub fn start_progress(&mut self, doing: &'static str, total: Option<usize>) {
        if self.quiet || !io::stderr().is_terminal() {
            return;
        }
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
        self.progress = Some(styled(progress, template, doing));
        self.stderr.set_progress(self.progress.clone());
    }

    /// A bar that shows on a terminal until it is dropped. Nothing may be printed meanwhile.
    #[cfg(feature = "packed")]
    pub fn bar_of_bytes(&self, doing: &'static str) -> ProgressBar {
        if self.quiet {
            return ProgressBar::hidden();
        }
        let template = "{msg} [{bar:30}] {bytes}/{total_bytes}, {eta} to go";
        styled(ProgressBar::no_length(), template, doing)
    }

    pub fn advance(&self) {
        if let Some(progress) = &self.progress {
            progress.inc(1);
        }
    }

    /// Ends the progress display, and fails if any result could not be printed.
    pub fn finish(&mut self) -> io::Result<()> {
        self.progress = None;
        self.stderr.set_progress(None);
        match self.broken.take() {
            Some(error) => Err(error),
            None => self.out.flush(),
        }
    }
}

fn styled(progress: ProgressBar, template: &str, doing: &'static str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
    progress
        .with_style(style)
        .with_message(doing)
        .with_finish(ProgressFinish::AndClear)
}

/// For CSV and HTML, which are data in a file but must not control a terminal.
impl Write for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.out_is_terminal {
            let text = String::from_utf8_lossy(bytes);
            let lines: Vec<_> = text
                .split("\r\n")
                .flat_map(|part| part.split('\n'))
                .map(printable)
                .collect();
            self.raw(lines.join("\n").as_bytes());
        } else {
            self.raw(bytes);
        }
        match self.broken.take() {
            Some(error) => Err(error),
            None => Ok(bytes.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
