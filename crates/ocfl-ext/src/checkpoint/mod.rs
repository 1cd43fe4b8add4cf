//! Noticing what was lost, rolled back or rewritten: by a checkpoint from earlier, or by a replica.
//!
//! A root is turned into one line for each object, with ids and digests only. A checkpoint's file
//! holds those lines, and a comparison merges two sorted lists of them.
//!
//! ```
//! # use ocfl_ext::*;
//! # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
//! use std::ops::ControlFlow::Continue;
//!
//! use ocfl_ext::checkpoint::{Checkpoint, Compared, State};
//!
//! let mut file = Vec::new();
//! archive.checkpoint(&Scan::new(), |_| Continue(()))?.write_to(&mut file)?;
//! archive.writer(WriteMode::Write).set(&"maps".into(), Versions::Head, &["shelf=B12".parse()?])?;
//!
//! let mut states = Vec::new();
//! archive.diff(&Checkpoint::read_from(&file[..])?, &Scan::new(), |step| {
//!     if let Compared::Difference(difference) = step {
//!         states.push(difference.state);
//!     }
//!     Continue(())
//! })?;
//! assert_eq!(states, [State::Changed]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod compare;
mod file;
mod inventory;
mod line;
mod object;
mod registries;

use std::collections::BTreeSet;
use std::io;
use std::ops::ControlFlow;

pub use compare::{Difference, State};
use ocfl_ext_core::storage::StorageError;
use ocfl_ext_core::{Error, Finding, Object, ObjectId, Refusal, Result, Scan};

use self::line::Line;
use crate::Archive;
use crate::sorter::Sorter;
use crate::spool::{Records, Spool};

/// What a storage root held at one time, in ids and digests. A large one is kept in a temporary file.
#[derive(Clone, Debug, Default)]
pub struct Checkpoint {
    /// Those of the root as a whole, sorted.
    root_lines: Vec<Line>,
    /// Those of the objects, sorted by id.
    object_lines: Spool,
    objects: u64,
    gaps: Gaps,
}

/// What could not be read.
#[derive(Clone, Debug, Default)]
struct Gaps {
    ids: BTreeSet<ObjectId>,
    /// Any object could be there.
    has_unknown_ids: bool,
}

/// One step of [`Archive::checkpoint`] or [`Archive::diff`].
#[derive(Debug)]
#[non_exhaustive]
pub enum Compared {
    /// One more object is read.
    Read,
    /// Something could not be read. It is never reported as missing, added or the same.
    Failure(Error),
    /// An object or a registry differs.
    Difference(Difference),
}

impl Checkpoint {
    /// How many objects it has.
    pub fn objects(&self) -> u64 {
        self.objects
    }

    /// Whether the whole root could be read. Only then can it be [written](Self::write_to).
    pub fn is_complete(&self) -> bool {
        self.gaps.ids.is_empty() && !self.gaps.has_unknown_ids
    }
}

impl Gaps {
    fn add(&mut self, id: Option<&ObjectId>) {
        match id {
            Some(id) => _ = self.ids.insert(id.clone()),
            None => self.has_unknown_ids = true,
        }
    }
}

