//! What a row of an export held. `docs/reference/bulk.md` describes the format, which later releases must read.

use std::collections::HashMap;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Algorithm, ObjectId, VersionName};
use serde::{Deserialize, Serialize};

use super::folded_name;

/// The two differ in which cells of a CSV file got an apostrophe, and only the second can have a [`Place`]. Software that knows only the
/// first refuses the second, where it would store some of those apostrophes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum RevisionFormat {
    /// Decimal numbers, ISO dates and dates in other languages than English got none.
    R1,
    R2,
}

// How many hexadecimal digits each part has.
const STATE: usize = 16;
const CREATED: usize = 8;
const NAME: usize = 8;
const TEXT: usize = 10;
const CHECK: usize = 12;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Revision {
    pub format: RevisionFormat,
    pub version: VersionName,
    /// `None` if the export did not know it.
    pub place: Option<Place>,
    /// The fingerprint of all the version's properties.
    state: String,
    /// For each cell that was not empty, the fingerprints of its column and of its text.
    /// `parse` sorts them.
    cells: String,
}

/// Where a version stood in its object when it was exported.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Place {
    /// The fingerprint of its `created`.
    created: String,
    /// It was exported because it was the head.
    pub as_head: bool,
}

impl Place {
    pub fn new(created: Option<&str>, as_head: bool) -> Self {
        Self {
            created: fingerprint(created.unwrap_or_default(), CREATED),
            as_head,
        }
    }

    pub fn was_created(&self, created: Option<&str>) -> bool {
        self.created == Self::new(created, self.as_head).created
    }
}

/// The part `VERSION` of a revision.
pub(super) fn version_text(version: VersionName, place: Option<&Place>) -> String {
    match place {
        None => version.to_string(),
        Some(Place {
            created,
            as_head: false,
        }) => format!("{version}-{created}"),
        Some(Place {
            created,
            as_head: true,
        }) => format!("{version}-{created}-head"),
    }
}

pub(super) fn parse_version(text: &str) -> Option<(VersionName, Option<Place>)> {
    let mut parts = text.split('-');
    let version = parts.next()?.parse().ok()?;
    let place = parts.next().map(|created| Place {
        created: created.to_owned(),
        as_head: parts.next() == Some("head"),
    });
    Some((version, place))
}

/// Names a column in a revision, wherever it is and whichever others remain.
#[derive(Clone, Debug)]
pub(crate) struct ColumnKey {
    /// The same for every spelling of the heading.
    loose: String,
    /// For the rare columns that differ only in their spelling.
    exact: String,
}

impl ColumnKey {
    pub fn of(name: &KeyPath) -> Self {
        Self {
            loose: fingerprint(&folded_name(name), NAME),
            exact: fingerprint(&format!("={name}"), NAME),
        }
    }
}

/// The fingerprint by which an export names each of its columns.
pub(super) struct ExportKeys(HashMap<KeyPath, String>);

impl ExportKeys {
    pub fn of(names: &[KeyPath]) -> Self {
        let mut spellings = HashMap::<_, usize>::new();
        for name in names {
            *spellings.entry(folded_name(name)).or_default() += 1;
        }
        let mut keys = HashMap::new();
        for name in names {
            let ColumnKey { loose, exact } = ColumnKey::of(name);
            let is_alone = spellings.get(&folded_name(name)) == Some(&1);
            keys.insert(name.clone(), if is_alone { loose } else { exact });
        }
        Self(keys)
    }
}

impl Revision {
    pub(super) fn of(
        version: VersionName,
        place: Option<Place>,
        properties: &Map,
        keys: &ExportKeys,
    ) -> Self {
        let mut cells = String::new();
        for (name, value) in properties.leaves() {
            let text = value.to_plain_text();
            if !text.trim().is_empty()
                && let Some(key) = keys.0.get(&name)
            {
                cells += key;
                cells += &text_fingerprint(&text);
            }
        }
        Self {
            format: RevisionFormat::R2,
            version,
            place,
            state: state_of(&properties.leaves()),
            cells,
        }
    }

