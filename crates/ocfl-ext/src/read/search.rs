//! Searching with what the registries know about the properties.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use ocfl_ext_core::date::{DateError, DateOrder};
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::{Error, Object, Refusal, Result, Results, Scan, StorageRoot};

use super::warnings;
use crate::property_registry::{Definition, PropertyRegistry, Type, Unfinished};
use crate::registry_changes::{require_no_values_moved, require_same_definitions};
use crate::version_properties::Waiting;
use crate::version_properties::search::{Condition, Expected, Match, Matches, Query};
use crate::{Archive, Tally};

impl Archive {
    /// Prepares a search of the objects in `scan`. Registered defaults count as values in
    /// comparisons. On a date property, an operand is read as a typed-in date. A stored value of the
    /// wrong type is compared as the registered one, and reported in [`Matches::mistyped`].
    ///
    /// # Errors
    /// [`Error::Refused`] if a condition names an unregistered property or could never hold for
    /// its type, since a slip must not look like "none found". Also if such a property is being
    /// renamed. [`Error::Damaged`] if the conditions need a registry that cannot be used.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// # archive.writer(WriteMode::Write).update(&"maps".into(), &Update::new().set(Versions::Head, "shelf".parse()?, "B12"))?;
    /// let query = Query::new().and("shelf=B12".parse()?);
    /// let found = archive.find(&query, &Scan::new())?.into_iter().collect::<Result<Vec<_>>>()?;
    /// assert_eq!(found[0].id.as_str(), "maps");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn find(&self, query: &Query, scan: &Scan) -> Result<Search> {
        let registry = if query.conditions().is_empty() {
            // Every version matches, whatever is wrong with the registry.
            PropertyRegistry::open(self.root()).unwrap_or(None)
        } else {
            PropertyRegistry::open(self.root())?
        };
        let names = query.conditions().iter().map(Condition::name);
        Ok(Search {
            root: self.root().clone(),
            scan: scan.clone(),
            query: self.typed_query(query, registry.as_ref())?,
            registry,
            names: names.cloned().collect(),
            depends_on_all: false,
            cache: None,
            #[cfg(feature = "index")]
            index: self.index.clone(),
        })
    }

    /// Checks `query` against the registry, and gives it the registered types and defaults.
    pub(crate) fn typed_query(
        &self,
        query: &Query,
        registry: Option<&PropertyRegistry>,
    ) -> Result<Query> {
        if query.conditions().is_empty() {
            warnings::of_unfinished_amendment(self);
        }
        warnings::of_searched_formats(self, query.conditions())?;
        let Some(registry) = registry else {
            return Ok(query.clone());
        };
        let mut conditions = Vec::new();
        for condition in query.conditions() {
            conditions.push(typed(condition, registry, self.date_order)?);
            warnings::of_searched_choice(self, condition, registry);
        }
        let query = query.clone().with_conditions(conditions);
        let definitions = registry.definitions().flatten();
        if definitions
            .iter()
            .all(|(_, definition)| definition.default.is_none())
        {
            return Ok(query);
        }
        let registry = registry.clone();
        Ok(query.with_defaults(move |properties| registry.apply_defaults(properties)))
    }

    /// Passes what a search finds in each object to `sink`.
    ///
    /// # Errors
    /// Those of [`find`](Self::find) and [`Search::for_each_object`].
    #[deprecated(note = "use `find(query, scan)?.for_each_object(sink)`")]
    pub fn search(
        &self,
        query: &Query,
        scan: &Scan,
        sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.find(query, scan)?.for_each_object(sink)
    }

    /// Passes what a search with a cache finds in each object to `sink`.
    ///
    /// # Errors
    /// Those of [`find`](Self::find) and [`Search::for_each_object`].
    #[deprecated(note = "use `find(query, scan)?.with_cache(cache).for_each_object(sink)`")]
    pub fn search_with_cache(
        &self,
        query: &Query,
        scan: &Scan,
        cache: impl AsRef<Path>,
        sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.find(query, scan)?
            .with_cache(cache)
            .for_each_object(sink)
    }

    /// The versions that match.
    ///
    /// # Errors
    /// Those of [`find`](Self::find).
    #[deprecated(note = "use `find(query, scan)?.into_iter()`")]
    pub fn matches(&self, query: &Query, scan: &Scan) -> Result<Results<Match>> {
        Ok(self.find(query, scan)?.into_iter())
    }
}

