//! Findings for people.

use std::collections::BTreeMap;

use ocfl_ext::{Code, Finding};

use super::edit_command::edit_command;
use super::text::{Line, Tone, count, width};
use crate::remedies;

/// How often one code is shown before it is only counted.
pub const SHOWN: u64 = 5;

pub fn help(finding: &Finding) -> String {
    match edit_command(finding) {
        Some(command) => format!("{} Run `{command}`.", finding.help()),
        None => remedies::with_command(finding.code(), finding.help()),
    }
}

fn headline(finding: &Finding, text: &str) -> Line {
    let code = finding.code();
    let tone = if finding.is_error() {
        Tone::Error
    } else {
        Tone::Warning
    };
    Line::new(
        tone,
        format!("{}[{code}]", code.severity()),
        format!(": {text}"),
    )
}

fn labelled(label: &str, text: impl std::fmt::Display) -> Line {
    format!("  {label:>7}: {text}").into()
}

pub fn finding_lines(finding: &Finding) -> Vec<Line> {
    let mut lines = vec![headline(finding, finding.message())];
    if let Some(object) = finding.object() {
        lines.push(labelled("object", object));
    }
    if let Some(version) = finding.version() {
        lines.push(labelled("version", version));
    }
    if let Some(path) = finding.path() {
        lines.push(labelled("file", path));
    }
    if let Some(layer) = finding.layer() {
        lines.push(labelled("layer", layer));
    }
    // In a refused change of an object, the pointer leads into no stored file.
    let is_unstored = finding.path().is_none() && finding.object().is_some();
    if let Some(pointer) = finding.pointer()
        && !pointer.as_str().is_empty()
        && !is_unstored
    {
        lines.push(labelled("at", pointer));
    }
    if let Some(position) = finding.position() {
        let before = position.before.replace('\t', "  ");
        let after = position.after.replace('\t', "  ");
        lines.push(format!("  {:>6} | {before}{after}", position.line).into());
        lines.push(format!("  {:>6} | {}^", "", " ".repeat(width(&before))).into());
    }
    lines.push(labelled("help", help(finding)));
    lines.push(Line::empty());
    lines
}

pub fn finding_in_one_line(finding: &Finding) -> Line {
    let place = match (finding.object(), finding.path()) {
        (Some(id), _) => id.as_str(),
        (None, Some(path)) => path.as_str(),
        (None, None) => "",
    };
    headline(finding, &format!("{place}: {}", message_and_help(finding)))
}

pub fn message_and_help(finding: &Finding) -> String {
    let (message, help) = (finding.message(), help(finding));
    match finding.layer() {
        Some(layer) => format!("{message} (in the layer {layer}). {help}"),
        None => format!("{message}. {help}"),
    }
}

/// Keeps a fault that is repeated on many objects from burying the others.
#[derive(Default)]
pub struct Repeats {
    by_code: BTreeMap<&'static str, Seen>,
}

struct Seen {
    code: &'static Code,
    times: u64,
}

impl Repeats {
    /// Counts `finding`, and says whether to show it. Those of the registries are all shown.
    pub fn admit(&mut self, finding: &Finding) -> bool {
        let Some(path) = finding.path() else {
            return true;
        };
        if finding.object().is_none() && path.as_str().starts_with("extensions/") {
            return true;
        }
        let code = finding.code();
        let seen = self
            .by_code
            .entry(code.id())
            .or_insert(Seen { code, times: 0 });
        seen.times += 1;
        seen.times <= SHOWN
    }

    pub fn left_out(&self) -> Vec<Line> {
        self.left_out_with("`ocfl-ext validate --all` shows each")
    }

    pub fn left_out_with(&self, shows_each: &str) -> Vec<Line> {
        let mut lines = Vec::new();
        for Seen { code, times } in self.by_code.values() {
            if *times > SHOWN {
                let more = format!(
                    "… and {} more of {code} ({})",
                    count(times - SHOWN),
                    code.title()
                );
                let total = count(*times);
                lines.push(format!("{more}, {total} in all; {shows_each}").into());
            }
        }
        lines
    }
}
