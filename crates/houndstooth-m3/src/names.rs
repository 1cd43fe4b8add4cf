//! The names of the enums' variants, for `Display` and `FromStr`.

use std::fmt;
use std::str::FromStr;

use crate::{Cardinality, Indexing, Severity};

/// Text that names no [`Cardinality`], [`Indexing`] or [`Severity`]. The message lists what would.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownName {
    text: String,
    known: &'static [&'static str],
}

impl fmt::Display for UnknownName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "\"{}\" is not one of {}",
            self.text,
            self.known.join(", ")
        )
    }
}

impl std::error::Error for UnknownName {}

/// Implements `Display` and `FromStr` from one table, so that the two agree.
macro_rules! names {
    ($type:ty { $($variant:ident = $name:literal,)+ }) => {
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $name,)+
                })
            }
        }

        impl FromStr for $type {
            type Err = UnknownName;

            fn from_str(text: &str) -> Result<Self, UnknownName> {
                match text {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(UnknownName { text: text.to_owned(), known: &[$($name),+] }),
                }
            }
        }
    };
}

names!(Cardinality {
    ExactlyOne = "exactly_one",
    OneOrMore = "one_or_more",
    ZeroOrOne = "zero_or_one",
    ZeroOrMore = "zero_or_more",
});

names!(Indexing {
    Displayable = "displayable",
    Facetable = "facetable",
    Searchable = "searchable",
    Sortable = "sortable",
    StoredSearchable = "stored_searchable",
    StoredSortable = "stored_sortable",
    Symbol = "symbol",
    FulltextSearchable = "fulltext_searchable",
});

names!(Severity {
    Warning = "warning",
    Error = "error",
});
