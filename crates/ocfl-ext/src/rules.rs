//! Everything that a version's properties are checked against.

use std::sync::Arc;

use ocfl_ext_core::json::{KeyPath, Map, Pointer, Value};
use ocfl_ext_core::{Check, Checked, Error, Finding, Result, StoragePath};

use crate::format_registry::PackagingFormatRegistry;
use crate::property_registry::{self, Definitions, PropertyRegistry, Unfinished};
use crate::{Archive, version_properties};

#[derive(Debug, Default)]
pub(crate) struct Rules {
    pub properties: Option<PropertyRegistry>,
    pub formats: Option<PackagingFormatRegistry>,
    checks: Vec<Arc<dyn Check>>,
    /// The faults of the two registries.
    pub findings: Vec<Finding>,
    /// Those of a registry that is there but cannot be used, and so checks nothing.
    pub obstacles: Vec<Finding>,
}

impl Rules {
    pub fn load(archive: &Archive) -> Result<Self> {
        let root = archive.root();
        let mut rules = Self {
            checks: archive.checks.clone(),
            ..Self::default()
        };
        rules.properties = rules.keep_findings(PropertyRegistry::validate(root)?);
        rules.formats = rules.keep_findings(PackagingFormatRegistry::validate(root)?);
        if let Some(order) = archive.date_order {
            rules.properties = rules
                .properties
                .map(|registry| registry.with_date_order(order));
        }
        if let Some(property) = &archive.format_property {
            rules.formats = rules
                .formats
                .map(|formats| formats.with_property(property.clone()));
        }
        let numbered = root.numbered_extensions(version_properties::EXTENSION)?;
        rules.findings.extend(numbered);
        if let Some(registry) = &rules.properties {
            let faults = rules.check_defaults(registry.definitions());
            rules.findings.extend(faults);
        }
        Ok(rules)
    }

    fn keep_findings<T>(&mut self, registry: Checked<T>) -> Option<T> {
        for finding in registry.findings {
            if registry.value.is_none() && finding.is_error() {
                self.obstacles.push(finding.clone());
            }
            self.findings.push(finding);
        }
        registry.value
    }

    pub fn property_count(&self) -> Option<usize> {
        Some(self.properties.as_ref()?.definitions().flatten().len())
    }

    pub fn unfinished(&self) -> Option<&Unfinished> {
        self.properties.as_ref()?.unfinished()
    }

    pub fn format_count(&self) -> Option<usize> {
        Some(self.formats.as_ref()?.formats().len())
    }

    /// For a write, which cannot be checked against a registry that is unusable.
    pub fn complete(self) -> Result<Self> {
        if self.obstacles.is_empty() {
            Ok(self)
        } else {
            Err(Error::Damaged(self.obstacles))
        }
    }

    /// A default stands for a value, so a default packaging format must be registered too.
    pub fn check_defaults(&self, definitions: &Definitions) -> Vec<Finding> {
        let Some(formats) = &self.formats else {
            return Vec::new();
        };
        let mut defaults = Map::new();
        PropertyRegistry::from(definitions.clone()).apply_defaults(&mut defaults);
        let config = StoragePath::root()
            .child("extensions")
            .child(property_registry::EXTENSION)
            .child("config.json");
        let in_config = |finding: Finding| {
            let name = finding.pointer().cloned().unwrap_or_default();
            let definition = Pointer::root().child("propertyRegistry").join(&name);
            finding.in_file(&config).at(definition.child("default"))
        };
        formats
            .check(&defaults)
            .into_iter()
            .map(in_config)
            .collect()
    }

    /// The checks that may have rules between versions.
    fn between_versions(&self) -> impl Iterator<Item = &dyn Check> {
        let registry = self
            .properties
            .iter()
            .map(|registry| registry as &dyn Check);
        registry.chain(self.checks.iter().map(|check| &**check))
    }

    /// Text as a value of the registered type; without a registry, as a string.
    pub fn convert(&self, name: &KeyPath, text: &str) -> Result<Value, Finding> {
        match &self.properties {
            Some(registry) => registry.convert(name, text),
            None => Ok(text.into()),
        }
    }
}

impl Check for Rules {
    fn check(&self, properties: &Map) -> Vec<Finding> {
        let mut findings = match &self.properties {
            Some(registry) => registry.check(properties),
            None => Vec::new(),
        };
        if let Some(formats) = &self.formats {
            for finding in formats.check(properties) {
                // A value of the wrong type is one fault, although it names no format either.
                let has_wrong_type = findings.iter().any(|other| {
                    *other.code() == property_registry::codes::WRONG_TYPE
                        && other.pointer() == finding.pointer()
                });
                if !has_wrong_type {
                    findings.push(finding);
                }
            }
        }
        for check in &self.checks {
            findings.extend(check.check(properties));
        }
        findings
    }

    fn check_successor(&self, previous: &Map, properties: &Map) -> Vec<Finding> {
        self.between_versions()
            .flat_map(|check| check.check_successor(previous, properties))
            .collect()
    }

    fn not_inherited(&self) -> Vec<&KeyPath> {
        self.between_versions()
            .flat_map(Check::not_inherited)
            .collect()
    }

    fn same_in_all_versions(&self) -> Vec<&KeyPath> {
        self.between_versions()
            .flat_map(Check::same_in_all_versions)
            .collect()
    }
}
