//! A problem in an M3 profile, or a violation in a record.

use camino::Utf8Path;
use ocfl_ext::json::Pointer;
use ocfl_ext::m3::houndstooth_m3::{Code, Problem, Severity, Violation};
use serde::Serialize;

use super::text::{Line, Tone};

#[derive(Serialize)]
pub struct M3Fault<'a> {
    code: &'static str,
    severity: Severity,
    path: &'a str,
    line: Option<usize>,
    column: Option<usize>,
    pointer: Option<Pointer>,
    message: String,
    help: &'static str,
}

impl<'a> M3Fault<'a> {
    pub fn in_profile(file: &'a Utf8Path, problem: &Problem) -> Self {
        Self {
            line: Some(problem.line),
            column: Some(problem.column),
            ..Self::new(file, problem.code, &problem.message)
        }
    }

    pub fn in_record(file: &'a Utf8Path, violation: &Violation) -> Self {
        Self {
            pointer: Some(Pointer::root().child(&violation.property)),
            ..Self::new(file, violation.code, &violation.message)
        }
    }

    fn new(file: &'a Utf8Path, code: &Code, message: &str) -> Self {
        Self {
            code: code.id,
            severity: code.severity,
            path: file.as_str(),
            line: None,
            column: None,
            pointer: None,
            message: message.to_owned(),
            help: code.help,
        }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn lines(&self) -> [Line; 4] {
        let tone = if self.is_error() {
            Tone::Error
        } else {
            Tone::Warning
        };
        let head = format!("{}[{}]", self.severity, self.code);
        let place = match (self.line, self.column) {
            (Some(line), Some(column)) => format!("{}, line {line}, column {column}", self.path),
            _ => self.path.to_owned(),
        };
        [
            Line::new(tone, head, format!(": {}", self.message)),
            format!("     file: {place}").into(),
            format!("     help: {}", self.help).into(),
            Line::empty(),
        ]
    }
}
