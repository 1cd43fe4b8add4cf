//! The sentence after `Checked rule:`. `property-registry.md` describes its grammar.

use std::fmt;
use std::str::FromStr;

use ocfl_ext_core::ParseError;
use ocfl_ext_core::json::Value;

use super::{Condition, Demand, Rule, Test};
use crate::constraint::Reader;

const NOT_INHERITED: &str = "not inherited";
const SAME: &str = "the same in all versions";
const WHEN: &str = "when ";
const REQUIRED: &str = "required";
const PRESENT: &str = "present";
const ABSENT: &str = "absent";
const NOT: &str = "not ";

impl Reader<'_> {
    /// Reads a rule and its full stop.
    pub fn rule(&mut self) -> Result<Rule, ParseError> {
        let rule = if self.take(NOT_INHERITED) {
            Rule::NotInherited
        } else if self.take(SAME) {
            Rule::SameInAllVersions
        } else if self.take(WHEN) {
            let condition = self.condition()?;
            self.require(",")?;
            let mut demands = vec![self.demand()?];
            while self.take(";") {
                demands.push(self.demand()?);
            }
            Rule::When(condition, demands)
        } else {
            return Err(self.expected("a known rule"));
        };
        if !self.take(".") {
            self.end()?;
        }
        Ok(rule)
    }

    fn condition(&mut self) -> Result<Condition, ParseError> {
        let name = self.string()?.parse()?;
        self.require("is ")?;
        let test = if self.take(PRESENT) {
            Test::Present
        } else if self.take(ABSENT) {
            Test::Absent
        } else if self.take(NOT) {
            Test::IsNot(self.operand()?)
        } else {
            Test::Is(self.operand()?)
        };
        Ok(Condition { name, test })
    }

    fn operand(&mut self) -> Result<Value, ParseError> {
        if self.take("true") {
            Ok(true.into())
        } else if self.take("false") {
            Ok(false.into())
        } else {
            self.choice()
        }
    }

    fn demand(&mut self) -> Result<Demand, ParseError> {
        if self.take(REQUIRED) {
            Ok(Demand::Required)
        } else if self.take(ABSENT) {
            Ok(Demand::Absent)
        } else {
            self.clause().map(Demand::Check)
        }
    }

    fn require(&mut self, words: &str) -> Result<(), ParseError> {
        if self.take(words) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{}`", words.trim())))
        }
    }
}

impl FromStr for Rule {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let mut reader = Reader(text);
        let rule = reader.rule()?;
        reader.end()?;
        Ok(rule)
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotInherited => f.write_str(NOT_INHERITED),
            Self::SameInAllVersions => f.write_str(SAME),
            Self::When(condition, demands) => {
                let demands: Vec<_> = demands.iter().map(Demand::to_string).collect();
                write!(f, "{WHEN}{condition}, {}", demands.join("; "))
            }
        }
    }
}

impl fmt::Display for Demand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Required => f.write_str(REQUIRED),
            Self::Absent => f.write_str(ABSENT),
            Self::Check(check) => check.fmt(f),
        }
    }
}

/// For example, `"access" is not "open"`.
impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is ", Value::from(self.name.to_string()))?;
        match &self.test {
            Test::Present => f.write_str(PRESENT),
            Test::Absent => f.write_str(ABSENT),
            Test::Is(operand) => write!(f, "{operand}"),
            Test::IsNot(operand) => write!(f, "{NOT}{operand}"),
        }
    }
}
