//! Changing every version that a search finds.

use std::ops::ControlFlow;

use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::{Error, Object, Refusal, Result, Scan, Versions};

use super::job::{Job, has_unfinished_write};
use crate::{Assignment, Matches, Outcome, Query, Writer};

/// What [`Writer::update_matching`] did with one object.
#[derive(Debug)]
#[non_exhaustive]
pub struct Updated {
    /// What the search found before the object was locked.
    pub matches: Matches,
    /// The write, if any version matched or an interrupted write had to be completed.
    pub outcome: Option<Result<Outcome>>,
}

impl Writer<'_> {
    /// Removes and sets properties in every version that [`Archive::find`](crate::Archive::find)
    /// finds, with one write for each object, going on past those where it fails. The query is
    /// tested again while the object is locked, so a version that has stopped matching is left alone.
    /// A property that is the same in all versions changes in all those of an object that has a match.
    ///
    /// An object with a version of which it is [unknown](Matches::unknown) whether it matches is not
    /// written: `sink` gets [`Error::Damaged`] for it.
    ///
    /// # Errors
    /// Those of [`Archive::find`](crate::Archive::find), [`update_from`](Self::update_from) and
    /// [`StorageRoot::scan`](crate::StorageRoot::scan).
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// let query = Query::new().without("shelf".parse()?).head_only();
    /// let writer = archive.writer(WriteMode::Write);
    /// writer.update_matching(&query, &["shelf=B12".parse()?], &[], &Scan::new(), |updated| {
    ///     println!("{updated:?}");
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(archive.find(&query, &Scan::new())?.into_iter().count(), 0);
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
        let job = Job::new(self)?;
        let query = self
            .archive
            .typed_query(query, job.rules.properties.as_ref())?;
        let update = self
            .widened(self.update_from(Versions::All, set, unset)?)?
            .only_where(query.clone());
        for warning in update.warnings() {
            self.archive.warn(warning);
        }
        job.require_consent_for(&update)?;
        job.depends_on(update.names());
        let write = |object: &Object| {
            let matches = query.in_object(object)?;
            if !matches.unknown.is_empty() {
                return Err(Error::Damaged(matches.unknown));
            }
            if matches.versions.is_empty() && !has_unfinished_write(object)? {
                return Ok(Updated {
                    matches,
                    outcome: None,
                });
            }
            match job.write(object, &update) {
                Err(error @ Error::Refused(Refusal::RegistryChanged, _)) => Err(error),
                outcome => Ok(Updated {
                    matches,
                    outcome: Some(outcome),
                }),
            }
        };
        #[cfg(feature = "index")]
        return self.among_candidates(&query, scan, sink, |scan, sink| {
            job.for_each(scan, write, sink)
        });
        #[cfg(not(feature = "index"))]
        job.for_each(scan, write, sink)
    }
}
