//! The journal of an amendment that stored values must follow.

use std::fmt;

use ocfl_ext_core::folder::{ExtensionFolder, JournalState};
use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::listed_value::{is_listed, rename_value};
use crate::{Definitions, Type, codes};

/// What stored values must undergo, because the registry was amended. In serde it is the journal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "change", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Unfinished {
    /// Values move to another name.
    Rename {
        /// The old name.
        from: KeyPath,
        /// The new one.
        to: KeyPath,
    },
    /// Values get another type, where they [convert exactly](Type::convert_exactly).
    Convert {
        /// The property.
        name: KeyPath,
        /// Its new type.
        to: Type,
    },
    /// Values are removed.
    Remove {
        /// The property.
        name: KeyPath,
    },
    /// One listed value becomes another, also as an item of an array.
    RenameValue {
        /// The property.
        name: KeyPath,
        /// The old value, as plain text.
        from: String,
        /// The new one.
        to: String,
    },
}

impl Unfinished {
    /// The work that the journal in `folder` names. A journal is stored before `config.json`, which
    /// commits the change, so it is a mere leftover while `definitions` are still the old ones.
    ///
    /// Fails with [`Error::Damaged`] if the journal cannot be read.
    pub(crate) fn read(
        folder: &ExtensionFolder<'_>,
        definitions: &Definitions,
    ) -> Result<Option<Self>> {
        let parse = |journal: &Map| journal.deserialize_into::<Self>().ok();
        match JournalState::read(folder, &codes::UNREADABLE_JOURNAL, parse)? {
            JournalState::Present(work) if work.agrees_with(definitions) => Ok(Some(work)),
            JournalState::Present(_) | JournalState::Absent => Ok(None),
            JournalState::Unreadable(finding) => Err(Error::Damaged(vec![finding])),
        }
    }

    /// The properties whose values change.
    pub fn names(&self) -> Vec<&KeyPath> {
        match self {
            Self::Rename { from, to } => vec![from, to],
            Self::Convert { name, .. } | Self::Remove { name } | Self::RenameValue { name, .. } => {
                vec![name]
            }
        }
    }

    /// What a conversion, or the renaming of a value, makes of a `stored` value. `None` leaves it as it is.
    pub fn converted(&self, stored: &Value) -> Option<Value> {
        match self {
            Self::Convert { to, .. } => to.convert_exactly(stored),
            Self::RenameValue { from, to, .. } => {
                let mut value = stored.clone();
                rename_value(&mut value, from, to);
                Some(value)
            }
            Self::Rename { .. } | Self::Remove { .. } => None,
        }
    }

    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>> {
        Map::from_serialize(self)?.to_stored_bytes()
    }

    /// Whether `definitions` are as they are after this change.
    pub fn agrees_with(&self, definitions: &Definitions) -> bool {
        match self {
            Self::Rename { from, to } => {
                definitions.get_path(from).is_none() && definitions.get_path(to).is_some()
            }
            Self::Convert { name, to } => definitions
                .get_path(name)
                .is_some_and(|definition| definition.value_type == *to),
            Self::Remove { name } => definitions.get_path(name).is_none(),
            Self::RenameValue { name, from, to } => {
                definitions.get_path(name).is_some_and(|definition| {
                    is_listed(definition, to) && !is_listed(definition, from)
                })
            }
        }
    }
}

impl fmt::Display for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rename { from, to } => write!(f, "the renaming of \"{from}\" to \"{to}\""),
            Self::Convert { name, to } => write!(f, "the conversion of \"{name}\" to {to}"),
            Self::Remove { name } => write!(f, "the removal of \"{name}\""),
            Self::RenameValue { name, from, to } => {
                write!(
                    f,
                    "the renaming of the value \"{from}\" of \"{name}\" to \"{to}\""
                )
            }
        }
    }
}
