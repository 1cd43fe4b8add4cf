//! Everything that a version's properties are checked against, and whether it still holds.

use std::sync::Arc;

use ocfl_ext_core::json::{KeyPath, Map, Pointer, Value};
use ocfl_ext_core::{Check, Checked, Error, Finding, Refusal, Result, StoragePath, StorageRoot};

use crate::format_registry::PackagingFormatRegistry;
use crate::property_registry::{self, Definition, Definitions, PropertyRegistry, Rule, Unfinished};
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

/// Refuses if the definition of one of `names` is no longer as in the registry `then`.
pub(crate) fn require_same_definitions(
    root: &StorageRoot,
    then: Option<&PropertyRegistry>,
    names: &[KeyPath],
) -> Result<()> {
    if names.is_empty() {
        return Ok(());
    }
    require_same(root, then, names, |_| Vec::new())
}

/// For a write, which also depends on every rule, and on the properties that rules name.
pub(crate) fn require_same_definitions_and_rules(
    root: &StorageRoot,
    then: Option<&PropertyRegistry>,
    names: &[KeyPath],
) -> Result<()> {
    if names.is_empty() && then.is_none() {
        return Ok(());
    }
    require_same(root, then, names, names_in_rules)
}

fn names_in_rules(registry: &PropertyRegistry) -> Vec<&KeyPath> {
    let mut names = Vec::new();
    for (name, rule) in registry.rules() {
        names.push(name);
        if let Rule::When(condition, _) = rule {
            names.push(condition.name());
        }
    }
    names
}

fn require_same(
    root: &StorageRoot,
    then: Option<&PropertyRegistry>,
    names: &[KeyPath],
    further_names: fn(&PropertyRegistry) -> Vec<&KeyPath>,
) -> Result<()> {
    if let Some(registry) = then
        && registry.is_current(root)?
    {
        return Ok(());
    }
    let now = PropertyRegistry::validate(root)?.value;
    let moving = newly_moving(then, now.as_ref());
    for name in names.iter().chain(now.iter().flat_map(further_names)) {
        // A member depends on its parents too.
        let top = &name.keys()[0];
        let [old, new] = [then, now.as_ref()].map(|registry| registry?.definitions().get(top));
        if !means_the_same(old, new) || moving.iter().any(|other| other.keys()[0] == *top) {
            return Err(changed_meanwhile(name));
        }
    }
    Ok(())
}

/// Whether what was decided under `old` holds under `new`. Prose and new optional members change nothing.
fn means_the_same(old: Option<&Definition>, new: Option<&Definition>) -> bool {
    let (Some(old), Some(new)) = (old, new) else {
        return old.is_none() && new.is_none();
    };
    for (key, member) in old.properties.iter() {
        if !means_the_same(Some(member), new.properties.get(key)) {
            return false;
        }
    }
    for (key, member) in new.properties.iter() {
        if (member.required || !member.rules().is_empty()) && old.properties.get(key).is_none() {
            return false;
        }
    }
    old.value_type == new.value_type
        && old.required == new.required
        && old.default == new.default
        && old.checks() == new.checks()
        && old.rules() == new.rules()
}

/// Refuses if any property of the registry `then` has been renamed, converted or removed since.
pub(crate) fn require_no_values_moved(
    root: &StorageRoot,
    then: Option<&PropertyRegistry>,
) -> Result<()> {
    let Some(registry) = then else {
        return Ok(());
    };
    let now = PropertyRegistry::validate(root)?.value;
    let moving = newly_moving(then, now.as_ref());
    for (name, old) in registry.definitions().flatten() {
        let new = now
            .as_ref()
            .and_then(|now| now.definitions().get_path(&name));
        if new.is_none_or(|new| new.value_type != old.value_type) || moving.contains(&&name) {
            return Err(changed_meanwhile(&name));
        }
    }
    Ok(())
}

/// The properties of an amendment that is under way `now`, and was not `then`. After a rename there
/// and back, the definitions alone do not show it.
fn newly_moving<'a>(
    then: Option<&PropertyRegistry>,
    now: Option<&'a PropertyRegistry>,
) -> Vec<&'a KeyPath> {
    match now.and_then(PropertyRegistry::unfinished) {
        Some(work) if Some(work) != then.and_then(PropertyRegistry::unfinished) => work.names(),
        _ => Vec::new(),
    }
}

fn changed_meanwhile(name: &KeyPath) -> Error {
    let message = format!(
        "\"{name}\" was changed in the property registry meanwhile, so the work is incomplete; look at its definition, and start again"
    );
    Error::Refused(Refusal::RegistryChanged, message)
}
