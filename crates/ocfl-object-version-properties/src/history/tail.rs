//! Where an object's history ends, found without reading all of it.
//!
//! A writer stores its event as `latest.json`, then replaces the properties file, and then stores
//! the event under its number. So an event that is only in `latest.json` has happened exactly if
//! the file is as that event says.

use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{Digest, Error, Object, Result, StoragePath};

use super::chain::{self, Link};
use super::event::digest;
use super::rewrite::Rewrite;
use super::{Event, Origin};

/// What `latest.json` holds while there is no event. Unlike a delete, storing it is conditional.
pub(super) const NO_EVENT: &[u8] = b"{}\n";

/// How much is read where all seems well. Each reads what the one before does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// `latest.json`, which is enough to know a replaced version.
    Latest,
    /// The names of the events.
    Listing,
    /// The last event, on which a writer builds.
    LastEvent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileState {
    Absent,
    Sealed(Digest),
    Damaged,
}

impl FileState {
    pub fn is(self, stated: Option<Digest>) -> bool {
        self == stated.map_or(Self::Absent, Self::Sealed)
    }
}

/// What an interrupted write has left to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unfinished {
    /// The last event is only in `latest.json`.
    EventNotStored,
    /// `latest.json` is missing, old, or holds an event that has not happened.
    LatestDiffers,
}

/// The journal in the folder of the properties file.
#[derive(Clone, Default)]
pub(super) enum Journal {
    #[default]
    Absent,
    /// It does not count, and only waits to be removed.
    Leftover,
    Redaction(Rewrite),
}

impl Journal {
    pub fn read(object: &Object, file: Option<Snapshot>) -> Result<Self> {
        let Some(file) = file else {
            return Ok(Self::Absent);
        };
        let pending = Rewrite::pending(&file, object.storage(), &chain::folder(object.path()))?;
        Ok(pending.map_or(Self::Leftover, Self::Redaction))
    }

    /// What counts as the content of the history's file `name`, in place of what is stored.
    pub fn rewritten(&self, name: &str) -> Option<Vec<u8>> {
        match self {
            Self::Redaction(rewrite) => rewrite.content(name),
            Self::Absent | Self::Leftover => None,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Tail {
    pub last: Option<Link>,
    /// The content of `latest.json`.
    pub latest: Option<Vec<u8>>,
    pub unfinished: Option<Unfinished>,
    /// An event in `latest.json` of which the file does not show whether it has happened.
    pub unconfirmed: Option<Link>,
    /// The first event that is missing before the last.
    pub gap: Option<u64>,
    /// The numbers of the stored events, if their folder was listed.
    pub listed: Option<Vec<u64>>,
}

pub(super) fn latest_path(object: &Object) -> StoragePath {
    chain::folder(object.path()).child(chain::LATEST)
}

pub(super) fn read_latest(object: &Object) -> Result<Option<Event>> {
    let file = object.storage().read(&latest_path(object))?;
    Ok(file.and_then(|file| Event::parse(file.bytes()).ok()))
}

impl Tail {
    /// As it is once a redaction, whose event has these `bytes`, is complete.
    pub fn after_redaction(bytes: Vec<u8>) -> Result<Self> {
        Ok(Self {
            latest: Some(bytes.clone()),
            last: Some(Link {
                event: Event::parse(&bytes)?,
                bytes,
            }),
            ..Self::default()
        })
    }

    /// Fails with [`Error::Damaged`] if the last event cannot be told.
    pub fn read(object: &Object, file: FileState, depth: Depth) -> Result<Self> {
        let shortcut = match depth {
            Depth::Latest => None,
            _ => object.storage().near(&chain::folder(object.path()))?,
        };
        let storage = shortcut.as_deref().unwrap_or(object.storage());
        let latest = storage.read(&latest_path(object))?;
        let mut tail = Self {
            latest: latest.map(|file| file.bytes().to_vec()),
            ..Self::default()
        };
        let copy = tail.latest.clone().and_then(|bytes| {
            let event = Event::parse(&bytes).ok()?;
            Some(Link { event, bytes })
        });
        let fits_file = copy
            .as_ref()
            .is_some_and(|copy| file.is(copy.event.file_after));
        if depth == Depth::Latest && (fits_file || tail.latest.is_none()) {
            return Ok(Self { last: copy, ..tail });
        }

        tail.listed = chain::list(object, storage)?;
        let numbers = tail.listed.as_deref().unwrap_or_default();
        let highest = numbers.last().copied().unwrap_or(0);
        tail.gap = (1..)
            .zip(numbers)
            .find(|(due, found)| due != *found)
            .map(|(due, _)| due);
        if let Some(link) = &copy
            && link.event.number == highest
            && ((depth == Depth::Listing && fits_file) || link.is_stored(object)?)
        {
            return Ok(Self { last: copy, ..tail });
        }

        if highest > 0 {
            tail.last = Some(Link::read(object, highest)?);
        }
        if let Some(copy) = copy {
            tail.require_agreement(object, &copy)?;
            if copy.event.number > highest && fits_file {
                tail.last = Some(copy);
                tail.unfinished = Some(Unfinished::EventNotStored);
                return Ok(tail);
            }
            let event = &copy.event;
            if event.number > highest
                && event.origin == Origin::Write
                && !file.is(event.file_before)
            {
                tail.unconfirmed = Some(copy);
            }
        }
        if tail.listed.is_some() && tail.latest.as_deref() != Some(tail.due_in_latest()) {
            tail.unfinished = Some(Unfinished::LatestDiffers);
        }
        Ok(tail)
    }

    pub fn due_in_latest(&self) -> &[u8] {
        self.last.as_ref().map_or(NO_EVENT, |last| &last.bytes)
    }

    pub fn next_number(&self) -> u64 {
        self.last.as_ref().map_or(1, |last| last.event.number + 1)
    }

    pub fn last_digest(&self) -> Option<Digest> {
        self.last.as_ref().map(|last| digest(&last.bytes))
    }

    /// No later event vouches for the last one, so its copy must, before a writer replaces that.
    fn require_agreement(&self, object: &Object, copy: &Link) -> Result<()> {
        let next = self.next_number();
        let number = copy.event.number;
        if number > next {
            return Err(Error::Damaged(vec![chain::missing(object, next)?]));
        }
        let differs = if number == next {
            copy.event.previous != self.last_digest()
        } else {
            number == next - 1 && copy.bytes != self.due_in_latest()
        };
        if !differs {
            return Ok(());
        }
        let highest = (next - 1).max(1);
        let why = format!("event {highest} and latest.json disagree, so one of them was altered");
        let finding = chain::broken(object, &chain::event_path(object, highest)?, why);
        let help = "Compare both with a backup. If the event is right, delete latest.json and repair the object; if its copy is, put that in its place.";
        Err(Error::Damaged(vec![finding.with_help(help)]))
    }
}
