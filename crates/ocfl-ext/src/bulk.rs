//! Changing every version that a search finds.

use std::ops::ControlFlow;

use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::{Error, Object, Refusal, Result, Scan, Versions};

use crate::search::Search;
use crate::{Assignment, Matches, Outcome, Query, Update, Writer};

/// What [`Writer::update_matching`] did with one object.
#[derive(Debug)]
#[non_exhaustive]
pub struct Updated {
    /// What the search found before the object was locked.
    pub matches: Matches,
    /// The write, if any version matched.
    pub outcome: Option<Result<Outcome>>,
}

impl Writer<'_> {
    /// Removes and sets properties in every version that [`Archive::search`](crate::Archive::search)
    /// finds, with one write for each object, going on past those where it fails. The query is
    /// tested again while the object is locked, so a version that has stopped matching is left alone.
    ///
    /// An object with a version of which it is [unknown](Matches::unknown) whether it matches is not
    /// written: `sink` gets [`Error::Damaged`] for it.
    ///
    /// # Errors
    /// As [`Archive::search`](crate::Archive::search) and [`value_of`](Self::value_of). [`Error::Rejected`]
    /// for a name in `unset` that is not registered, and [`Error::Refused`] for one that is set too.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let archive = Archive::new(StorageRoot::new(storage)?);
    /// let query = Query::new().without("shelf".parse()?).head_only();
    /// let writer = archive.writer(WriteMode::Write);
    /// writer.update_matching(&query, &["shelf=B12".parse()?], &[], &Scan::new(), |updated| {
    ///     println!("{updated:?}");
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(archive.matches(&query, &Scan::new())?.count(), 0);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn update_matching(
        &self,
        query: &Query,
        set: &[Assignment],
        unset: &[KeyPath],
        scan: &Scan,
        sink: impl FnMut(Result<Updated>) -> ControlFlow<()>,
    ) -> Result<()> {
        let search = Search::new(self.archive, query)?;
        let update = self
            .bulk_update(set, unset)?
            .only_where(search.query.clone());
        if update.may_adopt() {
            self.require_consent_to_adopt()?;
        }
        let work = |object: &Object| {
            let matches = search.query.in_object(object)?;
            if !matches.unknown.is_empty() {
                return Err(Error::Damaged(matches.unknown));
            }
            let mut outcome = None;
            if !matches.versions.is_empty() {
                outcome = Some(self.update_object(object, &update, self.mode));
            }
            Ok(Updated { matches, outcome })
        };
        search.require_same_names()?;
        self.root()
            .scan(&scan.clone().check_ids_first(), work, sink)?;
        search.require_same_names()
    }

    fn bulk_update(&self, set: &[Assignment], unset: &[KeyPath]) -> Result<Update> {
        let mut update = Update::new();
        for name in unset {
            if set.iter().any(|assignment| assignment.name() == name) {
                let message = format!("\"{name}\" is both set and removed; ask for one of them");
                return Err(Error::Refused(Refusal::InvalidRequest, message));
            }
            self.require_registered(name)?;
            update = update.unset(Versions::All, name.clone());
        }
        self.with_assignments(update, Versions::All, set)
    }
}
