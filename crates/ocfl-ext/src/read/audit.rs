//! What an audit report says, gathered in one pass and in bounded memory.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Checked, Code, Finding, Object, ObjectId, Result, Scan, VersionName};
use serde::Serialize;

use super::audit_history::{HistorySummary, LatestChanges};
use super::audit_values::{Choices, DueDate, DueDates};
use crate::history::{self, History, RegistryHistory};
use crate::property_registry::{Definitions, PropertyRegistry};
use crate::registry_changes::require_no_values_moved;
use crate::rules::Rules;
use crate::version_properties::VersionProperties;
use crate::{Archive, Event, LogEntry, RunSummary, Summary, ValueCount};

pub(crate) const DEACCESSIONED: &str = "deaccessioned";
const EXAMPLES: usize = 5;
const UNREGISTERED_ROWS: usize = 100;
const LISTED_VERSIONS: usize = 1000;

/// The state of an archive. Every list is bounded, and has a total that shows whether it was cut.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Audit {
    /// The totals of the validation.
    pub summary: Summary,
    /// The findings by code, errors first.
    pub findings: Vec<CodeCount>,
    /// The messages of the first few failures to look.
    pub failures: Vec<String>,
    /// The versions of all readable objects.
    pub versions: u64,
    /// Those of them whose properties are missing or damaged, and so in no other figure.
    pub unknown_versions: u64,
    /// Every registered format, and up to 100 others.
    pub formats: Vec<FormatUse>,
    /// The versions that name a format which is not in that list.
    pub versions_of_other_formats: u64,
    /// The versions that name no format.
    pub versions_without_format: u64,
    /// Every registered property, and up to 100 others.
    pub properties: Vec<PropertyUse>,
    /// Whether there are more properties than that.
    pub has_other_properties: bool,
    /// The first 1,000 deaccessioned versions.
    pub deaccessioned: Vec<Deaccessioned>,
    /// How many there are.
    pub deaccessioned_total: u64,
    /// The latest 50 events, newest first; `None` if the root keeps no history.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub latest_events: Option<Vec<LogEntry>>,
    /// The latest 25 runs, newest first.
    pub latest_runs: Vec<RunSummary>,
    /// The 100 earliest of the stored dates that lie in the next 90 days.
    pub due: Vec<DueDate>,
    /// How many there are.
    pub due_total: u64,
    /// What the property registry defines, with its checks and rules.
    pub definitions: Definitions,
}

/// The findings with one code.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CodeCount {
    /// The code.
    #[serde(flatten)]
    pub code: &'static Code,
    /// How many there are.
    pub count: u64,
    /// The first five.
    pub examples: Vec<Finding>,
}

/// How often a packaging format is used.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FormatUse {
    /// Its `name/version`.
    pub reference: String,
    /// Whether it is in the registry.
    pub registered: bool,
    /// The versions that name it, or get it by default.
    pub versions: u64,
}

/// How often a property is used.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PropertyUse {
    /// Its name.
    pub name: KeyPath,
    /// Whether it is in the registry.
    pub registered: bool,
    /// The versions that store a value for it.
    pub versions: u64,
    /// For each year, the versions that store an ISO 8601 date in it.
    pub years: BTreeMap<i16, u64>,
    /// For a boolean or a property with listed values: the versions that have each, or get it by
    /// default. The last, `null`, stands for no value.
    pub values: Vec<ValueCount>,
}

/// A deaccessioned version.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Deaccessioned {
    /// The object.
    pub id: ObjectId,
    /// The version.
    pub version: VersionName,
    /// The value of its property `deaccessioned`.
    pub details: Value,
    /// The [event that made it so](History::deaccession_of), if the history has it. It has
    /// only what it says [about this version](history::Event::for_version).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub event: Option<history::Event>,
}

/// Whether a version with these properties is deaccessioned, as [`history::is_deaccessioned`] decides.
// Not a re-export, which cargo-semver-checks would take for a removal.
pub fn is_deaccessioned(properties: &Map) -> bool {
    history::is_deaccessioned(properties)
}

