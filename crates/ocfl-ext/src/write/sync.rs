//! Applying one update to every object.

use std::ops::ControlFlow;

use ocfl_ext_core::{Result, Scan};

use super::job::Job;
use crate::{Outcome, Update, Writer};

impl Writer<'_> {
    /// Applies `update` to every object in `scan`, in parallel, going on past those where it fails.
    ///
    /// # Errors
    /// Those of [`StorageRoot::scan`](crate::StorageRoot::scan).
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// let adopt = Update::new().adopt().fill("shelf".parse()?, "unknown");
    /// let mut outcomes = Vec::new();
    /// archive.writer(WriteMode::Write).sync(&Scan::new(), &adopt, |outcome| {
    ///     outcomes.push(outcome);
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert!(outcomes.remove(0)?.changed());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn sync(
        &self,
        scan: &Scan,
        update: &Update,
        sink: impl FnMut(Result<Outcome>) -> ControlFlow<()>,
    ) -> Result<()> {
        let job = Job::new(self)?;
        job.require_consent_for(update)?;
        job.for_each(scan, |object| job.write(object, update), sink)
    }
}
