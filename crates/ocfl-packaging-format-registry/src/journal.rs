//! The record of a change that touches several files.

use ocfl_ext_core::Finding;
use ocfl_ext_core::json::{self, Map, Value};

use crate::config::{self, Algorithms};

#[derive(Clone, Debug, Default)]
pub(crate) struct Journal {
    /// The registry is being created, so its files may not be there yet.
    pub creates: bool,
    /// The algorithms that the registry is being brought to.
    pub target: Option<Algorithms>,
    /// Folders that the change fills or empties. Each goes unless the manifest ends up naming it.
    /// A rehash lists them in pairs: the old one, then the new one.
    pub folders: Vec<String>,
}

impl Journal {
    pub fn parse(bytes: &[u8]) -> Result<Self, Finding> {
        let read = || {
            let Value::Object(journal) = json::parse(bytes).value? else { return None };
            let Value::Array(folders) = journal.get("folders")? else { return None };
            let name = |folder: &Value| {
                folder.as_str().filter(|name| !name.contains('/')).map(str::to_owned)
            };
            let target = match journal.get("config") {
                Some(target) => {
                    let target = config::read(target, &mut Vec::new())?;
                    Some(Algorithms { folders: target.folders, sidecar: target.sidecar? })
                }
                None => None,
            };
            let creates = *journal.get("creates")? == Value::Bool(true);
            Some(Self {
                creates,
                target,
                folders: folders.iter().map(name).collect::<Option<_>>()?,
            })
        };
        read().ok_or_else(|| {
            Finding::new(
                &crate::codes::INVALID_VALUE,
                "the journal of an unfinished write cannot be read",
            )
            .with_help("Delete .ocfl-ext.journal, validate again, and mend what is then reported.")
        })
    }

    pub fn to_json(&self) -> Map {
        let mut journal = Map::from_iter([
            ("creates", self.creates.into()),
            ("folders", self.folders.iter().cloned().collect()),
        ]);
        journal.extend(self.target.map(|target| ("config", target.written_into(None).into())));
        journal
    }
}