/// A search that is ready to run, from [`Archive::find`]. Iterate over it for the versions that
/// match. Whatever might hide one is an `Err` item, as [`Query::iter`] describes.
///
/// It ends with [`Refusal::Unfinished`] if the definition of a property that it depends on has
/// changed meanwhile, since values may then have moved to another name.
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    root: StorageRoot,
    scan: Scan,
    query: Query,
    registry: Option<PropertyRegistry>,
    names: Vec<KeyPath>,
    depends_on_all: bool,
    cache: Option<PathBuf>,
    #[cfg(feature = "index")]
    index: Option<crate::index::Index>,
}

impl Search {
    /// Reads only the objects that have changed since the file `cache` was written; see
    /// [`StorageRoot::scan_with_cache`]. An archive that has an index uses that instead.
    pub fn with_cache(mut self, cache: impl AsRef<Path>) -> Self {
        self.cache = Some(cache.as_ref().to_owned());
        self
    }

    /// Says that the caller reads this property from the results. Those of the conditions count anyway.
    pub fn depending_on(mut self, name: KeyPath) -> Self {
        self.names.push(name);
        self
    }

    /// Says that the caller shows every property, so that none may be renamed, converted or removed.
    pub fn depending_on_all_properties(mut self) -> Self {
        self.depends_on_all = true;
        self
    }

    /// Passes what it finds in each object to `sink`, in a stable order. The result is complete only
    /// if `sink` got no error and no [`Matches::unknown`].
    ///
    /// # Errors
    /// [`Error::Refused`] if it depends on a name that is not registered, or if the registry changed
    /// meanwhile, and those of [`StorageRoot::scan`].
    pub fn for_each_object(
        &self,
        sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.under_registry(|| {
            #[cfg(feature = "index")]
            if let Some(index) = self.usable_index()? {
                return index.search(&self.query, &self.scan, sink);
            }
            self.scan_root(sink)
        })
    }

    /// Adds every version that matches to `tally`. With an index, that is much faster than adding
    /// each. `sink` gets the errors and warnings, in [`Matches`] that have no versions.
    ///
    /// # Errors
    /// Those of [`for_each_object`](Self::for_each_object).
    pub fn count_into(
        &self,
        tally: &mut Tally,
        mut sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        let name = tally.name().clone();
        self.clone().depending_on(name.clone()).under_registry(|| {
            #[cfg(feature = "index")]
            if let Some(index) = self.usable_index()? {
                let count = |properties: &_, versions| tally.add_many(properties, versions);
                return index.count_by(&name, &self.query, &self.scan, count, sink);
            }
            self.scan_root(|mut result| {
                if let Ok(matches) = &mut result {
                    for (_, properties) in matches.versions.drain(..) {
                        tally.add(&properties);
                    }
                }
                sink(result)
            })
        })
    }

    #[cfg(feature = "index")]
    fn usable_index(&self) -> Result<Option<&crate::index::Index>> {
        match &self.index {
            Some(index) if index.can_answer(&self.scan)? => {
                // The index tests the names in the conditions itself.
                let mut names = self.names[self.query.conditions().len()..].to_vec();
                if let Some(registry) = self.registry.as_ref().filter(|_| self.depends_on_all) {
                    let all = registry.definitions().flatten();
                    names.extend(all.into_iter().map(|(name, _)| name));
                }
                if !names.is_empty() {
                    index.require_current_for(&names)?;
                }
                Ok(Some(index))
            }
            _ => Ok(None),
        }
    }

