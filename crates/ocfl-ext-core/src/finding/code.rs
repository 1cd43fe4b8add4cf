//! Kinds of finding.

use std::fmt;

/// How much a finding weighs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// Worth a look; the root stays valid unless validation is strict.
    Warning,
    /// Makes the root invalid.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Warning => "warning",
            Self::Error => "error",
        })
    }
}

impl std::str::FromStr for Severity {
    type Err = crate::ParseError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "warning" => Ok(Self::Warning),
            "error" => Ok(Self::Error),
            _ => Err(crate::ParseError::new(format!(
                "\"{text}\" is neither warning nor error"
            ))),
        }
    }
}

/// A kind of finding, with its stable id and its explanation. Codes are equal when their ids are.
#[derive(Debug, serde::Serialize)]
pub struct Code {
    #[serde(rename = "code")]
    id: &'static str,
    severity: Severity,
    title: &'static str,
    explanation: &'static str,
    help: &'static str,
}

impl Code {
    /// Defines a code, for instance for a [`Check`](crate::Check) of your own.
    pub const fn new(
        id: &'static str,
        severity: Severity,
        title: &'static str,
        explanation: &'static str,
        help: &'static str,
    ) -> Self {
        Self {
            id,
            severity,
            title,
            explanation,
            help,
        }
    }

    /// The id, which never changes its meaning.
    pub fn id(&self) -> &'static str {
        self.id
    }

    /// The severity of every finding with this code.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// The fault in a few words.
    pub fn title(&self) -> &'static str {
        self.title
    }

    /// The rule and why it matters.
    pub fn explanation(&self) -> &'static str {
        self.explanation
    }

    /// The usual remedy.
    pub fn help(&self) -> &'static str {
        self.help
    }
}

impl PartialEq for Code {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Code {}

impl std::hash::Hash for Code {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id)
    }
}

/// Declares a table of [`Code`] statics and `ALL`, which lists them.
///
/// Each row is `NAME = "id", Severity, "title", "explanation", "help";`.
#[macro_export]
macro_rules! code_table {
    ($($name:ident = $id:literal, $severity:ident, $title:literal, $why:literal, $help:literal;)+) => {
        $(
            #[doc = concat!("`", $id, "`: ", $title, ".")]
            pub static $name: $crate::Code =
                $crate::Code::new($id, $crate::Severity::$severity, $title, $why, $help);
        )+
        /// Every code of this table.
        pub static ALL: &[&$crate::Code] = &[$(&$name),+];
    };
}