impl Archive {
    /// Validates and counts in one pass. `sink` gets what it gets from [`validate`](Self::validate).
    /// With a history, it also checks every chain of events, and gets the findings of that.
    ///
    /// # Errors
    /// Those of `validate`, and [`Error::Refused`](crate::Error::Refused) if a property was renamed,
    /// converted or removed meanwhile, which would falsify its counts.
    ///
    /// ```
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// use std::ops::ControlFlow;
    ///
    /// use ocfl_ext::{Archive, Scan};
    ///
    /// let audit = Archive::new(root).audit(&Scan::new(), |_event| ControlFlow::Continue(()))?;
    /// assert_eq!(audit.versions, 2);
    /// assert_eq!(audit.deaccessioned_total, 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn audit(
        &self,
        scan: &Scan,
        mut sink: impl FnMut(Event) -> ControlFlow<()>,
    ) -> Result<Audit> {
        let rules = Rules::load(self)?;
        let mut census = Census::new(&rules, self.format_properties());
        if History::is_on(self.root())? && self.root().only_object().is_none() {
            let history = RegistryHistory::read(self.root())?;
            census
                .latest
                .add_runs(history.events().iter().map(RunSummary::of_registry));
        }
        let mut findings = Vec::new();
        let mut failures = Vec::new();
        let extract =
            |object: &Object, checked: Checked<VersionProperties>, findings: &mut _| ReadObject {
                id: object.id().clone(),
                versions: object.inventory().versions().len() as u64,
                history: HistorySummary::read(object, checked.value.as_ref(), findings),
                stored: checked.usable(),
            };
        let collect = |object| census.object(object);
        let mut summary = self.inspect(&rules, scan, extract, collect, |event| {
            match &event {
                Event::Object => {}
                Event::Failure(error) => {
                    if failures.len() < EXAMPLES {
                        failures.push(format!("{error:#}"));
                    }
                }
                Event::Finding(finding) => count(&mut findings, finding),
            }
            sink(event)
        })?;
        require_no_values_moved(self.root(), rules.properties.as_ref())?;
        if History::is_on(self.root())? {
            census.audit.latest_events = Some(census.latest.events());
            census.audit.latest_runs = census.latest.runs();
        }
        for property in &mut census.audit.properties {
            property.values = census.choices.counts_of(&property.name);
        }
        if let Some(error) = census.latest.failure {
            summary.failures += 1;
            failures.push(format!("{error:#}"));
        }
        findings.sort_by_key(|group| (std::cmp::Reverse(group.code.severity()), group.code.id()));
        Ok(Audit {
            summary,
            findings,
            failures,
            due: census.due.earliest,
            due_total: census.due.total,
            ..census.audit
        })
    }
}

fn count(groups: &mut Vec<CodeCount>, finding: &Finding) {
    match groups.iter_mut().find(|group| group.code == finding.code()) {
        Some(group) => {
            group.count += 1;
            if group.examples.len() < EXAMPLES {
                group.examples.push(finding.clone());
            }
        }
        None => groups.push(CodeCount {
            code: finding.code(),
            count: 1,
            examples: vec![finding.clone()],
        }),
    }
}

/// What the audit needs of one object.
struct ReadObject {
    id: ObjectId,
    versions: u64,
    stored: Result<Option<VersionProperties>>,
    history: Result<HistorySummary>,
}

/// Counts versions by their formats and properties.
struct Census {
    audit: Audit,
    latest: LatestChanges,
    choices: Choices,
    due: DueDates,
    format_properties: Vec<KeyPath>,
    registry: Option<PropertyRegistry>,
    defaults: Map,
    most_formats: usize,
    most_properties: usize,
}

impl Census {
    fn new(rules: &Rules, format_properties: Vec<KeyPath>) -> Self {
        let formats = rules.formats.iter().flat_map(|registry| registry.formats());
        let properties = rules
            .properties
            .iter()
            .flat_map(|registry| registry.definitions().flatten());
        let registry = rules
            .properties
            .clone()
            .unwrap_or_else(|| Definitions::default().into());
        let audit = Audit {
            definitions: registry.definitions().clone(),
            formats: formats
                .map(|format| FormatUse {
                    reference: format.to_string(),
                    registered: true,
                    versions: 0,
                })
                .collect(),
            properties: properties
                .map(|(name, _)| PropertyUse {
                    name,
                    registered: true,
                    versions: 0,
                    years: BTreeMap::new(),
                    values: Vec::new(),
                })
                .collect(),
            ..Audit::default()
        };
        let mut defaults = Map::new();
        registry.apply_defaults(&mut defaults);
        let choices = Choices::new(&registry);
        Self {
            most_formats: audit.formats.len() + UNREGISTERED_ROWS,
            most_properties: audit.properties.len() + UNREGISTERED_ROWS,
            audit,
            latest: LatestChanges::default(),
            choices,
            due: DueDates::new(),
            format_properties,
            registry: rules.properties.clone(),
            defaults,
        }
    }

