//! Carrying out a [`Plan`]: the lock, the file with its sidecar, and the events.

use ocfl_ext_core::folder::Transaction;
use ocfl_ext_core::{Error, Notice, Object, Result, WriteMode, codes};

use crate::history::{Depth, History, Recorder, Run, RunId};
use crate::observed::Observed;
use crate::plan::Plan;
use crate::stored::Trust;
use crate::{Change, EXTENSION, FILE, Outcome};

/// One write to one object.
pub(crate) struct Request<'a> {
    pub object: &'a Object,
    pub run: &'a Run,
    pub undoes: Option<&'a RunId>,
    pub trust: Trust,
    pub mode: WriteMode,
}

/// Gets the object as it is now.
type Planner<'a> = &'a dyn Fn(&Object, Observed) -> Result<Plan>;

impl Request<'_> {
    /// Plans without the lock, so that a refusal or a no-op touches nothing, and again under it.
    pub fn write(&self, make_plan: Planner<'_>) -> Result<Outcome> {
        let current = self.object.reload()?;
        let observed = Observed::without_lock(&current, self.trust, Depth::LastEvent)?;
        let numbered = self.object.numbered_extensions(EXTENSION)?;
        let has_leftovers = observed
            .findings()
            .any(|finding| *finding.code() == codes::UNFINISHED_WRITE);

        let mut plan = make_plan(&current, observed)?;
        // A new file would hide the numbered folder from searches, which look only where there is none.
        let creates_file = plan.old_file.is_none() && plan.new_bytes.is_some();
        if creates_file && !numbered.is_empty() {
            return Err(Error::Damaged(numbered));
        }
        for finding in numbered {
            self.object.root().notify(Notice::Finding(finding));
        }
        if self.mode == WriteMode::Write && (!plan.changes.is_empty() || has_leftovers) {
            let mut committed = None;
            plan = self.object.transact(EXTENSION, |transaction| {
                self.under_lock(transaction, make_plan, &mut committed)
            })?;
        }
        // With other changes to report, the leftovers may just have been another writer at work.
        if has_leftovers && plan.changes.is_empty() {
            plan.changes.push(Change::Completed);
        }
        Ok(Outcome {
            id: self.object.id().clone(),
            changes: plan.changes,
            findings: plan.findings,
            needs_adoption: plan.needs_adoption,
            left: plan.left,
        })
    }

    /// Reads and plans afresh, and stores. It runs again if the lock is lost on the way, and then
    /// `committed` is the plan whose change is made but whose event may not be stored.
    fn under_lock(
        &self,
        transaction: &mut Transaction<'_>,
        make_plan: Planner<'_>,
        committed: &mut Option<Plan>,
    ) -> Result<Plan> {
        let current = self.object.reload()?;
        History::look_again(current.root())?;
        let observed = Observed::read(
            &current,
            &transaction.folder()?,
            self.trust,
            Depth::LastEvent,
        )?;
        let Some(standing) = observed.history.clone() else {
            let plan = make_plan(&current, observed)?;
            self.replace_file(transaction, &current, &plan)?;
            return Ok(plan);
        };
        let mut recorder = Recorder::new(&current, standing, self.run, self.undoes)?;
        if let Some(plan) = committed {
            recorder.settle(transaction)?;
            recorder.record_late(transaction, &plan.recording)?;
            return Ok(plan.clone());
        }

        let plan = make_plan(&current, observed);
        let has_settled = recorder.settle(transaction)?;
        let mut plan = plan?;
        if has_settled && plan.changes.is_empty() {
            plan.changes.push(Change::Completed);
        }
        let begun = recorder.begin(transaction, &plan.recording)?;
        if let Err(error) = self.replace_file(transaction, &current, &plan) {
            // Where the storage still works, leave nothing behind. Otherwise the next write settles it.
            let _ = self.settle_after_failure(transaction);
            return Err(error);
        }
        *committed = Some(plan.clone());
        if let Some(event) = begun {
            recorder.complete(transaction, event)?;
        }
        Ok(plan)
    }

    fn replace_file(
        &self,
        transaction: &mut Transaction<'_>,
        current: &Object,
        plan: &Plan,
    ) -> Result<()> {
        let Some(new_bytes) = &plan.new_bytes else {
            return Ok(());
        };
        let inventory = current.inventory();
        // Other OCFL clients do not take our lock.
        let no_new_version = || Ok(self.object.reload()?.inventory() == inventory);
        let old_file = plan.old_file.as_ref();
        transaction.replace_sealed(
            FILE,
            old_file,
            new_bytes,
            inventory.algorithm(),
            no_new_version,
        )
    }

    fn settle_after_failure(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        let current = self.object.reload()?;
        let observed = Observed::read(
            &current,
            &transaction.folder()?,
            self.trust,
            Depth::LastEvent,
        )?;
        if let Some(standing) = observed.history {
            Recorder::new(&current, standing, self.run, self.undoes)?.settle(transaction)?;
        }
        Ok(())
    }
}
