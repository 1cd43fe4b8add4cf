//! What a caller can say about a file.

use super::{Problem, Remedy};

/// How to read a table, for [`Table::read_from`](super::Table::read_from).
///
/// Headings are matched whatever their case and the spaces around them. One that the table lacks is refused.
/// A column without a heading goes by its number, from 1.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub(super) encoding: Option<String>,
    pub(super) sheet: Option<String>,
    pub(super) rules: Vec<ColumnRule>,
}

#[derive(Clone, Debug)]
pub(super) struct ColumnRule {
    heading: String,
    /// `None` to ignore the column.
    pub name: Option<String>,
}

impl ReadOptions {
    /// Leaves everything to the file.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the encoding of text, as for [`decode`](super::decode).
    #[must_use]
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// Reads this sheet of a workbook, even if it is hidden.
    #[must_use]
    pub fn sheet(mut self, name: impl Into<String>) -> Self {
        self.sheet = Some(name.into());
        self
    }

    /// Passes over a column.
    #[must_use]
    pub fn ignore_column(mut self, heading: impl Into<String>) -> Self {
        self.rules.push(ColumnRule {
            heading: heading.into(),
            name: None,
        });
        self
    }

    /// Reads a column as if its heading were `name`: `id`, `version` or a property.
    #[must_use]
    pub fn column(mut self, heading: impl Into<String>, name: impl Into<String>) -> Self {
        self.rules.push(ColumnRule {
            heading: heading.into(),
            name: Some(name.into()),
        });
        self
    }

    /// The heading that stands for `label`; `None` if the column is ignored.
    pub(super) fn heading<'a>(&'a self, label: &'a str) -> Option<&'a str> {
        match self.rules.iter().rfind(|rule| rule.is_for(label)) {
            Some(rule) => rule.name.as_deref(),
            None => Some(label),
        }
    }

    /// The headings that may be the number of a column without one, each with its position from 0.
    pub(super) fn numbered_columns(&self) -> impl Iterator<Item = (usize, &str)> {
        self.rules.iter().filter_map(|rule| {
            let number: usize = rule.heading.parse().ok()?;
            Some((number.checked_sub(1)?, rule.heading.as_str()))
        })
    }

    /// A slip in a heading would let in the column that was to be left out.
    pub(super) fn require_headings(&self, labels: &[impl AsRef<str>]) -> Result<(), Problem> {
        for rule in &self.rules {
            if !labels.iter().any(|label| rule.is_for(label.as_ref())) {
                let labels: Vec<_> = labels.iter().map(|label| label.as_ref().trim()).collect();
                let message = format!(
                    "there is no column \"{}\"; name one of {:.500}",
                    rule.heading,
                    labels.join(", ")
                );
                return Err(Problem::of_file(message).with_remedy(Remedy::IgnoreOrNameColumn));
            }
        }
        Ok(())
    }
}

impl ColumnRule {
    pub fn heading(&self) -> &str {
        &self.heading
    }

    pub fn is_for(&self, label: &str) -> bool {
        is_same_name(&self.heading, label)
    }
}

/// Whether a caller means this sheet or heading.
pub(super) fn is_same_name(given: &str, found: &str) -> bool {
    given.trim().to_lowercase() == found.trim().to_lowercase()
}
