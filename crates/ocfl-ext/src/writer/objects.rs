//! The writes to the properties of objects.

use std::ops::ControlFlow;

use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{Error, ObjectId, Result, Scan, Versions};

use crate::version_properties::{Outcome, Update, VersionProperties};
use crate::{Assignment, Writer, doubts};

impl Writer<'_> {
    /// Reads typed-in text as a value of the property's registered type; without a registry, as a string.
    ///
    /// # Errors
    /// [`Error::Rejected`] if the property is not registered, or the text does not fit it.
    pub fn convert(&self, name: &KeyPath, text: &str) -> Result<Value> {
        self.rules()?
            .convert(name, text)
            .map_err(|finding| Error::Rejected(vec![finding]))
    }

    /// The value that an assignment stands for.
    ///
    /// # Errors
    /// As [`convert`](Self::convert).
    pub fn value_of(&self, assignment: &Assignment) -> Result<Value> {
        match assignment {
            Assignment::Text(name, text) => {
                let value = self.convert(name, text)?;
                if let Some(doubt) = doubts::list_as_one_item(name, text, &value) {
                    doubts::raise(self.root(), doubt);
                }
                Ok(value)
            }
            Assignment::Json(_, value) => Ok(value.clone()),
        }
    }

    /// Checks that the property registry, if there is one, knows `name`.
    ///
    /// # Errors
    /// [`Error::Rejected`], with the nearest registered name.
    pub fn require_registered(&self, name: &KeyPath) -> Result<()> {
        if let Some(registry) = &self.rules()?.properties
            && let Err(finding) = registry.definition(name)
        {
            return Err(Error::Rejected(vec![finding]));
        }
        Ok(())
    }

    /// Changes the properties of one object, as [`VersionProperties::update`] does.
    ///
    /// # Errors
    /// As that, and as [`StorageRoot::object`](crate::StorageRoot::object).
    pub fn update(&self, id: &ObjectId, update: &Update) -> Result<Outcome> {
        self.update_object(&self.root().object(id)?, update, self.mode)
    }

    /// Sets typed-in properties on some versions of one object. What may surprise the person who
    /// typed them, such as a name that is given twice, gets a [`Notice::Doubt`](crate::Notice::Doubt).
    ///
    /// # Errors
    /// As [`value_of`](Self::value_of) and [`update`](Self::update).
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let archive = Archive::new(StorageRoot::new(storage)?);
    /// let writer = archive.writer(WriteMode::Write);
    /// let outcome = writer.set(&"maps".into(), Versions::Head, &["shelf=B12".parse()?])?;
    /// assert!(outcome.changed());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn set(
        &self,
        id: &ObjectId,
        versions: Versions,
        assignments: &[Assignment],
    ) -> Result<Outcome> {
        let update = self.with_assignments(Update::new(), versions, assignments)?;
        let object = self.root().object(id)?;
        // Only for the doubts. The write itself refuses a damaged file.
        let before = VersionProperties::validate(&object, None)?.value;
        let outcome = self.update_object(&object, &update, self.mode)?;
        if versions == Versions::All
            && let Some(before) = &before
        {
            doubts::of_overwritten_values(self.root(), before, assignments);
        }
        if let Some(doubt) = doubts::others_stay_available(&object, before.as_ref(), &outcome) {
            doubts::raise(self.root(), doubt);
        }
        Ok(outcome)
    }

    pub(crate) fn with_assignments(
        &self,
        mut update: Update,
        versions: Versions,
        assignments: &[Assignment],
    ) -> Result<Update> {
        for assignment in assignments {
            let value = self.value_of(assignment)?;
            update = update.set(versions, assignment.name().clone(), value);
        }
        doubts::of_repeated_names(self.root(), assignments);
        Ok(update)
    }

    /// Removes properties from some versions of one object.
    ///
    /// # Errors
    /// As [`update`](Self::update), and [`Error::Rejected`] for a name that is neither registered nor stored there.
    pub fn unset(&self, id: &ObjectId, versions: Versions, names: &[KeyPath]) -> Result<Outcome> {
        let object = self.root().object(id)?;
        let stored = VersionProperties::open(&object)?;
        let is_stored = |name: &KeyPath| {
            stored
                .iter()
                .flat_map(VersionProperties::iter)
                .any(|(_, properties)| properties.get_path(name).is_some())
        };
        let mut update = Update::new();
        for name in names {
            if !is_stored(name) {
                self.require_registered(name)?;
            }
            update = update.unset(versions, name.clone());
        }
        self.update_object(&object, &update, self.mode)
    }

    /// Applies `update` to every object in `scan`, in parallel, going on past those where it fails.
    ///
    /// # Errors
    /// As [`StorageRoot::scan`](crate::StorageRoot::scan).
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # use ocfl_ext_core::testing::{SampleObject, put};
    /// # let storage = ocfl_ext_core::storage::MemoryStorage::new();
    /// # put(&storage, "0=ocfl_1.1", "ocfl_1.1\n");
    /// # SampleObject::new("maps", 2).write(&storage, "maps");
    /// # let archive = Archive::new(StorageRoot::new(storage)?);
    /// let adopt = Update::new().adopt().fill("shelf".parse()?, "unknown");
    /// let mut outcomes = Vec::new();
    /// archive.writer(WriteMode::Write).sync(&Scan::new(), &adopt, |outcome| {
    ///     outcomes.push(outcome);
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert!(outcomes.remove(0)?.changed());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn sync(
        &self,
        scan: &Scan,
        update: &Update,
        sink: impl FnMut(Result<Outcome>) -> ControlFlow<()>,
    ) -> Result<()> {
        self.rules()?;
        if update.may_adopt() {
            self.require_consent_to_adopt()?;
        }
        let scan = scan.clone().check_ids_first();
        self.root().scan(
            &scan,
            |object| self.update_object(object, update, self.mode),
            sink,
        )
    }
}
