//! Searching with what the registries know about the properties.

use std::ops::ControlFlow;
use std::path::Path;

use ocfl_ext_core::date::{DateError, DateOrder};
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::{Error, Refusal, Result, Results, Scan, StorageRoot};

use crate::property_registry::{Definition, PropertyRegistry, Type, Unfinished};
use crate::version_properties::search::{Condition, Expected, Match, Matches, Query};
use crate::{Archive, doubts};

impl Archive {
    /// As [`Query::run`], with registered defaults counting as values in comparisons. On a date
    /// property, an operand is read as a typed-in date. A stored value of the wrong type is
    /// compared as the registered one, and reported in [`Matches::mistyped`].
    ///
    /// # Errors
    /// [`Error::Refused`] if a condition names an unregistered property or could never hold for
    /// its type, since a slip must not look like "none found". Also if such a property is being
    /// renamed or removed, even if that began during the search. Otherwise as
    /// [`PropertyRegistry::open`] and [`Query::run`].
    pub fn search(
        &self,
        query: &Query,
        scan: &Scan,
        sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        Search::new(self, query)?.run(scan, sink)
    }

    /// As [`search`](Self::search), but reads only the objects that have changed since the file
    /// `cache` was written; see [`StorageRoot::scan_with_cache`].
    ///
    /// # Errors
    /// As [`search`](Self::search).
    pub fn search_with_cache(
        &self,
        query: &Query,
        scan: &Scan,
        cache: impl AsRef<Path>,
        sink: impl FnMut(Result<Matches>) -> ControlFlow<()>,
    ) -> Result<()> {
        let search = Search::new(self, query)?;
        let in_object = |object: &_| search.query.in_object(object);
        search.guarded(|| self.root().scan_with_cache(scan, cache, in_object, sink))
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
        let search = Search::new(self, query)?;
        Ok(Results::of_scan(scan, move |scan, sink| {
            search.run(scan, |result| match result {
                Ok(matches) => matches.send_each(sink),
                Err(error) => sink(Err(error)),
            })
        }))
    }
}

/// A query that has been checked against the property registry, and given its types and defaults.
pub(crate) struct Search {
    root: StorageRoot,
    pub query: Query,
    /// `None` if there is none, or no condition to need it.
    registry: Option<PropertyRegistry>,
}

impl Search {
    pub fn new(archive: &Archive, query: &Query) -> Result<Self> {
        let mut search = Self {
            root: archive.root().clone(),
            query: query.clone(),
            registry: None,
        };
        if query.conditions().is_empty() {
            doubts::of_unfinished_amendment(archive.root());
            return Ok(search);
        }
        doubts::of_searched_formats(archive, query.conditions())?;
        let Some(registry) = PropertyRegistry::open(archive.root())? else {
            return Ok(search);
        };
        let mut conditions = Vec::new();
        for condition in query.conditions() {
            conditions.push(typed(condition, &registry, archive.date_order)?);
            doubts::of_searched_choice(archive.root(), condition, &registry);
        }
        search.query = search.query.with_conditions(conditions);

        let definitions = registry.definitions().flatten();
        if definitions
            .iter()
            .any(|(_, definition)| definition.default.is_some())
        {
            let registry = registry.clone();
            search.query = search
                .query
                .with_defaults(move |properties| registry.apply_defaults(properties));
        }
        search.registry = Some(registry);
        Ok(search)
    }

    fn run(&self, scan: &Scan, sink: impl FnMut(Result<Matches>) -> ControlFlow<()>) -> Result<()> {
        self.guarded(|| self.query.run(&self.root, scan, sink))
    }

    fn guarded(&self, go_through_root: impl FnOnce() -> Result<()>) -> Result<()> {
        // A rename may have begun between the listing of the registry's folder and the reading of its file.
        self.require_same_names()?;
        go_through_root()?;
        self.require_same_names()
    }

    /// Values that moved to another name while the search went through the root were missed.
    pub fn require_same_names(&self) -> Result<()> {
        if self.registry.is_none() {
            return Ok(());
        }
        let Some(now) = PropertyRegistry::open(&self.root)? else {
            return Ok(());
        };
        for condition in self.query.conditions() {
            require_settled(condition.name(), &now)?;
            let name = condition.name();
            if now.definitions().get_path(name).is_none() {
                let message = format!(
                    "\"{name}\" was renamed or removed during the search, so the result may be incomplete"
                );
                return Err(Error::Refused(Refusal::Unfinished, message));
            }
        }
        Ok(())
    }
}

/// The definition of a property that can be searched for.
pub(crate) fn searchable<'a>(
    name: &KeyPath,
    registry: &'a PropertyRegistry,
) -> Result<&'a Definition> {
    require_settled(name, registry)?;
    let definition = registry.definition(name);
    definition
        .map_err(|finding| Error::Refused(Refusal::InvalidRequest, finding.message().to_owned()))
}

fn require_settled(name: &KeyPath, registry: &PropertyRegistry) -> Result<()> {
    if let Some(unfinished @ Unfinished::Rename { from, to }) = registry.unfinished()
        && (name.is_within(from) || name.is_within(to))
    {
        let message =
            format!("{unfinished} is not finished, so a search for \"{name}\" would be incomplete");
        return Err(Error::Refused(Refusal::Unfinished, message));
    }
    Ok(())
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
