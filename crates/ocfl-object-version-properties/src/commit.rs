//! Commits an update to one object: the file with its sidecar, and the events around them.

use ocfl_ext_core::folder::{self, Lock, Transaction};
use ocfl_ext_core::{Check, Error, Finding, Notice, Object, Result, WriteMode};

use crate::file::Trust;
use crate::history::{Depth, History, HistoryStatus, Recorder, Run};
use crate::plan::FilePlan;
use crate::state::ObjectState;
use crate::update::Kind;
use crate::{Change, EXTENSION, FILE, Outcome, Update, Warning};

impl Run {
    /// Applies `update` to the object as it is now, in one write. Every write of properties ends here.
    ///
    /// # Errors
    /// [`Error::Rejected`] if `check` finds an error that was not there before, or any error in
    /// a version that gets its first properties. [`Error::Damaged`] if the file does not match its
    /// sidecar, or if a version was replaced and `update` does not [prune](Update::prune).
    /// [`Error::VersionNotFound`]. [`Error::Storage`], which may leave the whole change behind.
    ///
    /// ```
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// use ocfl_object_version_properties::history::Run;
    /// use ocfl_object_version_properties::{KeyPath, Update, Versions, WriteMode};
    ///
    /// let object = root.object(&"maps".into())?;
    /// let update = Update::new().set(Versions::All, KeyPath::new("shelf"), "B12");
    /// assert!(Run::new().update(&object, &update, None, WriteMode::Write)?.changed());
    /// assert!(!Run::new().update(&object, &update, None, WriteMode::Write)?.changed());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn update(
        &self,
        object: &Object,
        update: &Update,
        check: Option<&dyn Check>,
        mode: WriteMode,
    ) -> Result<Outcome> {
        let commit = Commit {
            object,
            update,
            check,
            run: self,
            mode,
        };
        let mut had_leftovers = false;
        let mut progress = Progress::NotStored;
        let planned = object.change(EXTENSION, mode).run(
            |lock| match lock {
                Lock::NotHeld => commit
                    .preview()
                    .inspect(|planned| had_leftovers = planned.has_leftovers),
                Lock::Held(transaction) => commit.plan_under_lock(transaction),
            },
            |transaction, planned| commit.store(transaction, planned, &mut progress),
        )?;
        let mut plan = planned.plan?;
        // With other changes to report, the leftovers may just have been another writer at work.
        if had_leftovers && plan.changes.is_empty() {
            plan.changes.push(Change::Completed);
        }
        // The write is made, so a failure to look only costs the warning.
        if plan.new_bytes.is_some()
            && update.steps().next().is_some()
            && object.has_mutable_head().unwrap_or(false)
        {
            let id = object.id().clone();
            plan.warnings.push(Warning::MutableHead { id });
        }
        if plan.new_bytes.is_some() {
            plan.findings
                .extend(History::not_kept(object).unwrap_or(None));
        }
        Ok(Outcome {
            id: object.id().clone(),
            changes: plan.changes,
            findings: plan.findings,
            needs_adoption: plan.needs_adoption,
            left: plan.left,
            warnings: [update.warnings.clone(), plan.warnings].concat(),
        })
    }
}

struct Commit<'a> {
    object: &'a Object,
    update: &'a Update,
    check: Option<&'a dyn Check>,
    run: &'a Run,
    mode: WriteMode,
}

/// A plan, and what it was made from.
struct Planned {
    object: Object,
    history: Option<Box<HistoryStatus>>,
    has_leftovers: bool,
    /// Even a refused write completes an interrupted event while it has the lock.
    plan: Result<FilePlan>,
}

impl folder::Plan for Planned {
    fn has_work(&self) -> bool {
        self.plan
            .as_ref()
            .is_ok_and(|plan| self.has_leftovers || !plan.changes.is_empty())
    }
}

/// How far a commit got before it lost its lock, and so had to start again.
enum Progress {
    NotStored,
    /// The file is replaced, and must not be replaced twice. Its event may be missing.
    Stored(Box<FilePlan>),
}