    pub(super) fn to_text(&self, id: &ObjectId) -> String {
        let version = version_text(self.version, self.place.as_ref());
        let body = format!("r2_{version}_{}_{}", self.state, self.cells);
        format!("{body}_{}", check(&body, id))
    }

    /// `None` unless `text` is whole, and was made for this object.
    pub(super) fn parse(text: &str, id: &ObjectId) -> Option<Self> {
        let (body, stated) = text.rsplit_once('_')?;
        let [format, version, state, cells] = body.split('_').collect::<Vec<_>>()[..] else {
            return None;
        };
        let format = match format {
            "r1" => RevisionFormat::R1,
            "r2" => RevisionFormat::R2,
            _ => return None,
        };
        if stated != check(body, id) {
            return None;
        }
        let mut cells = cells.as_bytes().as_chunks::<{ NAME + TEXT }>().0.to_vec();
        cells.sort_unstable();
        let (version, place) = parse_version(version)?;
        Some(Self {
            format,
            version,
            place,
            state: state.to_owned(),
            cells: String::from_utf8(cells.concat()).ok()?,
        })
    }

    /// Whether the version's properties had these [leaves](Map::leaves).
    pub fn is_of(&self, leaves: &[(KeyPath, &Value)]) -> bool {
        self.state == state_of(leaves)
    }

    /// How many cells were not empty.
    pub(super) fn cell_count(&self) -> usize {
        self.cells.len() / (NAME + TEXT)
    }

    pub(super) fn had_value_in(&self, column: &ColumnKey) -> bool {
        self.text_in(&column.loose).is_some() || self.text_in(&column.exact).is_some()
    }

    /// Whether `empty` had a value that none of the `filled` columns stands for.
    pub(super) fn was_cleared<'a>(
        &self,
        empty: &ColumnKey,
        mut filled: impl Iterator<Item = &'a ColumnKey>,
    ) -> bool {
        self.text_in(&empty.exact).is_some()
            || (self.text_in(&empty.loose).is_some() && filled.all(|key| key.loose != empty.loose))
    }

    pub fn had(&self, column: &ColumnKey, text: &str) -> bool {
        let stated = self
            .text_in(&column.loose)
            .or_else(|| self.text_in(&column.exact));
        stated.is_some_and(|stated| stated == text_fingerprint(text).as_bytes())
    }

    fn text_in(&self, key: &str) -> Option<&[u8]> {
        let (cells, _) = self.cells.as_bytes().as_chunks::<{ NAME + TEXT }>();
        let found = cells.binary_search_by(|cell| cell[..NAME].cmp(key.as_bytes()));
        Some(&cells[found.ok()?][NAME..])
    }
}

fn check(body: &str, id: &ObjectId) -> String {
    fingerprint(&format!("{body}_{id}"), CHECK)
}

/// The order of the keys is no fact about the version.
fn state_of(leaves: &[(KeyPath, &Value)]) -> String {
    let mut lines = Vec::new();
    for (name, value) in leaves {
        lines.push(format!("{name}={value}\n"));
    }
    lines.sort_unstable();
    fingerprint(&lines.concat(), STATE)
}

/// Spreadsheets save a line break in their own way. In ODS, LibreOffice drops other control
/// characters, and the tabs in a cell of several lines.
fn text_fingerprint(text: &str) -> String {
    let mut text = text.replace("\r\n", "\n").replace('\r', "\n");
    let keeps_tabs = !text.contains('\n');
    text.retain(|c| match c {
        '\t' => keeps_tabs,
        '\n' => true,
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => false,
        _ => true,
    });
    fingerprint(&text, TEXT)
}

fn fingerprint(text: &str, digits: usize) -> String {
    let mut hex = Algorithm::Sha256.digest(text.as_bytes()).to_string();
    hex.truncate(digits);
    hex
}
