//! Findings for people and for programs.

use std::collections::BTreeMap;

use ocfl_ext::Finding;
use ocfl_ext::ocfl_ext_core::json::Map;

use super::{Line, Tone, count, width};

/// How often one code is shown before it is only counted.
pub const SHOWN: u64 = 5;

pub fn finding_json(finding: &Finding) -> Map {
    let mut line = Map::from_iter([("type", "finding".into())]);
    line.extend(finding.to_json());
    line
}

pub fn finding_lines(finding: &Finding) -> Vec<Line> {
    let (code, tone) = (
        finding.code(),
        if finding.is_error() {
            Tone::Error
        } else {
            Tone::Warning
        },
    );
    let pointer = finding
        .pointer()
        .map(ToString::to_string)
        .filter(|pointer| !pointer.is_empty());
    let places = [
        ("object", finding.object().map(ToString::to_string)),
        (
            "version",
            finding.version().map(|version| version.to_string()),
        ),
        ("file", finding.path().map(ToString::to_string)),
        (
            "at",
            pointer.filter(|_| finding.path().is_some() || finding.object().is_none()),
        ),
    ];
    let mut lines = vec![Line::new(
        tone,
        format!("{}[{code}]", code.severity()),
        format!(": {}", finding.message()),
    )];
    lines.extend(
        places
            .into_iter()
            .filter_map(|(label, place)| Some(format!("  {label:>7}: {}", place?).into())),
    );
    if let Some(position) = finding.position() {
        let [before, after] =
            [&position.before, &position.after].map(|part| part.replace('\t', "  "));
        lines.push(format!("  {:>6} | {before}{after}", position.line).into());
        lines.push(format!("  {:>6} | {}^", "", " ".repeat(width(&before))).into());
    }
    lines.extend([
        format!("  {:>7}: {}", "help", finding.help()).into(),
        String::new().into(),
    ]);
    lines
}

/// Keeps a fault that is repeated on many objects from burying the others.
pub struct Repeats {
    show_all: bool,
    counts: BTreeMap<&'static str, (u64, &'static str)>,
}

impl Repeats {
    pub fn new(show_all: bool) -> Self {
        Self {
            show_all,
            counts: BTreeMap::new(),
        }
    }

    /// Counts `finding`, and says whether to show it. Those of the registries are all shown.
    pub fn admit(&mut self, finding: &Finding) -> bool {
        if self.show_all
            || finding.path().is_none_or(|path| {
                finding.object().is_none() && path.as_str().starts_with("extensions/")
            })
        {
            return true;
        }
        let (seen, _) = self
            .counts
            .entry(finding.code().id())
            .or_insert((0, finding.code().title()));
        *seen += 1;
        *seen <= SHOWN
    }

    pub fn left_out(&self) -> Vec<Line> {
        let repeated = self.counts.iter().filter(|(_, (seen, _))| *seen > SHOWN);
        let line = |(code, (seen, title)): (_, &(u64, _))| {
            format!("… and {} more of {code} ({title}), {} in all; `ocfl-ext validate --all` shows each", count(seen - SHOWN), count(*seen)).into()
        };
        repeated.map(line).collect()
    }
}
