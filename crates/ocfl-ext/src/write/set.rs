//! Making an update from what a person typed, and committing it to one object.

use ocfl_ext_core::json::{KeyPath, Value};
use ocfl_ext_core::{Check, Error, Object, ObjectId, Refusal, Result, Versions};

use super::assignment::list_as_one_item;
use super::job::Job;
use crate::version_properties::VersionProperties;
use crate::{Assignment, Outcome, Update, Warning, Writer};

impl Writer<'_> {
    /// Changes the properties of one object. Each of the outcome's warnings is also sent as a
    /// [`Notice::Doubt`](crate::Notice::Doubt).
    ///
    /// # Errors
    /// Those of [`Run::update`](crate::history::Run::update) and [`StorageRoot::object`](crate::StorageRoot::object).
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// let writer = archive.writer(WriteMode::Write);
    /// let update = writer.update_from(Versions::Head, &["shelf=B12".parse()?], &[])?;
    /// assert!(writer.update(&"maps".into(), &update)?.changed());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn update(&self, id: &ObjectId, update: &Update) -> Result<Outcome> {
        // Before the write, since they may explain its refusal.
        for warning in update.warnings() {
            self.archive.warn(warning);
        }
        self.update_object(&self.root().object(id)?, update)
    }

    pub(super) fn update_object(&self, object: &Object, update: &Update) -> Result<Outcome> {
        let job = Job::new(self)?;
        let result = job.write(object, update);
        job.finish()?;
        let outcome = result?;
        for warning in &outcome.warnings[update.warnings().len()..] {
            // The commit has sent that one itself.
            if !matches!(warning, Warning::UnconfirmedEvent { .. }) {
                self.archive.warn(warning);
            }
        }
        Ok(outcome)
    }

    /// The update that removes `unset` from some versions, and gives them the typed-in values in `set`.
    ///
    /// # Errors
    /// [`Error::Rejected`] for a name that is not registered, or text that does not fit its type.
    /// [`Error::Refused`] for a name that is both set and removed.
    pub fn update_from(
        &self,
        versions: Versions,
        set: &[Assignment],
        unset: &[KeyPath],
    ) -> Result<Update> {
        let mut update = Update::new();
        for name in unset {
            if set.iter().any(|assignment| assignment.name() == name) {
                let message = format!("\"{name}\" is both set and removed; ask for one of them");
                return Err(Error::Refused(Refusal::InvalidRequest, message));
            }
            self.require_registered(name)?;
            update = update.unset(versions, name.clone());
        }
        for (position, assignment) in set.iter().enumerate() {
            let name = assignment.name();
            let (value, warning) = self.value_with_warning(assignment)?;
            update = update.set(versions, name.clone(), value);
            if let Some(warning) = warning {
                update = update.with_warning(warning);
            }
            if set[..position]
                .iter()
                .filter(|other| other.name() == name)
                .count()
                == 1
            {
                update = update.with_warning(Warning::RepeatedName { name: name.clone() });
            }
        }
        Ok(update)
    }

    /// Sets typed-in properties on some versions of one object.
    ///
    /// # Errors
    /// Those of [`update_from`](Self::update_from) and [`update`](Self::update).
    #[deprecated(note = "use `update` with what `update_from` makes")]
    pub fn set(
        &self,
        id: &ObjectId,
        versions: Versions,
        assignments: &[Assignment],
    ) -> Result<Outcome> {
        self.update(id, &self.update_from(versions, assignments, &[])?)
    }

    /// Removes properties from some versions of one object, even unregistered ones.
    ///
    /// # Errors
    /// Those of [`update`](Self::update), and [`Error::Rejected`] for a name that is neither registered nor stored there.
    pub fn unset(&self, id: &ObjectId, versions: Versions, names: &[KeyPath]) -> Result<Outcome> {
        self.update(id, &self.removal_from(id, versions, names)?)
    }

    /// The update that [`unset`](Self::unset) commits.
    ///
    /// # Errors
    /// [`Error::Rejected`] for a name that is neither registered nor stored in the object.
    pub fn removal_from(
        &self,
        id: &ObjectId,
        versions: Versions,
        names: &[KeyPath],
    ) -> Result<Update> {
        let mut update = Update::new();
        for name in names {
            if let Err(unregistered) = self.require_registered(name) {
                let stored = VersionProperties::open(&self.root().object(id)?)?;
                let mut entries = stored.iter().flat_map(VersionProperties::iter);
                if !entries.any(|(_, properties)| properties.get_path(name).is_some()) {
                    return Err(unregistered);
                }
            }
            update = update.unset(versions, name.clone());
        }
        Ok(update)
    }

    /// For an update whose author named no version: lets it reach every version with the
    /// properties that a rule makes the same in all of them.
    ///
    /// # Errors
    /// [`Error::Damaged`] if a registry cannot be used, and [`Error::Storage`].
    pub fn widened(&self, mut update: Update) -> Result<Update> {
        for name in self.rules()?.same_in_all_versions() {
            update = update.in_all_versions(name);
        }
        Ok(update)
    }

    /// Reads typed-in text as a value of the property's registered type; without a registry, as a string.
    ///
    /// # Errors
    /// [`Error::Rejected`] if the property is not registered, or the text does not fit it.
    pub fn convert(&self, name: &KeyPath, text: &str) -> Result<Value> {
        self.rules()?
            .convert(name, text)
            .map_err(|finding| Error::Rejected(vec![finding]))
    }

    /// The value that an assignment stands for. A list that becomes one item gets a [`Notice::Doubt`](crate::Notice::Doubt).
    ///
    /// # Errors
    /// Those of [`convert`](Self::convert).
    pub fn value_of(&self, assignment: &Assignment) -> Result<Value> {
        let (value, warning) = self.value_with_warning(assignment)?;
        if let Some(warning) = warning {
            self.archive.warn(warning);
        }
        Ok(value)
    }

    fn value_with_warning(&self, assignment: &Assignment) -> Result<(Value, Option<Warning>)> {
        match assignment {
            Assignment::Text(name, text) => {
                let value = self.convert(name, text)?;
                let warning = list_as_one_item(name, text, &value);
                Ok((value, warning))
            }
            Assignment::Json(_, value) => Ok((value.clone(), None)),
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
}
