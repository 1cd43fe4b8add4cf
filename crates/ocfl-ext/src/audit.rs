//! What an audit report says, gathered in one pass and in bounded memory.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Checked, Code, Finding, Object, ObjectId, Result, Scan, VersionName};

use crate::format_registry::PackagingFormatRegistry;
use crate::rules::Rules;
use crate::version_properties::VersionProperties;
use crate::version_properties::search::Moment;
use crate::{Archive, Event, Summary};

const DEACCESSIONED: &str = "deaccessioned";
const EXAMPLES: usize = 5;
const UNREGISTERED_ROWS: usize = 100;
const LISTED_VERSIONS: usize = 1000;

/// The state of an archive. Every list is bounded, and has a total that shows whether it was cut.
#[derive(Clone, Debug, Default)]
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
}

/// The findings with one code.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CodeCount {
    /// The code.
    pub code: &'static Code,
    /// How many there are.
    pub count: u64,
    /// The first five.
    pub examples: Vec<Finding>,
}

/// How often a packaging format is used.
#[derive(Clone, Debug)]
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
#[derive(Clone, Debug)]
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
}

/// A deaccessioned version.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Deaccessioned {
    /// The object.
    pub id: ObjectId,
    /// The version.
    pub version: VersionName,
    /// The value of its property `deaccessioned`.
    pub details: Value,
}

/// Whether properties mark their version as deaccessioned: `deaccessioned` is there, and is not `false`.
pub fn is_deaccessioned(properties: &Map) -> bool {
    properties
        .get(DEACCESSIONED)
        .is_some_and(|value| *value != Value::Bool(false))
}

impl Archive {
    /// Validates and counts in one pass. `sink` gets what it gets from [`validate`](Self::validate).
    ///
    /// # Errors
    /// As [`validate`](Self::validate).
    pub fn audit(
        &self,
        scan: &Scan,
        mut sink: impl FnMut(Event) -> ControlFlow<()>,
    ) -> Result<Audit> {
        let rules = Rules::load(self)?;
        let format_properties = self.format_property.clone().map_or_else(
            || PackagingFormatRegistry::usual_properties().to_vec(),
            |name| vec![name],
        );
        let mut census = Census::new(&rules, format_properties);
        let (mut findings, mut failures) = (Vec::<CodeCount>::new(), Vec::new());
        let extract = |object: &Object, checked: Checked<VersionProperties>| {
            (
                object.id().clone(),
                object.inventory().versions().len() as u64,
                checked.usable(),
            )
        };
        let collect = |(id, versions, stored)| census.object(&id, versions, stored);
        let summary = self.inspect(&rules, scan, extract, collect, |event| {
            match &event {
                Event::Object => {}
                Event::Failure(error) => {
                    failures.extend((failures.len() < EXAMPLES).then(|| error.to_string()))
                }
                Event::Finding(finding) => count(&mut findings, finding),
            }
            sink(event)
        })?;
        findings.sort_by_key(|group| (std::cmp::Reverse(group.code.severity()), group.code.id()));
        Ok(Audit {
            summary,
            findings,
            failures,
            ..census.audit
        })
    }
}

fn count(groups: &mut Vec<CodeCount>, finding: &Finding) {
    match groups.iter_mut().find(|group| group.code == finding.code()) {
        Some(group) => {
            group.count += 1;
            group
                .examples
                .extend((group.examples.len() < EXAMPLES).then(|| finding.clone()));
        }
        None => groups.push(CodeCount {
            code: finding.code(),
            count: 1,
            examples: vec![finding.clone()],
        }),
    }
}

struct Census {
    audit: Audit,
    format_properties: Vec<KeyPath>,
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
        let audit = Audit {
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
                })
                .collect(),
            ..Audit::default()
        };
        let mut defaults = Map::new();
        rules
            .properties
            .iter()
            .for_each(|registry| registry.apply_defaults(&mut defaults));
        Self {
            most_formats: audit.formats.len() + UNREGISTERED_ROWS,
            most_properties: audit.properties.len() + UNREGISTERED_ROWS,
            audit,
            format_properties,
            defaults,
        }
    }

    fn object(&mut self, id: &ObjectId, versions: u64, stored: Result<Option<VersionProperties>>) {
        self.audit.versions += versions;
        match stored {
            Err(_) => self.audit.unknown_versions += versions,
            Ok(None) => (0..versions).for_each(|_| self.format(&Map::new())),
            Ok(Some(stored)) => {
                self.audit.unknown_versions +=
                    versions.saturating_sub(stored.iter().count() as u64);
                stored
                    .iter()
                    .for_each(|(version, properties)| self.version(id, version, properties));
            }
        }
    }

    fn version(&mut self, id: &ObjectId, version: VersionName, properties: &Map) {
        self.format(properties);
        properties
            .iter()
            .for_each(|(key, value)| self.property(KeyPath::new(key), value));
        if let Some(details) = properties
            .get(DEACCESSIONED)
            .filter(|_| is_deaccessioned(properties))
        {
            self.audit.deaccessioned_total += 1;
            if self.audit.deaccessioned.len() < LISTED_VERSIONS {
                self.audit.deaccessioned.push(Deaccessioned {
                    id: id.clone(),
                    version,
                    details: details.clone(),
                });
            }
        }
    }

    fn format(&mut self, properties: &Map) {
        let named = [properties, &self.defaults].into_iter().find_map(|map| {
            self.format_properties
                .iter()
                .find_map(|name| map.get_path(name))
        });
        let Some(reference) = named.map(Value::to_plain_text) else {
            return self.audit.versions_without_format += 1;
        };
        let formats = &mut self.audit.formats;
        match formats
            .iter()
            .position(|format| format.reference == reference)
        {
            Some(at) => formats[at].versions += 1,
            None if formats.len() < self.most_formats => formats.push(FormatUse {
                reference,
                registered: false,
                versions: 1,
            }),
            None => self.audit.versions_of_other_formats += 1,
        }
    }

    fn property(&mut self, name: KeyPath, value: &Value) {
        let properties = &mut self.audit.properties;
        let at = properties
            .iter()
            .position(|property| property.name == name)
            .unwrap_or(properties.len());
        if at == self.most_properties {
            self.audit.has_other_properties = true;
        } else {
            if at == properties.len() {
                properties.push(PropertyUse {
                    name: name.clone(),
                    registered: false,
                    versions: 0,
                    years: BTreeMap::new(),
                });
            }
            properties[at].versions += 1;
            let elements = value.as_array().unwrap_or(std::slice::from_ref(value));
            let years: BTreeSet<_> = elements
                .iter()
                .filter_map(|element| Some(element.as_str()?.parse::<Moment>().ok()?.year()))
                .collect();
            years
                .into_iter()
                .for_each(|year| *properties[at].years.entry(year).or_default() += 1);
        }
        value
            .as_object()
            .into_iter()
            .flat_map(Map::iter)
            .for_each(|(key, member)| self.property(name.child(key), member));
    }
}
