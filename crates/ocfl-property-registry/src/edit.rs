//! Changing one definition.

use ocfl_ext_core::date::DateOrder;
use ocfl_ext_core::json::Value;
use ocfl_ext_core::{Error, Refusal, Result};

use crate::constraint::Sentences;
use crate::typed_text::normalise_dates;
use crate::{Constraint, Definition, Rule, Type};

/// What to change in a definition. The default changes nothing.
///
/// ```
/// use ocfl_property_registry::{Constraint, Definition, Edit, Type};
///
/// let mut edit = Edit::default();
/// edit.value_type = Some(Type::Number);
/// edit.checks = vec![Constraint::Integer];
/// let copies = edit.applied_to(&Definition::new("Copies kept", Type::String))?;
/// assert_eq!(copies.constraints.as_deref(), Some("Checked: a whole number."));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edit {
    /// A new description.
    pub description: Option<String>,
    /// New prose for the constraints. The rules stay, and so do the checks unless it has a `Checked:` part of its own.
    pub constraints: Option<String>,
    /// Whether the checks that it has go.
    pub drop_checks: bool,
    /// Checks to add, each in place of one of its kind.
    pub checks: Vec<Constraint>,
    /// Whether its rules with a condition go, and those that cannot be read.
    pub drop_conditional_rules: bool,
    /// Other rules that go.
    pub dropped_rules: Vec<Rule>,
    /// Rules to add, each in place of one with the same condition.
    pub rules: Vec<Rule>,
    /// Whether it becomes required or optional.
    pub required: Option<bool>,
    /// What becomes of the default.
    pub default: DefaultEdit,
    /// A new type.
    pub value_type: Option<Type>,
    /// Whether that may be the registry's first array; see [`Arrays`](crate::Arrays).
    pub allow_arrays: bool,
}

/// What an [`Edit`] does to the default.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DefaultEdit {
    /// It stays, converted to a new type if that is exact.
    #[default]
    Keep,
    /// There is none afterwards.
    Remove,
    /// It becomes this value.
    Value(Value),
    /// It becomes this text, read as [`PropertyRegistry::convert`](crate::PropertyRegistry::convert) would.
    Text(String, Option<DateOrder>),
}

impl Edit {
    /// The definition after this edit.
    ///
    /// # Errors
    /// [`Error::Refused`] if the checks or the default's text do not fit the type, or an object
    /// with members would get another type.
    pub fn applied_to(&self, old: &Definition) -> Result<Definition> {
        let mut new = old.clone();
        if let Some(description) = &self.description {
            new.description.clone_from(description);
        }
        new.required = self.required.unwrap_or(old.required);
        new.value_type = self.value_type.unwrap_or(old.value_type);
        if new.value_type != Type::Object && !old.properties.is_empty() {
            let message =
                "an object with members cannot get another type; remove its members first";
            return Err(Error::Refused(Refusal::InvalidRequest, message.to_owned()));
        }
        new.constraints = self.constraints_of(old);
        for rule in &self.rules {
            new = new.with_rule(rule.clone());
        }
        new = new.with_checks(self.checks.iter().cloned())?;
        if new.value_type != old.value_type || new.constraints != old.constraints {
            new.require_usable_checks()?;
        }
        new.default = self.default_of(&new)?;
        Ok(new)
    }

    /// The text of `constraints`, before the new checks and rules are added.
    fn constraints_of(&self, old: &Definition) -> Option<String> {
        let mut sentences = old.sentences();
        if self.drop_checks {
            sentences.drop_checks();
        }
        if self.drop_conditional_rules {
            sentences
                .rules
                .retain(|rule| !matches!(rule, Rule::When(..)));
            sentences.unreadable_rules.clear();
        }
        sentences
            .rules
            .retain(|rule| !self.dropped_rules.contains(rule));
        if let Some(text) = &self.constraints {
            sentences.take_over(Sentences::read(text));
        }
        // Text that already says the right thing keeps its spelling.
        match &self.constraints {
            Some(text) if !text.is_empty() && Sentences::read(text) == sentences => {
                Some(text.clone())
            }
            None if old.sentences() == sentences => old.constraints.clone(),
            _ => sentences.to_text(),
        }
    }

    fn default_of(&self, new: &Definition) -> Result<Option<Value>> {
        match &self.default {
            DefaultEdit::Keep => {
                let convert = |old: &Value| {
                    new.value_type
                        .convert_exactly(old)
                        .unwrap_or_else(|| old.clone())
                };
                Ok(new.default.as_ref().map(convert))
            }
            DefaultEdit::Remove => Ok(None),
            DefaultEdit::Value(value) => Ok(Some(value.clone())),
            DefaultEdit::Text(text, order) => default_from(text, new, *order).map(Some),
        }
    }
}

fn default_from(text: &str, definition: &Definition, order: Option<DateOrder>) -> Result<Value> {
    let mut value = definition
        .value_type
        .convert(text)
        .map_err(|why| Error::Refused(Refusal::InvalidRequest, format!("the default {why}")))?;
    let mut constraints = definition
        .checks()
        .into_iter()
        .chain(definition.recognised());
    if let Some(wanted) = constraints.find(Constraint::is_date) {
        normalise_dates(&mut value, &wanted, order)
            .map_err(|why| Error::Refused(Refusal::AmbiguousDate, format!("the default {why}")))?;
    }
    Ok(value)
}
