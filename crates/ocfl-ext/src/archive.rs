//! A storage root with all three extensions in view: reading and searching.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use ocfl_ext_core::json::{KeyPath, Map};
use ocfl_ext_core::{
    Check, Code, Error, ObjectId, Refusal, Result, Results, Scan, StorageRoot, VersionName,
    Versions,
};

use crate::property_registry::{PropertyRegistry, Type};
use crate::version_properties::VersionProperties;
use crate::version_properties::search::{Condition, Match, Matches, Query};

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
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let archive = Archive::new(StorageRoot::new(storage)?);
    /// # archive.writer(WriteMode::Write).set(&"maps".into(), Versions::Head, &["shelf=B12".parse()?])?;
    /// let found = archive.get(&"maps".into(), Versions::Head)?;
    /// let (version, properties) = &found[0];
    /// assert_eq!(format!("{version}: {properties}"), r#"v2: {"shelf":"B12"}"#);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn get(&self, id: &ObjectId, versions: Versions) -> Result<Vec<(VersionName, Map)>> {
        let object = self.root.object(id)?;
        let versions = object.inventory().select(versions)?;
        let stored = VersionProperties::open(&object)?;
        let mut found = Vec::new();
        for &version in versions {
            let properties = match &stored {
                Some(stored) => stored.get(version)?.clone(),
                None => Map::new(),
            };
            found.push((version, properties));
        }
        Ok(found)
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
            for (_, properties) in &mut found {
                registry.apply_defaults(properties);
            }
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
        self.with_registry(query)?.run(&self.root, scan, sink)
    }

    /// As [`Query::iter`], with registered defaults counting as values in comparisons.
    ///
    /// # Errors
    /// As [`search`](Self::search), for what is known before the search starts.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let archive = Archive::new(StorageRoot::new(storage)?);
    /// # archive.writer(WriteMode::Write).set(&"maps".into(), Versions::Head, &["shelf=B12".parse()?])?;
    /// let query = Query::new().and("shelf=B12".parse()?);
    /// let found = archive.matches(&query, &Scan::new())?.collect::<Result<Vec<_>>>()?;
    /// assert_eq!(found[0].id.as_str(), "maps");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn matches(&self, query: &Query, scan: &Scan) -> Result<Results<Match>> {
        Ok(self.with_registry(query)?.iter(&self.root, scan))
    }

    /// The query, checked against the property registry and given its defaults.
    fn with_registry(&self, query: &Query) -> Result<Query> {
        let query = query.clone();
        if query.conditions().is_empty() {
            return Ok(query);
        }
        let Some(registry) = PropertyRegistry::open(&self.root)? else {
            return Ok(query);
        };
        for condition in query.conditions() {
            check_condition(condition, &registry)
                .map_err(|why| Error::Refused(Refusal::InvalidRequest, why))?;
        }
        let definitions = registry.definitions().flatten();
        if definitions
            .iter()
            .all(|(_, definition)| definition.default.is_none())
        {
            return Ok(query);
        }
        Ok(query.with_defaults(move |properties| registry.apply_defaults(properties)))
    }
}

fn check_condition(condition: &Condition, registry: &PropertyRegistry) -> Result<(), String> {
    let name = condition.name();
    let definition = registry
        .definition(name)
        .map_err(|finding| finding.message().to_owned())?;
    let value_type = definition.value_type.element();
    if value_type == Type::Object && condition.is_comparison() {
        return Err(format!(
            "\"{name}\" is an object; test for its presence, or compare one of its members as {name}.NAME"
        ));
    }
    if let Some(value) = condition.value() {
        let items = value.as_array().unwrap_or(std::slice::from_ref(value));
        for item in items {
            if value_type.convert(&item.to_plain_text()).ok().as_ref() != Some(item) {
                return Err(format!(
                    "\"{name}\" is of type {value_type}, so it is never {}",
                    item.describe()
                ));
            }
        }
    } else if let Some(operand) = condition.operand()
        && let Err(why) = value_type.convert(operand)
    {
        return Err(format!("\"{name}\" is of type {value_type}: {why}"));
    }
    Ok(())
}
