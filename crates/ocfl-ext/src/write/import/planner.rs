//! Checks a table against the archive, a batch of objects at a time.

use std::collections::BTreeMap;
use std::io;
use std::ops::ControlFlow;

use ocfl_ext_core::{
    Error, Notice, Object, ObjectId, Result, Scan, Scanned, StorageRoot, WriteMode,
};

use super::locations::Locations;
use super::lookups::Lookups;
use super::rows::{Checker, Effect};
use super::warnings::Warnings;
use super::{BATCH, ImportError, ImportPlan, outside};
use crate::Writer;
use crate::table::{Groups, Problems, Rows, Span, SpoolWriter, Table};
use crate::write::job::Job;

/// After so many batches have each searched the whole root, it is listed once for all the others.
const SEARCHES_BEFORE_LISTING: usize = 2;

/// How the objects of a batch are found.
enum Method {
    /// By their ids. So many batches have needed a search of the whole root for that.
    ById {
        searches: usize,
    },
    InListing(Locations),
    /// By their ids from now on, since the root gave no listing to rely on.
    ByIdForGood,
}

struct Planner<'a> {
    root: StorageRoot,
    scan: &'a Scan,
    table: &'a Table,
    method: Method,
    plan: ImportPlan,
    changes: SpoolWriter,
    problems: Problems,
    warnings: Warnings,
}

pub(super) fn plan(
    writer: &Writer<'_>,
    table: &Table,
    scan: &Scan,
) -> Result<ImportPlan, ImportError> {
    let mut job = Job::new(writer)?;
    job.mode = WriteMode::DryRun;
    let checker = Checker::new(&job, table, writer.archive.date_order);
    let mut planner = Planner {
        root: writer.root().clone().with_scan_for_misses(),
        scan,
        table,
        method: Method::ById { searches: 0 },
        plan: ImportPlan::default(),
        changes: SpoolWriter::new(),
        problems: table.problems.clone(),
        warnings: Warnings::default(),
    };
    planner.plan.differing_unedited_rows = table.unedited_rows;
    checker
        .cells
        .check_headings(&mut planner.problems, &mut planner.warnings);
    let mut groups = Groups::of(&table.rows);
    loop {
        let batch = planner.next_batch(&mut groups).map_err(outside)?;
        if batch.is_empty() {
            break;
        }
        planner.check(&checker, &batch)?;
    }
    job.finish()?;
    if !planner.problems.is_empty() {
        return Err(ImportError::Invalid(planner.problems.into_list()));
    }
    planner.warnings.send(&writer.archive);
    planner.plan.spool = planner.changes.finish().map_err(outside)?;
    Ok(planner.plan)
}

impl Planner<'_> {
    fn next_batch(&mut self, groups: &mut Groups) -> io::Result<BTreeMap<ObjectId, Span>> {
        let mut batch = BTreeMap::new();
        while batch.len() < BATCH
            && let Some(group) = groups.read()?
        {
            self.plan.objects += 1;
            batch.insert(group.id, group.span);
        }
        Ok(batch)
    }

    fn check(&mut self, checker: &Checker<'_>, batch: &BTreeMap<ObjectId, Span>) -> Result<()> {
        let table = self.table;
        let mut lookups = Lookups::new(table, batch);
        let scan = self.scan_for(batch, &mut lookups)?;
        let check = |object: &Object| {
            let span = batch.get(object.id()).unwrap_or(&(0..0));
            let effect = checker.object(object, Rows { table, span })?;
            Ok((object.id().clone(), effect))
        };
        let root = self.root.clone();
        let mut has_searched = root.layout()?.is_none();
        root.scan_with_notices(&scan, check, |item| {
            match item {
                Scanned::Result(Ok((id, effect))) => {
                    lookups.found(&id);
                    if let Err(error) = self.take(&id, effect) {
                        return lookups.failed(outside(error));
                    }
                }
                Scanned::Result(Err(error)) => return lookups.failed(error),
                Scanned::Notice(Notice::NotFound(miss)) => {
                    has_searched = true;
                    return lookups.missed(&miss);
                }
                // It says that the object is not where the layout puts it.
                Scanned::Notice(Notice::Finding(_)) => has_searched = true,
                Scanned::Notice(notice) => root.notify(notice),
            }
            ControlFlow::Continue(())
        })?;
        if has_searched && let Method::ById { searches } = &mut self.method {
            *searches += 1;
        }
        self.problems.extend(lookups.into_problems()?);
        Ok(())
    }

    fn scan_for(
        &mut self,
        batch: &BTreeMap<ObjectId, Span>,
        lookups: &mut Lookups<'_>,
    ) -> Result<Scan> {
        if let Method::ById {
            searches: SEARCHES_BEFORE_LISTING,
        } = self.method
        {
            self.method = match Locations::of(&self.root, self.scan)? {
                Some(locations) => Method::InListing(locations),
                None => Method::ByIdForGood,
            };
        }
        let Method::InListing(locations) = &mut self.method else {
            return Ok(self.scan.clone().ids(batch.keys().cloned()));
        };
        let mut found = Vec::new();
        for id in batch.keys() {
            match locations.find(id).map_err(outside)? {
                Some(path) => found.push((id.clone(), path)),
                None => _ = lookups.failed(Error::ObjectNotFound(id.clone())),
            }
        }
        Ok(self.scan.clone().ids_found_at(found))
    }

    fn take(&mut self, id: &ObjectId, effect: Effect) -> io::Result<()> {
        self.problems.extend(effect.problems);
        self.plan.differing_unedited_rows -= effect.current_unedited_rows;
        self.plan.overwrites.add(effect.overwrites);
        self.warnings.extend(effect.warnings);
        if let Some(plan) = effect.plan
            && self.problems.is_empty()
        {
            self.plan.objects_to_change += 1;
            self.changes.push(id, &serde_json::to_vec(&plan)?)?;
        }
        Ok(())
    }
}
