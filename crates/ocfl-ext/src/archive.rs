//! A storage root with all three extensions in view: reading and searching.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{
    Check, Code, Error, ObjectId, Refusal, Result, Scan, StorageRoot, VersionName, Versions,
};

use crate::property_registry::{PropertyRegistry, Type};
use crate::version_properties::VersionProperties;
use crate::version_properties::search::{Condition, Matches, Query};

/// A storage root, and the options for checking it. Any subset of the extensions may be present.
#[derive(Clone, Debug)]
pub struct Archive {
    root: StorageRoot,
    pub(crate) format_property: Option<KeyPath>,
    pub(crate) checks: Vec<Arc<dyn Check>>,
    pub(crate) ignored: Vec<&'static Code>,
}

impl Archive {
    /// Opens the storage root, or the object, in a folder on disk.
    ///
    /// # Errors
    /// As [`StorageRoot::open`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        StorageRoot::open(path).map(Self::new)
    }

    /// Works on `root`, which may be on any storage.
    pub fn new(root: StorageRoot) -> Self {
        Self {
            root,
            format_property: None,
            checks: Vec::new(),
            ignored: Vec::new(),
        }
    }

    /// Takes a version's packaging format from this property, instead of `packagingFormat` or `packaging-format`.
    #[must_use]
    pub fn with_format_property(mut self, property: KeyPath) -> Self {
        self.format_property = Some(property);
        self
    }

    /// Adds a check that validation applies to every version, and that writes must pass.
    #[must_use]
    pub fn with_check(mut self, check: impl Check + 'static) -> Self {
        self.checks.push(Arc::new(check));
        self
    }

    /// Lets validation only count the findings with this code. Writes are checked as before.
    #[must_use]
    pub fn with_ignored(mut self, code: &'static Code) -> Self {
        self.ignored.push(code);
        self
    }

    /// The storage root, for use with the extension crates.
    pub fn root(&self) -> &StorageRoot {
        &self.root
    }

    /// The stored properties of some versions of an object. One without the extension has none.
    ///
    /// # Errors
    /// [`Error::ObjectNotFound`]; [`Error::VersionNotFound`]; [`Error::Damaged`] if the file
    /// does not match its sidecar, or has no entry for one of the versions; [`Error::Storage`].
    pub fn get(&self, id: &ObjectId, versions: Versions) -> Result<Vec<(VersionName, Map)>> {
        let object = self.root.object(id)?;
        let (versions, stored) = (
            object.inventory().select(versions)?,
            VersionProperties::open(&object)?,
        );
        let properties = |version| {
            stored
                .as_ref()
                .map_or_else(|| Ok(Map::new()), |stored| stored.get(version).cloned())
        };
        versions
            .iter()
            .map(|&version| Ok((version, properties(version)?)))
            .collect()
    }

    /// As [`get`](Self::get), with the registry's defaults for what is absent.
    ///
    /// # Errors
    /// As [`get`](Self::get) and [`PropertyRegistry::open`].
    pub fn get_with_defaults(
        &self,
        id: &ObjectId,
        versions: Versions,
    ) -> Result<Vec<(VersionName, Map)>> {
        let mut found = self.get(id, versions)?;
        if let Some(registry) = PropertyRegistry::open(&self.root)? {
            found
                .iter_mut()
                .for_each(|(_, properties)| registry.apply_defaults(properties));
        }
        Ok(found)
    }

    /// As [`Query::run`], with registered defaults counting as values in comparisons.
    ///
    /// # Errors
    /// [`Error::Refused`] if a condition names an unregistered property or could never hold for
    /// its type, since a slip must not look like "none found". Otherwise as
    /// [`PropertyRegistry::open`] and [`Query::run`].
    pub fn search(
        &self,
        query: &Query,
        scan: &Scan,
        sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        let registry = if query.conditions().is_empty() {
            None
        } else {
            PropertyRegistry::open(&self.root)?
        };
        let mut query = query.clone();
        if let Some(registry) = registry {
            query
                .conditions()
                .iter()
                .try_for_each(|condition| vet(condition, &registry))
                .map_err(|why| Error::Refused(Refusal::InvalidRequest, why))?;
            if registry
                .definitions()
                .flatten()
                .iter()
                .any(|(_, definition)| definition.default.is_some())
            {
                query = query.with_defaults(move |properties| registry.apply_defaults(properties));
            }
        }
        query.run(&self.root, scan, sink)
    }
}

fn vet(condition: &Condition, registry: &PropertyRegistry) -> Result<(), String> {
    let name = condition.name();
    let value_type = registry
        .definition(name)
        .map_err(|finding| finding.message().to_owned())?
        .value_type
        .element();
    if value_type == Type::Object && condition.is_comparison() {
        return Err(format!(
            "\"{name}\" is an object; test for its presence, or compare one of its members as {name}.NAME"
        ));
    }
    let operand = condition
        .operand()
        .map(|operand| value_type.convert(operand))
        .transpose();
    operand
        .map(drop)
        .map_err(|why| format!("\"{name}\" is of type {value_type}: {why}"))
}
