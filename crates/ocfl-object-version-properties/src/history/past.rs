//! The properties as they were.

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{Map, Value};
use ocfl_ext_core::{Error, Notice, Refusal, Result, VersionName, Versions};

use super::difference::{DEACCESSIONED, properties_numbered};
use super::status::is_same_moment;
use super::{Event, History, Origin, ValueChange, chain, is_deaccessioned};
use crate::{VersionProperties, codes};

impl History {
    /// The properties of some versions at `time`. A day means its end, and no zone means UTC.
    /// `Head` and `All` are about those of the present versions that existed by then.
    ///
    /// Where the events leave the answer open, as before the first, it comes with a [`Notice::Doubt`].
    ///
    /// # Errors
    /// [`Error::Refused`] if a version did not exist or had no entry then, [`Error::Damaged`] if
    /// the chain is broken, and as [`VersionProperties::open`] for an object without events.
    pub fn at(&self, time: IsoDate, versions: Versions) -> Result<Vec<(VersionName, Map)>> {
        if !self.breaks.is_empty() {
            return Err(Error::Damaged(self.breaks.clone()));
        }
        let is_past = |event: &&Event| event.time.compare(time).is_le();
        let (past, later) = self
            .events
            .split_at(self.events.iter().take_while(is_past).count());
        let entries = self.entries_after(past)?;
        let mut found = Vec::new();
        for version in self.versions_at(time, versions)? {
            self.require_not_replaced(past.last(), version, time)?;
            found.push((
                version,
                self.properties_in(entries.as_ref(), version, time)?,
            ));
        }
        if let Some(caveat) = self.caveat(time, past, later) {
            let id = self.object.id();
            self.object
                .root()
                .notify(Notice::Doubt(format!("{id}: {caveat}")));
        }
        Ok(found)
    }

    /// The event by which `version` became deaccessioned, or inherited that. `None` if it is not
    /// deaccessioned, was so before the first event, or that has changed since without an event.
    pub fn deaccession_of(&self, version: VersionName) -> Option<&Event> {
        let key = version.to_string();
        let deaccessions =
            |change: &ValueChange| change.version == version && change.deaccessions();
        let inherits = |event: &Event| {
            event
                .added
                .get(&key)
                .and_then(Value::as_object)
                .is_some_and(is_deaccessioned)
        };
        let recorded = self
            .recorded
            .get_or_init(|| chain::entries_after(&self.events).ok())
            .as_ref()?;
        let stored = self.stored.as_ref()?.get(&key)?;
        if !self.breaks.is_empty()
            || !is_deaccessioned(stored.as_object()?)
            || recorded.get(&key)?[DEACCESSIONED] != stored[DEACCESSIONED]
        {
            return None;
        }
        let mut newest_first = self.events.iter().rev();
        newest_first.find(|event| event.changes.iter().any(deaccessions) || inherits(event))
    }

    /// `None` if there was no file.
    fn entries_after(&self, past: &[Event]) -> Result<Option<Map>> {
        let entries = chain::entries_after(past)?;
        Ok(match (past.last(), self.events.first()) {
            (Some(last), _) => last.file_after.map(|_| entries),
            (None, Some(first)) => first.file_before.and(first.initial.clone()),
            (None, None) => VersionProperties::open(&self.object)?.map(|stored| {
                let entry = |(version, properties): (VersionName, &Map)| {
                    (version.to_string(), properties.clone().into())
                };
                stored.iter().map(entry).collect()
            }),
        })
    }

    fn versions_at(&self, time: IsoDate, wanted: Versions) -> Result<Vec<VersionName>> {
        let inventory = self.object.inventory();
        if let Versions::One(version) = wanted {
            // One that was rolled back since may have had an entry then.
            return Ok(inventory.select(wanted).unwrap_or(&[version]).to_vec());
        }
        let mut existing = inventory.versions().to_vec();
        existing.retain(|version| self.existed_at(*version, time));
        match existing.last() {
            None => {
                let message = format!(
                    "object \"{}\" had no version yet at {time}",
                    self.object.id()
                );
                Err(Error::Refused(Refusal::Missing, message))
            }
            Some(&head) if wanted == Versions::Head => Ok(vec![head]),
            Some(_) => Ok(existing),
        }
    }

    fn properties_in(
        &self,
        entries: Option<&Map>,
        version: VersionName,
        time: IsoDate,
    ) -> Result<Map> {
        let Some(entries) = entries else {
            self.object.inventory().select(version.into())?;
            return Ok(Map::new());
        };
        properties_numbered(entries, version.number())
            .cloned()
            .ok_or_else(|| {
                let message = format!(
                    "{version} of object \"{}\" had no entry at {time}",
                    self.object.id()
                );
                Error::Refused(Refusal::Missing, message)
            })
    }

    /// Refuses if the present `version` existed at `time`, but the entry was still its predecessor's of the same name.
    fn require_not_replaced(
        &self,
        last: Option<&Event>,
        version: VersionName,
        time: IsoDate,
    ) -> Result<()> {
        let recorded = last.and_then(|last| last.versions.get(&version.to_string()));
        let (Some(recorded), Some(created)) = (recorded, self.object.inventory().created(version))
        else {
            return Ok(());
        };
        if is_same_moment(recorded, created) || !self.existed_at(version, time) {
            return Ok(());
        }
        let id = self.object.id();
        let message = format!(
            "at {time}, the entry for {version} of object \"{id}\" was that of a version that had been replaced"
        );
        Err(Error::Refused(Refusal::Missing, message))
    }

    fn existed_at(&self, version: VersionName, time: IsoDate) -> bool {
        let created = self.object.inventory().created(version);
        let created = created.and_then(|text| text.parse::<IsoDate>().ok());
        created.is_none_or(|created| created.compare(time).is_le())
    }

    fn caveat(&self, time: IsoDate, past: &[Event], later: &[Event]) -> Option<String> {
        let has_unrecorded_change = self
            .other_findings
            .iter()
            .any(|finding| [&codes::CHANGED_OUTSIDE, &codes::FILE_LOST].contains(&finding.code()));
        let caveat = match (past.last(), later.first()) {
            (None, None) => "it has no events, so these are the present properties".to_owned(),
            _ if later.iter().any(|event| event.time.compare(time).is_le()) => {
                "a clock ran backwards, so later events may have happened by then too".to_owned()
            }
            (None, Some(first)) => format!(
                "its history starts at {}, so these are the properties found then",
                first.time
            ),
            (Some(last), Some(next)) if matches!(next.origin, Origin::Outside | Origin::Accept) => {
                format!(
                    "it was changed without an event at some time between {} and {}",
                    last.time, next.time
                )
            }
            (Some(last), Some(next)) if next.may_lack_changes => format!(
                "other software may have changed it between {} and {}, when a restore dropped such changes",
                last.time, next.time
            ),
            (Some(last), None) if has_unrecorded_change => {
                format!(
                    "it was changed without an event at some time after {}",
                    last.time
                )
            }
            _ => return None,
        };
        Some(caveat)
    }
}
