//! Validating a whole root.

use std::ops::ControlFlow;

use ocfl_ext_core::{Checked, Error, Finding, Notice, Object, Result, Results, Scan, Scanned};

use super::current_rules::CurrentRules;
use super::{definitions, waiting};
use crate::history::History;
use crate::rules::Rules;
use crate::version_properties::{VersionProperties, Waiting};
use crate::{Archive, Summary};

/// What validation reports as it goes, in an order that does not depend on the number of threads.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// A fault.
    Finding(Finding),
    /// Something could not be looked at, or an object that was asked for is not there.
    Failure(Error),
    /// One more object is done.
    #[non_exhaustive]
    Object,
}

impl Archive {
    /// Checks both registries, the properties of every object in `scan`, and the links between them.
    ///
    /// # Errors
    /// [`Error::Storage`] if a registry cannot be read, and [`Error::Interrupted`]. A failure to
    /// read an object goes to `sink` and into the verdict, and validation goes on.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// let summary = archive.validate(&Scan::new(), |event| {
    ///     if let Event::Finding(finding) = event {
    ///         eprintln!("{finding}");
    ///     }
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(summary.verdict(), Verdict::Valid);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn validate(
        &self,
        scan: &Scan,
        sink: impl FnMut(Event) -> ControlFlow<()>,
    ) -> Result<Summary> {
        self.inspect(&Rules::load(self)?, scan, |_, _, _| (), |()| (), sink)
    }

    /// The findings of [`validate`](Self::validate) as an iterator, which stops the validation when
    /// it is dropped. What could not be looked at is an `Err` item, and the validation goes on.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// let findings = archive.findings(&Scan::new()).collect::<Result<Vec<_>>>()?;
    /// assert!(findings.is_empty());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn findings(&self, scan: &Scan) -> Results<Finding> {
        let archive = self.clone();
        Results::of_scan(scan, move |scan, sink| {
            archive.validate(scan, |event| match event {
                Event::Finding(finding) => sink(Ok(finding)),
                Event::Failure(error) => sink(Err(error)),
                Event::Object => ControlFlow::Continue(()),
            })?;
            Ok(())
        })
    }

    /// Validates, and passes what `extract` makes of each object to `collect`. It may add findings.
    pub(crate) fn inspect<T: Send>(
        &self,
        rules: &Rules,
        scan: &Scan,
        extract: impl Fn(&Object, Checked<VersionProperties>, &mut Vec<Finding>) -> T + Sync,
        mut collect: impl FnMut(T),
        sink: impl FnMut(Event) -> ControlFlow<()>,
    ) -> Result<Summary> {
        let mut counter = Counter::new(rules, self, sink);
        let all_waiting = Waiting::all(self.root())?;
        let mut of_root = rules.findings.clone();
        // Commits to other objects are no concern of one that is named.
        if (scan.is_complete() || scan.is_sharded()) && self.root().only_object().is_none() {
            of_root.extend(all_waiting.findings.iter().cloned());
            of_root.extend(all_waiting.waiting.iter().map(Waiting::finding));
            if scan.includes_root() && History::is_on(self.root())? {
                of_root.extend(definitions::verified_history(self.root())?.findings);
            }
        }
        if scan.includes_root() && counter.findings(of_root).is_break() {
            return Ok(counter.stopped_early());
        }

        let current_rules = CurrentRules::new(self, rules);
        let work = |object: &Object| {
            let mut checked = current_rules.validate(object)?;
            if let Some(waiting) = all_waiting.of(object.id()) {
                waiting::explain(waiting, object, &mut checked);
            }
            let mut findings = checked.findings.clone();
            Ok(Validated {
                has_properties: checked.value.is_some(),
                extracted: extract(object, checked, &mut findings),
                findings,
            })
        };
        let mut flow = ControlFlow::Continue(());
        self.root().scan_with_notices(scan, work, |item| {
            flow = match item {
                Scanned::Result(Ok(object)) => {
                    collect(object.extracted);
                    counter.summary.objects_with_properties += u64::from(object.has_properties);
                    counter.object(object.findings)
                }
                Scanned::Result(Err(Error::BrokenObject(finding))) => counter.object(vec![finding]),
                Scanned::Result(Err(error)) => counter.obstacle(error),
                Scanned::Notice(Notice::Finding(finding)) => counter.findings(vec![finding]),
                Scanned::Notice(notice) => {
                    self.root().notify(notice);
                    ControlFlow::Continue(())
                }
            };
            flow
        })?;
        match flow {
            ControlFlow::Continue(()) => Ok(counter.summary),
            ControlFlow::Break(()) => Ok(counter.stopped_early()),
        }
    }
}

/// What a worker thread hands over for one object.
struct Validated<T> {
    has_properties: bool,
    findings: Vec<Finding>,
    extracted: T,
}

/// Counts the events on their way to the caller's sink.
struct Counter<'a, F> {
    summary: Summary,
    archive: &'a Archive,
    sink: F,
}

impl<'a, F: FnMut(Event) -> ControlFlow<()>> Counter<'a, F> {
    fn new(rules: &Rules, archive: &'a Archive, sink: F) -> Self {
        let summary = Summary {
            has_property_registry: rules.properties.is_some(),
            has_format_registry: rules.formats.is_some(),
            has_unusable_registry: !rules.obstacles.is_empty(),
            ..Summary::default()
        };
        Self {
            summary,
            archive,
            sink,
        }
    }

    fn findings(&mut self, findings: Vec<Finding>) -> ControlFlow<()> {
        for finding in findings {
            if self.archive.ignored.contains(&finding.code()) {
                self.summary.ignored += 1;
                continue;
            }
            if finding.is_error() {
                self.summary.errors += 1;
            } else {
                self.summary.warnings += 1;
            }
            (self.sink)(Event::Finding(self.archive.root().with_layer(finding)))?;
        }
        ControlFlow::Continue(())
    }

    fn object(&mut self, findings: Vec<Finding>) -> ControlFlow<()> {
        self.summary.objects += 1;
        self.findings(findings)?;
        (self.sink)(Event::Object)
    }

    fn obstacle(&mut self, error: Error) -> ControlFlow<()> {
        let error = match error.into_findings() {
            Ok(findings) => return self.findings(findings),
            Err(error) => error,
        };
        match error {
            Error::ObjectNotFound(_) => self.summary.not_found += 1,
            _ => self.summary.failures += 1,
        }
        (self.sink)(Event::Failure(error))
    }

    /// What was not reached counts as one failure, so that the verdict is never "valid".
    fn stopped_early(mut self) -> Summary {
        self.summary.failures += 1;
        self.summary
    }
}
