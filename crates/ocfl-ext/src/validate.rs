//! Validating a whole root.

use std::collections::HashSet;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use ocfl_ext_core::{Checked, Code, Error, Finding, Notice, Object, Result, Scan, Scanned};

use crate::rules::Rules;
use crate::version_properties::VersionProperties;
use crate::{Archive, format_registry, property_registry};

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

/// The totals of a validation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The objects that were found, damaged ones included. One that the storage failed on is in `failures`.
    pub objects: u64,
    /// Those whose version properties could be read.
    pub objects_with_properties: u64,
    /// The findings that are errors.
    pub errors: u64,
    /// The findings that are warnings.
    pub warnings: u64,
    /// The findings that were left out because of their code.
    pub ignored: u64,
    /// The objects that were asked for, and are not there.
    pub not_found: u64,
    /// The places that could not be read. If the caller stopped the validation, that is one too.
    pub failures: u64,
    /// Whether the root has a usable property registry.
    pub has_property_registry: bool,
    /// Whether the root has a usable packaging format registry.
    pub has_format_registry: bool,
    /// Whether it has a registry that is too faulty to check anything against.
    pub has_unusable_registry: bool,
}

/// The answer of a validation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Everything was read, and nothing is wrong.
    Valid,
    /// Everything was read, and something is wrong.
    Invalid,
    /// Not everything was read.
    Incomplete,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Valid => "valid",
            Self::Invalid => "invalid",
            Self::Incomplete => "incomplete",
        })
    }
}

impl Summary {
    /// The verdict, for which warnings do not count.
    pub fn verdict(&self) -> Verdict {
        match (self.failures, self.errors + self.not_found) {
            (0, 0) => Verdict::Valid,
            (0, _) => Verdict::Invalid,
            _ => Verdict::Incomplete,
        }
    }

    /// The verdict if warnings count as errors.
    pub fn strict_verdict(&self) -> Verdict {
        Self {
            errors: self.errors + self.warnings,
            ..*self
        }
        .verdict()
    }
}

impl Archive {
    /// Checks both registries, the properties of every object in `scan`, and the links between them.
    ///
    /// # Errors
    /// [`Error::Storage`] if a registry cannot be read, and [`Error::Interrupted`]. A failure to
    /// read an object goes to `sink` and into the verdict, and validation goes on.
    pub fn validate(
        &self,
        scan: &Scan,
        sink: impl FnMut(Event) -> ControlFlow<()>,
    ) -> Result<Summary> {
        self.inspect(&Rules::load(self)?, scan, |_, _| (), |()| (), sink)
    }

    /// Validates, and passes what `extract` makes of each object to `collect`.
    pub(crate) fn inspect<T: Send>(
        &self,
        rules: &Rules,
        scan: &Scan,
        extract: impl Fn(&Object, Checked<VersionProperties>) -> T + Sync,
        mut collect: impl FnMut(T),
        sink: impl FnMut(Event) -> ControlFlow<()>,
    ) -> Result<Summary> {
        let summary = Summary {
            has_property_registry: rules.properties.is_some(),
            has_format_registry: rules.formats.is_some(),
            has_unusable_registry: !rules.obstacles.is_empty(),
            ..Summary::default()
        };
        let mut tally = Tally {
            summary,
            ignore: &self.ignored,
            sink,
        };
        let mut flow = if scan.includes_root() {
            tally.findings(rules.findings.clone())
        } else {
            ControlFlow::Continue(())
        };
        let newer = Mutex::new(NewerRules::default());
        let work = |object: &Object| {
            let mut checked = VersionProperties::validate(object, Some(rules))?;
            // Each reading of the object may show names that are newer still.
            let mut used = None;
            while let Some(newer) = NewerRules::to_consult(&newer, self, rules, &checked.findings)?
                && !used.as_ref().is_some_and(|used| Arc::ptr_eq(used, &newer))
            {
                checked = VersionProperties::validate(object, Some(&*newer))?;
                used = Some(newer);
            }
            Ok((
                checked.value.is_some(),
                checked.findings.clone(),
                extract(object, checked),
            ))
        };
        if flow.is_continue() {
            self.root().scan_with_notices(scan, work, |item| {
                flow = match item {
                    Scanned::Result(Ok((has_properties, findings, extracted))) => {
                        collect(extracted);
                        tally.object(has_properties, findings)
                    }
                    Scanned::Result(Err(Error::BrokenObject(finding))) => {
                        tally.object(false, vec![finding])
                    }
                    Scanned::Result(Err(error)) => tally.obstacle(error),
                    Scanned::Notice(Notice::Finding(finding)) => tally.findings(vec![finding]),
                    Scanned::Notice(notice) => {
                        self.root().notify(notice);
                        ControlFlow::Continue(())
                    }
                };
                flow
            })?;
        }
        tally.summary.failures += u64::from(flow.is_break());
        Ok(tally.summary)
    }
}

