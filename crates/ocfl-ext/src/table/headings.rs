//! Which row is the header, and what each of its headings means.

use ocfl_ext_core::json::KeyPath;
use ocfl_ext_tables::{Cell, Entry};

use super::options::ColumnRule;
use super::{Problem, ReadOptions, Remedy};

/// How UTF-8 with a byte-order mark starts, in a spreadsheet that opened it as Windows-1252.
pub(super) const MISREAD_MARK: &str = "ï»¿";

/// How far down the header is looked for.
pub(super) const HEADER_WITHIN: usize = 50;

pub(super) const REVISION: &str = "ocfl-ext-revision";

/// The ways to head the ids. Each counts only where none before it is found, since a table with
/// `id` may have a property named `identifier`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum IdHeading {
    Id,
    ObjectId,
    Identifier,
}

impl IdHeading {
    const ALL: [Self; 3] = [Self::Id, Self::ObjectId, Self::Identifier];

    /// The one that counts among the labels of a header.
    pub fn among(labels: &[&str], options: &ReadOptions) -> Option<Self> {
        let is_there = |heading: &Self| labels.iter().any(|label| heading.is(label, options));
        Self::ALL.into_iter().find(is_there)
    }

    /// The position of this heading in a row.
    fn position_in(self, entries: &[Entry], options: &ReadOptions) -> Option<usize> {
        let is_it = |entry: &&Entry| match &entry.cell {
            // Where the caller names the column of ids, a cell that says "ID" makes no header.
            Cell::Text(label) => {
                self.is(label, options)
                    && rule_for_id(options).is_none_or(|rule| rule.is_for(label))
            }
            _ => false,
        };
        Some(entries.iter().find(is_it)?.position)
    }

    fn is(self, label: &str, options: &ReadOptions) -> bool {
        let Some(heading) = options.heading(label) else {
            return false;
        };
        match self {
            Self::Id => is_id(heading),
            Self::ObjectId => folded(heading) == "objectid",
            Self::Identifier => folded(heading) == "identifier",
        }
    }
}

/// A row that may be the header.
#[derive(Clone, Copy)]
pub(super) struct HeaderCandidate {
    pub heading: IdHeading,
    position: usize,
    width: usize,
}

impl HeaderCandidate {
    pub fn of(entries: &[Entry], options: &ReadOptions) -> Option<Self> {
        for heading in IdHeading::ALL {
            if entries.len() > 1
                && let Some(position) = heading.position_in(entries, options)
            {
                return Some(Self {
                    heading,
                    position,
                    width: entries.len(),
                });
            }
        }
        None
    }

    /// Whether `earlier` was only a remark above the table, such as "Identifier: 12". A row of
    /// data with the language code `id` has that in another column, and is no wider than its header.
    pub fn replaces(self, earlier: Self) -> bool {
        self.heading < earlier.heading
            && (self.position == earlier.position || self.width > earlier.width)
    }
}

fn is_id(heading: &str) -> bool {
    let heading = heading
        .trim_matches(is_invisible)
        .trim()
        .trim_start_matches(MISREAD_MARK);
    heading.eq_ignore_ascii_case("id")
}

fn rule_for_id(options: &ReadOptions) -> Option<&ColumnRule> {
    let names_id = |rule: &&ColumnRule| rule.name.as_deref().is_some_and(is_id);
    options.rules.iter().find(names_id)
}

/// What a heading says that its column holds.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Role {
    Id,
    Version,
    Revision,
    Property(KeyPath),
    Ignored,
}

impl Role {
    pub fn of(label: &str, id: IdHeading, options: &ReadOptions) -> Result<Self, String> {
        let Some(heading) = options.heading(label) else {
            return Ok(Self::Ignored);
        };
        if id.is(label, options) {
            Ok(Self::Id)
        } else if heading.trim().eq_ignore_ascii_case("version") {
            Ok(Self::Version)
        } else if is_revision(heading) {
            Ok(Self::Revision)
        } else {
            let name = heading.parse::<KeyPath>();
            name.map(Self::Property).map_err(|why| why.to_string())
        }
    }
}

pub(super) fn is_revision(heading: &str) -> bool {
    folded(heading) == folded(REVISION)
}

/// The heading of a property. A backslash tells it from the fixed columns.
pub(super) fn of_property(name: &KeyPath) -> String {
    let text = name.to_string();
    if is_id(&text) || text.eq_ignore_ascii_case("version") || is_revision(&text) {
        return format!("\\{text}");
    }
    text
}

/// What comes along unseen when a heading is copied from a web page or a document.
pub(super) fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}')
}

/// The same text for all names that differ only in case, spaces, `_`, `-` and what cannot be seen.
fn folded(name: &str) -> String {
    // Within a word, the two joiners are part of the spelling in some scripts.
    let is_kept = |c: &char| match c {
        '\u{200c}' | '\u{200d}' => true,
        '_' | '-' => false,
        _ => !c.is_whitespace() && !is_invisible(*c),
    };
    let kept = name.trim_matches(is_invisible).chars().filter(is_kept);
    kept.flat_map(char::to_lowercase).collect()
}

/// A name [`folded`] and without dots, so that "Deaccessioned reason" finds `deaccessioned.reason`.
pub(crate) fn folded_name(name: &KeyPath) -> String {
    let mut text = String::new();
    for key in name.keys() {
        match folded(key) {
            // A key of nothing but separators is no other spelling of anything.
            rest if rest.is_empty() => text += &format!(" {key} "),
            rest => text += &rest,
        }
    }
    text
}

pub(super) fn no_header(options: &ReadOptions) -> Problem {
    let heading = rule_for_id(options).map_or("id, Object ID or Identifier", ColumnRule::heading);
    Problem::of_file(format!(
        "no header found: one of the first 50 rows must have a column named {heading} and at least one more, \
         separated by commas, semicolons or tabs. Say which column has the ids, or take an export as the example"
    ))
    .with_remedy(Remedy::NameIdColumn)
}