    fn scan_root(&self, sink: impl FnMut(Result<Matches>) -> ControlFlow<()>) -> Result<()> {
        let all_waiting = Waiting::all(&self.root)?;
        let in_object = |object: &Object| {
            if let Some(waiting) = all_waiting.of(object.id()) {
                waiting.require_recorded(object, object.inventory().versions())?;
            }
            self.query.in_object(object)
        };
        match &self.cache {
            Some(cache) => self
                .root
                .scan_with_cache(&self.scan, cache, in_object, sink),
            None => self.root.scan(&self.scan, in_object, sink),
        }
    }

    /// Runs `search` if the names that it depends on can be searched, and sees that they stayed so.
    fn under_registry(&self, search: impl FnOnce() -> Result<()>) -> Result<()> {
        if let Some(registry) = &self.registry {
            for name in &self.names {
                searchable(name, registry)?;
            }
        }
        search()?;
        match self.require_same_registry() {
            Err(Error::Refused(Refusal::RegistryChanged, message)) => {
                Err(Error::Refused(Refusal::Unfinished, message))
            }
            result => result,
        }
    }

    fn require_same_registry(&self) -> Result<()> {
        if self.depends_on_all {
            require_no_values_moved(&self.root, self.registry.as_ref())?;
        }
        require_same_definitions(&self.root, self.registry.as_ref(), &self.names)
    }
}

impl IntoIterator for Search {
    type Item = Result<Match>;
    type IntoIter = Results<Match>;

    fn into_iter(mut self) -> Results<Match> {
        Results::of_scan(&self.scan.clone(), move |scan, sink| {
            self.scan = scan.clone();
            self.for_each_object(|result| match result {
                Ok(matches) => matches.send_each(sink),
                Err(error) => sink(Err(error)),
            })
        })
    }
}

/// The definition of a property that can be searched for.
pub(crate) fn searchable<'a>(
    name: &KeyPath,
    registry: &'a PropertyRegistry,
) -> Result<&'a Definition> {
    if let Some(unfinished @ (Unfinished::Rename { .. } | Unfinished::RenameValue { .. })) =
        registry.unfinished()
        && unfinished.names().iter().any(|other| name.is_within(other))
    {
        let message =
            format!("{unfinished} is not finished, so a search for \"{name}\" would be incomplete");
        return Err(Error::Refused(Refusal::Unfinished, message));
    }
    let definition = registry.definition(name);
    definition
        .map_err(|finding| Error::Refused(Refusal::InvalidRequest, finding.message().to_owned()))
}

/// The condition as it applies to a property of the registered type.
fn typed(
    condition: &Condition,
    registry: &PropertyRegistry,
    order: Option<DateOrder>,
) -> Result<Condition> {
    let invalid = |why| Error::Refused(Refusal::InvalidRequest, why);
    let name = condition.name();
    let definition = searchable(name, registry)?;
    let value_type = definition.value_type.element();
    check_operand(condition, value_type).map_err(invalid)?;
    let typed = match value_type {
        Type::String => condition.clone().expecting(Expected::Text),
        Type::Number => condition.clone().expecting(Expected::Number),
        Type::Boolean => condition.clone().expecting(Expected::Boolean),
        _ => condition.clone(),
    };
    if !registry.is_date(name) {
        return Ok(typed);
    }
    typed.on_dates(order).map_err(|why| {
        let message =
            format!("the condition `{condition}` is at fault: \"{name}\" is a date, and {why}");
        match why {
            DateError::Ambiguous { .. } | DateError::WrongOrder(..) => {
                Error::Refused(Refusal::AmbiguousDate, message)
            }
            _ => invalid(format!(
                "{message}. To find stored text that is no date, match a pattern with ~"
            )),
        }
    })
}

fn check_operand(condition: &Condition, value_type: Type) -> Result<(), String> {
    let name = condition.name();
    if value_type == Type::Object && condition.is_comparison() {
        return Err(format!(
            "\"{name}\" is an object; test for its presence, or compare one of its members as {name}.NAME"
        ));
    }
    if let Some(value) = condition.value() {
        for item in value.items() {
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