impl Archive {
    /// Reads every inventory, properties file and event, both registries and the documentation of
    /// formats. `scan` gives the threads and the means to cancel.
    ///
    /// # Errors
    /// [`Error::Refused`] unless `scan` is the whole root, [`Error::Damaged`] if the format registry
    /// cannot be used, [`Error::Interrupted`] and [`Error::Storage`]. A failure with one object goes to
    /// `sink`, and makes the checkpoint [incomplete](Checkpoint::is_complete).
    pub fn checkpoint(
        &self,
        scan: &Scan,
        mut sink: impl FnMut(Compared) -> ControlFlow<()>,
    ) -> Result<Checkpoint> {
        let root = self.root();
        if !scan.is_complete() || root.only_object().is_some() {
            let message = "a checkpoint is of a whole storage root; name that, and not one object";
            return Err(Error::Refused(Refusal::InvalidRequest, message.to_owned()));
        }
        let mut checkpoint = Checkpoint {
            root_lines: registries::lines(root)?,
            ..Checkpoint::default()
        };
        let mut sorter = Sorter::new();
        let mut ended = Ok(());
        let read = |object: &Object| {
            Ok((
                object.id().clone(),
                object::line(object).map(|line| line.to_bytes()),
            ))
        };
        root.scan(scan, read, |result| {
            let step = match result {
                Ok((id, Ok(line))) => {
                    checkpoint.objects += 1;
                    ended = sorter.push(id, line).map_err(in_temporary_file);
                    Compared::Read
                }
                Ok((id, Err(error))) => {
                    checkpoint.gaps.add(Some(&id));
                    Compared::Failure(error)
                }
                Err(error) => {
                    checkpoint
                        .gaps
                        .add(finding_of(&error).and_then(Finding::object));
                    Compared::Failure(error)
                }
            };
            if ended.is_ok() && sink(step).is_break() {
                ended = Err(Error::Interrupted);
            }
            if ended.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        ended?;
        checkpoint.object_lines = sorter.finish().map_err(in_temporary_file)?;
        Ok(checkpoint)
    }

    /// Passes to `sink` each way in which this root differs from `there`: first the registries, and
    /// then the objects by id. Returns how many objects it has read here.
    ///
    /// # Errors
    /// Those of [`checkpoint`](Self::checkpoint).
    pub fn diff(
        &self,
        there: &Checkpoint,
        scan: &Scan,
        mut sink: impl FnMut(Compared) -> ControlFlow<()>,
    ) -> Result<u64> {
        let here = self.checkpoint(scan, &mut sink)?;
        let (mut ours, mut theirs) = (Lines::of(&here), Lines::of(there));
        let (mut our_line, mut their_line) = (ours.read()?, theirs.read()?);
        loop {
            let least = match (&our_line, &their_line) {
                (None, None) => return Ok(here.objects),
                (Some(one), Some(other)) => one.subject().min(other.subject()),
                (Some(only), None) | (None, Some(only)) => only.subject(),
            };
            let [is_here, is_there] = [&our_line, &their_line]
                .map(|line| line.as_ref().is_some_and(|line| line.subject() == least));
            let (one, other) = (
                our_line.as_ref().filter(|_| is_here),
                their_line.as_ref().filter(|_| is_there),
            );
            if let Some(difference) = compare::lines(one, other)
                && !here.hides(&difference, is_here)
                && !there.hides(&difference, is_there)
                && sink(Compared::Difference(difference)).is_break()
            {
                return Err(Error::Interrupted);
            }
            if is_here {
                our_line = ours.read()?;
            }
            if is_there {
                their_line = theirs.read()?;
            }
        }
    }
}

impl Checkpoint {
    /// Whether the object of `difference` is, or may be, one that could not be read.
    fn hides(&self, difference: &Difference, has_line: bool) -> bool {
        let id = difference.id.as_ref();
        id.is_some_and(|id| self.gaps.ids.contains(id) || (self.gaps.has_unknown_ids && !has_line))
    }
}

/// The lines of a checkpoint, in order.
struct Lines<'a> {
    of_root: std::slice::Iter<'a, Line>,
    of_objects: Records,
}

impl<'a> Lines<'a> {
    fn of(checkpoint: &'a Checkpoint) -> Self {
        Self {
            of_root: checkpoint.root_lines.iter(),
            of_objects: checkpoint.object_lines.all(),
        }
    }

    fn read(&mut self) -> Result<Option<Line>> {
        if let Some(line) = self.of_root.next() {
            return Ok(Some(line.clone()));
        }
        let Some(record) = self.of_objects.read().map_err(in_temporary_file)? else {
            return Ok(None);
        };
        serde_json::from_slice(&record.data).map_err(|error| in_temporary_file(error.into()))
    }
}

fn finding_of(error: &Error) -> Option<&Finding> {
    match error {
        Error::BrokenObject(finding) => Some(finding),
        Error::Damaged(findings) => findings.first(),
        _ => None,
    }
}

fn in_temporary_file(error: io::Error) -> Error {
    StorageError::outside("cannot keep the lines of the checkpoint", &error).into()
}