impl Commit<'_> {
    fn trust(&self) -> Trust {
        match self.update.kind {
            Kind::Accept => Trust::Edited,
            _ => Trust::Sealed,
        }
    }

    fn plan(&self, object: Object, state: ObjectState) -> Planned {
        let has_leftovers = state.findings().any(Finding::is_unfinished_write);
        Planned {
            history: state.history.clone(),
            has_leftovers,
            plan: FilePlan::of(self.update, &object, state, self.check),
            object,
        }
    }

    fn preview(&self) -> Result<Planned> {
        let plan_for = |object: Object| -> Result<Planned> {
            let state = ObjectState::without_lock(&object, self.trust(), Depth::LastEvent)?;
            Ok(self.plan(object, state))
        };
        let mut planned = plan_for(self.object.clone())?;
        // The caller's inventory may be old. A plan that goes on to the lock is made again anyway.
        if self.mode == WriteMode::DryRun || !folder::Plan::has_work(&planned) {
            let current = self.object.reload()?;
            if current.inventory() != self.object.inventory() {
                planned = plan_for(current)?;
            }
        }
        if let Ok(plan) = &planned.plan {
            self.check_numbered_folders(plan)?;
        }
        Ok(planned)
    }

    /// A new file would hide a numbered folder from searches, which look only where there is no file.
    fn check_numbered_folders(&self, plan: &FilePlan) -> Result<()> {
        let numbered = self.object.numbered_extensions(EXTENSION)?;
        let creates_file = plan.old_file.is_none() && plan.new_bytes.is_some();
        if creates_file && !numbered.is_empty() {
            return Err(Error::Damaged(numbered));
        }
        for finding in numbered {
            self.object.root().notify(Notice::Finding(finding));
        }
        Ok(())
    }

    fn plan_under_lock(&self, transaction: &Transaction<'_>) -> Result<Planned> {
        let (object, state) = self.read_under_lock(transaction)?;
        let mut planned = self.plan(object, state);
        if let Err(error) = self.update.test_requirements() {
            planned.plan = Err(error);
        }
        Ok(planned)
    }

    fn read_under_lock(&self, transaction: &Transaction<'_>) -> Result<(Object, ObjectState)> {
        let object = self.object.reload()?;
        History::look_again(object.root())?;
        let state = ObjectState::read(
            &object,
            &transaction.folder()?,
            self.trust(),
            Depth::LastEvent,
        )?;
        Ok((object, state))
    }

    fn recorder<'a>(
        &'a self,
        object: &'a Object,
        history: Option<Box<HistoryStatus>>,
    ) -> Result<Option<Recorder<'a>>> {
        let undoes = self.update.undoes.as_ref().or(self.run.undoes());
        history
            .map(|status| Recorder::new(object, *status, self.run, undoes))
            .transpose()
    }

    fn store(
        &self,
        transaction: &mut Transaction<'_>,
        mut planned: Planned,
        progress: &mut Progress,
    ) -> Result<Planned> {
        let mut recorder = self.recorder(&planned.object, planned.history.take())?;
        let mut recovered = FilePlan::default();
        if let Some(recorder) = &mut recorder {
            recovered = recorder.recover(transaction)?;
        }
        if let Progress::Stored(plan) = progress {
            if let Some(recorder) = &mut recorder {
                recorder.record_late(transaction, &plan.recording)?;
            }
            self.update.test_requirements()?;
            planned.plan = Ok(FilePlan::clone(plan));
            return Ok(planned);
        }

        let mut plan = planned.plan?;
        plan.warnings.extend(recovered.warnings);
        if plan.changes.is_empty() {
            plan.changes = recovered.changes;
        }
        let mut event = None;
        if let Some(recorder) = &mut recorder {
            event = recorder.begin(transaction, &plan.recording)?;
            if let Some(redaction) = &plan.redaction {
                recorder.redact(transaction, redaction)?;
            }
        }
        if let Some(bytes) = &plan.new_bytes {
            let inventory = planned.object.inventory();
            // Other OCFL clients do not take our lock.
            let no_new_version = || Ok(self.object.reload()?.inventory() == inventory);
            let old = plan.old_file.as_ref();
            let replaced =
                transaction.replace_sealed(FILE, old, bytes, inventory.algorithm(), no_new_version);
            if replaced.is_err() && recorder.is_some() {
                // Where the storage still works, leave no event behind. Otherwise the next write withdraws it.
                let _ = self.recover_after_failure(transaction);
            }
            replaced?;
        }
        *progress = Progress::Stored(Box::new(plan.clone()));
        if let (Some(recorder), Some(event)) = (&mut recorder, event) {
            recorder.complete(transaction, event)?;
        }
        if transaction.require_lock().is_err() {
            // The file may have arrived after the lock had passed on.
            self.update.test_requirements()?;
        }
        planned.plan = Ok(plan);
        Ok(planned)
    }

    fn recover_after_failure(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        let (object, state) = self.read_under_lock(transaction)?;
        if let Some(mut recorder) = self.recorder(&object, state.history)? {
            recorder.recover(transaction)?;
        }
        Ok(())
    }
}