    fn object(&mut self, object: ReadObject) {
        self.audit.versions += object.versions;
        let history = self.latest.add(object.history);
        match object.stored {
            Err(_) => self.audit.unknown_versions += object.versions,
            Ok(None) => {
                for _ in 0..object.versions {
                    self.format(&Map::new());
                    self.choices.add(&Map::new());
                }
            }
            Ok(Some(stored)) => {
                let mut with_entry = 0;
                for (version, properties) in stored.iter() {
                    self.version(&object.id, version, properties, &history);
                    with_entry += 1;
                }
                self.audit.unknown_versions += object.versions.saturating_sub(with_entry);
            }
        }
    }

    fn version(
        &mut self,
        id: &ObjectId,
        version: VersionName,
        properties: &Map,
        history: &HistorySummary,
    ) {
        self.format(properties);
        self.choices.add(properties);
        for (key, value) in properties.iter() {
            self.property(id, version, KeyPath::new(key), value);
        }
        if is_deaccessioned(properties)
            && let Some(details) = properties.get(DEACCESSIONED)
        {
            self.audit.deaccessioned_total += 1;
            if self.audit.deaccessioned.len() < LISTED_VERSIONS {
                self.audit.deaccessioned.push(Deaccessioned {
                    id: id.clone(),
                    version,
                    details: details.clone(),
                    event: history.deaccession_of(version),
                });
            }
        }
    }

    fn format(&mut self, properties: &Map) {
        let Some(reference) = self
            .format_in(properties)
            .or_else(|| self.format_in(&self.defaults))
        else {
            self.audit.versions_without_format += 1;
            return;
        };
        let formats = &mut self.audit.formats;
        if let Some(format) = formats
            .iter_mut()
            .find(|format| format.reference == reference)
        {
            format.versions += 1;
        } else if formats.len() < self.most_formats {
            formats.push(FormatUse {
                reference,
                registered: false,
                versions: 1,
            });
        } else {
            self.audit.versions_of_other_formats += 1;
        }
    }

    fn format_in(&self, properties: &Map) -> Option<String> {
        let mut names = self.format_properties.iter();
        let value = names.find_map(|name| properties.get_path(name))?;
        Some(value.to_plain_text())
    }

    /// Counts a property, and those within it.
    fn property(&mut self, id: &ObjectId, version: VersionName, name: KeyPath, value: &Value) {
        let read_date = match &self.registry {
            Some(registry) if registry.is_date(&name) => |text: &str| text.parse().ok(),
            _ => IsoDate::from_unmistakable,
        };
        let texts = value.items().iter().filter_map(Value::as_str);
        let mut years = BTreeSet::new();
        for date in texts.filter_map(read_date) {
            years.insert(date.year());
            self.due.add(date, id, version, &name);
        }
        match self.row_for(&name) {
            Some(row) => {
                row.versions += 1;
                for year in years {
                    *row.years.entry(year).or_default() += 1;
                }
            }
            None => self.audit.has_other_properties = true,
        }
        if let Value::Object(members) = value {
            for (key, member) in members.iter() {
                self.property(id, version, name.child(key), member);
            }
        }
    }

    /// The counts of a property; `None` if it is new and the list is full.
    fn row_for(&mut self, name: &KeyPath) -> Option<&mut PropertyUse> {
        let rows = &mut self.audit.properties;
        if let Some(index) = rows.iter().position(|row| row.name == *name) {
            return rows.get_mut(index);
        }
        if rows.len() == self.most_properties {
            return None;
        }
        rows.push(PropertyUse {
            name: name.clone(),
            registered: false,
            versions: 0,
            years: BTreeMap::new(),
            values: Vec::new(),
        });
        rows.last_mut()
    }
}