struct Tally<'a, F> {
    summary: Summary,
    ignore: &'a [&'a Code],
    sink: F,
}

impl<F: FnMut(Event) -> ControlFlow<()>> Tally<'_, F> {
    fn findings(&mut self, findings: Vec<Finding>) -> ControlFlow<()> {
        findings.into_iter().try_for_each(|finding| {
            if self.ignore.contains(&finding.code()) {
                self.summary.ignored += 1;
                return ControlFlow::Continue(());
            }
            *if finding.is_error() {
                &mut self.summary.errors
            } else {
                &mut self.summary.warnings
            } += 1;
            (self.sink)(Event::Finding(finding))
        })
    }

    fn object(&mut self, has_properties: bool, findings: Vec<Finding>) -> ControlFlow<()> {
        self.summary.objects += 1;
        self.summary.objects_with_properties += u64::from(has_properties);
        self.findings(findings)?;
        (self.sink)(Event::Object)
    }

    fn obstacle(&mut self, error: Error) -> ControlFlow<()> {
        match error.into_findings() {
            Ok(findings) => self.findings(findings),
            Err(error) => {
                *if matches!(error, Error::ObjectNotFound(_)) {
                    &mut self.summary.not_found
                } else {
                    &mut self.summary.failures
                } += 1;
                (self.sink)(Event::Failure(error))
            }
        }
    }
}

/// While a validation runs, others may register a property or a format and start to use it. So the
/// registries are read again before something is first called unregistered.
#[derive(Default)]
struct NewerRules {
    /// The registries as they were last read, if that differs from the start.
    rules: Option<Arc<Rules>>,
    looked_up: HashSet<String>,
}

impl NewerRules {
    /// Past this many different names, the fault is not a race.
    const LOOKUPS: usize = 1000;

    fn to_consult(
        shared: &Mutex<Self>,
        archive: &Archive,
        first: &Rules,
        findings: &[Finding],
    ) -> Result<Option<Arc<Rules>>> {
        let codes = [
            &property_registry::codes::UNREGISTERED,
            &format_registry::codes::UNREGISTERED,
        ];
        let unregistered: Vec<_> = findings
            .iter()
            .filter(|finding| codes.contains(&finding.code()))
            .collect();
        if unregistered.is_empty() {
            return Ok(None);
        }
        let mut newer = shared.lock().unwrap_or_else(PoisonError::into_inner);
        let known = newer.looked_up.len();
        newer.looked_up.extend(
            unregistered
                .iter()
                .take(Self::LOOKUPS - known)
                .map(|finding| finding.message().to_owned()),
        );
        if newer.looked_up.len() > known {
            let size = |rules: &Rules| {
                (
                    rules
                        .properties
                        .as_ref()
                        .map(|registry| registry.definitions().flatten().len()),
                    rules
                        .formats
                        .as_ref()
                        .map(|registry| registry.formats().len()),
                )
            };
            let grown = |rules: &Rules| {
                size(rules).0 >= size(first).0
                    && size(rules).1 >= size(first).1
                    && size(rules) != size(first)
            };
            newer.rules = Some(Rules::load(archive)?).filter(grown).map(Arc::new);
        }
        Ok(newer.rules.clone())
    }
}
