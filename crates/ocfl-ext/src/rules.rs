//! Everything that a version's properties are checked against.

use std::sync::Arc;

use ocfl_ext_core::json::{KeyPath, Map, Pointer, Value};
use ocfl_ext_core::{Check, Checked, Error, Finding, Result};

use crate::format_registry::PackagingFormatRegistry;
use crate::property_registry::{self, Definitions, PropertyRegistry};
use crate::{Archive, version_properties};

#[derive(Debug)]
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
        fn take<T>(checked: Checked<T>, rules: &mut Rules) -> Option<T> {
            if checked.value.is_none() {
                rules.obstacles.extend(
                    checked
                        .findings
                        .iter()
                        .filter(|finding| finding.is_error())
                        .cloned(),
                );
            }
            rules.findings.extend(checked.findings);
            checked.value
        }
        let mut rules = Self {
            properties: None,
            formats: None,
            checks: archive.checks.clone(),
            findings: Vec::new(),
            obstacles: Vec::new(),
        };
        rules.properties = take(PropertyRegistry::validate(archive.root())?, &mut rules);
        let formats = take(
            PackagingFormatRegistry::validate(archive.root())?,
            &mut rules,
        );
        rules.formats = formats.map(|formats| {
            archive
                .format_property
                .iter()
                .cloned()
                .fold(formats, PackagingFormatRegistry::with_property)
        });
        rules.findings.extend(
            archive
                .root()
                .numbered_extensions(version_properties::EXTENSION)?,
        );
        let defaults = rules
            .properties
            .as_ref()
            .map(|registry| rules.check_defaults(registry.definitions()));
        rules.findings.extend(defaults.into_iter().flatten());
        Ok(rules)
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
        let mut defaults = Map::new();
        PropertyRegistry::from(definitions.clone()).apply_defaults(&mut defaults);
        let config = ocfl_ext_core::StoragePath::root()
            .child("extensions")
            .child(property_registry::EXTENSION)
            .child("config.json");
        let in_config = |finding: Finding| {
            let name = finding.pointer().cloned().unwrap_or_default();
            finding.in_file(&config).at(Pointer::root()
                .child("propertyRegistry")
                .join(&name)
                .child("default"))
        };
        self.formats
            .iter()
            .flat_map(|formats| formats.check(&defaults))
            .map(in_config)
            .collect()
    }

    /// Text as a value of the registered type; without a registry, as a string.
    pub fn convert(&self, name: &KeyPath, text: &str) -> Result<Value, Finding> {
        self.properties
            .as_ref()
            .map_or_else(|| Ok(text.into()), |registry| registry.convert(name, text))
    }
}

impl Check for Rules {
    fn check(&self, properties: &Map) -> Vec<Finding> {
        let mut findings = self
            .properties
            .as_ref()
            .map(|registry| registry.check(properties))
            .unwrap_or_default();
        for finding in self
            .formats
            .iter()
            .flat_map(|formats| formats.check(properties))
        {
            // A value of the wrong type is one fault, although it names no format either.
            if !findings.iter().any(|other| {
                *other.code() == property_registry::codes::WRONG_TYPE
                    && other.pointer() == finding.pointer()
            }) {
                findings.push(finding);
            }
        }
        findings.extend(self.checks.iter().flat_map(|check| check.check(properties)));
        findings
    }
}
