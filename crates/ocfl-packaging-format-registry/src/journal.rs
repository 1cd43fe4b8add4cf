//! The record of a change that touches several files.

use std::collections::BTreeSet;

use ocfl_ext_core::json::{Map, Value};

use crate::config::Algorithms;

/// Each folder that a journal lists goes in the end, unless the manifest names it.
#[derive(Clone, Debug)]
pub(crate) enum Journal {
    /// The registry is being created, so its files may not be there yet.
    Create(Algorithms),
    /// These folders are being filled for a registration, or emptied after one that failed.
    Fill(Vec<String>),
    Rehash {
        target: Algorithms,
        moves: Vec<Move>,
    },
}

/// The key of a format before and after a rehash.
#[derive(Clone, Debug)]
pub(crate) struct Move {
    pub old: String,
    pub new: String,
}

impl Journal {
    pub fn parse(journal: &Map) -> Option<Self> {
        let mut folders = Vec::new();
        for folder in journal.get("folders")?.as_array()? {
            folders.push(
                folder
                    .as_str()
                    .filter(|name| !name.contains('/'))?
                    .to_owned(),
            );
        }
        let creates = *journal.get("creates")? == Value::Bool(true);
        let Some(config) = journal.get("config") else {
            return Some(Self::Fill(folders));
        };
        let target = Algorithms::read(config)?;
        if creates {
            return Some(Self::Create(target));
        }
        let mut moves = Vec::new();
        for pair in folders.chunks(2) {
            let [old, new] = pair else { return None };
            moves.push(Move {
                old: old.clone(),
                new: new.clone(),
            });
        }
        Some(Self::Rehash { target, moves })
    }

    pub fn to_json(&self) -> Map {
        let mut journal = Map::from_iter([
            ("creates", matches!(self, Self::Create(_)).into()),
            ("folders", self.listed().into_iter().collect()),
        ]);
        if let Some(target) = self.target() {
            journal.insert("config", target.written_into(None));
        }
        journal
    }

    /// The algorithms that the registry is being brought to.
    pub fn target(&self) -> Option<Algorithms> {
        match self {
            Self::Create(target) | Self::Rehash { target, .. } => Some(*target),
            Self::Fill(_) => None,
        }
    }

    pub fn moves(&self) -> &[Move] {
        match self {
            Self::Rehash { moves, .. } => moves,
            Self::Create(_) | Self::Fill(_) => &[],
        }
    }

    pub fn folders(&self) -> BTreeSet<String> {
        self.listed().into_iter().map(str::to_owned).collect()
    }

    /// As the file lists them: for a rehash, each old key and then its new one.
    fn listed(&self) -> Vec<&str> {
        match self {
            Self::Fill(folders) => folders.iter().map(String::as_str).collect(),
            _ => self
                .moves()
                .iter()
                .flat_map(|moved| [&*moved.old, &*moved.new])
                .collect(),
        }
    }
}
