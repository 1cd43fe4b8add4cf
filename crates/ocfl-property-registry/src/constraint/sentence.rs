//! The text of a definition's `constraints`: prose, a sentence for each rule, and one for the checks.

use ocfl_ext_core::ParseError;

use super::{Constraint, Reader};
use crate::Rule;

const CHECKS: &str = "Checked:";
const RULE: &str = "Checked rule:";

/// That text, taken apart.
#[derive(Default, PartialEq)]
pub(crate) struct Sentences {
    /// What is neither a rule nor checks that can be read.
    pub prose: String,
    pub rules: Vec<Rule>,
    pub unreadable_rules: Vec<UnreadableRule>,
    pub checks: Vec<Constraint>,
    /// Why the part after `Checked:` cannot be read.
    pub fault: Option<ParseError>,
}

#[derive(PartialEq)]
pub(crate) struct UnreadableRule {
    /// What follows its marker.
    pub text: String,
    pub fault: ParseError,
}

impl Sentences {
    /// Each sentence is read alone, so that a fault in one does not disable the others.
    pub fn read(text: &str) -> Self {
        let mut sentences = Self::default();
        let mut rest = text;
        while !rest.is_empty() {
            rest = if let Some(rule) = rest.strip_prefix(RULE) {
                sentences.read_rule(rule)
            } else if let Some(checks) = rest.strip_prefix(CHECKS) {
                sentences.read_checks(checks)
            } else {
                let (prose, rest) = split_at_marker(rest);
                sentences.prose += prose;
                rest
            };
        }
        if sentences.prose != text {
            sentences.prose = sentences.prose.trim_end().to_owned();
        }
        sentences
    }

    /// Returns the text after the rule.
    fn read_rule<'a>(&mut self, text: &'a str) -> &'a str {
        let mut reader = Reader(text);
        if let Ok(rule) = reader.rule() {
            self.rules.push(rule);
            return reader.0;
        }
        // Read alone, it gives a fault that does not change with the sentences around it.
        let (own, rest) = split_at_marker(text);
        let text = own.trim().to_owned();
        match text.parse() {
            Ok(rule) => self.rules.push(rule),
            Err(fault) => self.unreadable_rules.push(UnreadableRule { text, fault }),
        }
        rest
    }

    /// Returns the text after the checks. If there are none, the word was part of the prose.
    fn read_checks<'a>(&mut self, text: &'a str) -> &'a str {
        let mut reader = Reader(text);
        let mut checks = reader.clauses();
        if !reader.0.starts_with(RULE) {
            checks = checks.and_then(|checks| reader.end().map(|()| checks));
        }
        match checks {
            Ok(checks) => {
                self.checks.extend(checks);
                self.fault = None;
                reader.0
            }
            Err(fault) => {
                self.prose += CHECKS;
                self.fault = Some(fault);
                text
            }
        }
    }

    /// Adds `rule` in place of one with the same condition.
    pub fn add_rule(&mut self, rule: Rule) {
        match self
            .rules
            .iter_mut()
            .find(|other| other.is_alternative_to(&rule))
        {
            Some(other) => *other = rule,
            None => self.rules.push(rule),
        }
    }

    /// Takes the prose of `new`, its rules, and its checks if it has any.
    pub fn take_over(&mut self, new: Self) {
        if !new.checks.is_empty() || new.fault.is_some() {
            self.checks = new.checks;
        }
        for rule in new.rules {
            self.add_rule(rule);
        }
        self.unreadable_rules.extend(new.unreadable_rules);
        self.prose = new.prose;
        self.fault = new.fault;
    }

    /// Drops the checks, whether or not they can be read.
    pub fn drop_checks(&mut self) {
        self.checks.clear();
        self.fault = None;
        if let Some((prose, _)) = self.prose.split_once(CHECKS) {
            self.prose = prose.trim_end().to_owned();
        }
    }

    /// `None` if there is nothing to say. The checks come last, where software that knows no rules looks for them.
    pub fn to_text(&self) -> Option<String> {
        let mut sentences = Vec::new();
        for rule in &self.rules {
            sentences.push(format!("{RULE} {rule}."));
        }
        for rule in &self.unreadable_rules {
            sentences.push(format!("{RULE} {}", rule.text));
        }
        if !self.checks.is_empty() {
            let clauses: Vec<_> = self.checks.iter().map(Constraint::to_string).collect();
            sentences.push(format!("{CHECKS} {}.", clauses.join("; ")));
        }
        if sentences.is_empty() {
            return (!self.prose.is_empty()).then(|| self.prose.clone());
        }
        let prose = self.prose.trim_end();
        let joint = match prose.chars().last() {
            None => "",
            Some('.' | '!' | '?' | ';') => " ",
            Some(_) => ". ",
        };
        Some(format!("{prose}{joint}{}", sentences.join(" ")))
    }
}

fn split_at_marker(text: &str) -> (&str, &str) {
    let starts = [CHECKS, RULE].map(|marker| text.find(marker).unwrap_or(text.len()));
    text.split_at(starts[0].min(starts[1]))
}
