//! What the registry says about a property.

use std::collections::BTreeMap;

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::{Error, Refusal, Result};

use crate::constraint::{Sentences, recognise};
use crate::{Constraint, Rule, Type};

/// The definition of one property.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Definition {
    /// What the property means.
    pub description: String,
    /// The type of its values.
    pub value_type: Type,
    /// Further limits on its values, in prose. What follows `Checked:` is enforced; see [`checks`](Self::checks).
    pub constraints: Option<String>,
    /// Whether it must be present; for a nested property, wherever its parent is.
    pub required: bool,
    /// The value that readers assume when it is absent. It is never stored with a version.
    pub default: Option<Value>,
    /// The members of an object.
    pub properties: Definitions,
    /// The stored definition is too faulty to say what a value should look like.
    pub(crate) unclear: bool,
    pub(crate) earlier: EarlierForms,
}

/// What may stand in a registry in the place of a definition. It is no part of that definition,
/// so it makes no two unequal.
#[derive(Clone, Debug, Default, Eq)]
pub(crate) struct EarlierForms(pub Vec<Definition>);

impl PartialEq for EarlierForms {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Definition {
    /// An optional property without constraints or default.
    pub fn new(description: impl Into<String>, value_type: Type) -> Self {
        Self {
            description: description.into(),
            value_type,
            constraints: None,
            required: false,
            default: None,
            properties: Definitions::default(),
            unclear: false,
            earlier: EarlierForms::default(),
        }
    }

    /// Names a form in which this property may have been registered before. Registering then
    /// [keeps](crate::Outcome::kept) that form where it finds it, instead of refusing.
    #[must_use]
    pub fn with_earlier_form(mut self, earlier: Self) -> Self {
        self.earlier.0.push(earlier);
        self
    }

    /// The constraints that are enforced: those after `Checked:` that fit the type.
    pub fn checks(&self) -> Vec<Constraint> {
        let mut checks = self.sentences().checks;
        checks.retain(|check| !self.unclear && check.fits(self.value_type));
        checks
    }

    /// The sentences after `Checked rule:` that can be read. [`PropertyRegistry::rules`](crate::PropertyRegistry::rules)
    /// has those that are enforced.
    pub fn rules(&self) -> Vec<Rule> {
        self.sentences().rules
    }

    /// Adds a rule to [`constraints`](Self::constraints), in place of one with the same condition.
    #[must_use]
    pub fn with_rule(mut self, rule: Rule) -> Self {
        let mut sentences = self.sentences();
        if !sentences.rules.contains(&rule) {
            sentences.add_rule(rule);
            self.constraints = sentences.to_text();
        }
        self
    }

    /// The values after `Checked: one of`, if it has that check.
    pub(crate) fn choices(&self) -> Vec<Value> {
        for check in self.checks() {
            if let Constraint::OneOf(choices) = check {
                return choices;
            }
        }
        Vec::new()
    }

    /// What the prose plainly asks for, unless a check says so too. A breach of it is a warning.
    pub fn recognised(&self) -> Option<Constraint> {
        let Sentences { prose, checks, .. } = self.sentences();
        let recognised = recognise(&prose, self.value_type)?;
        let is_checked = checks
            .iter()
            .any(|check| check.is_alternative_to(&recognised));
        (!is_checked && !self.unclear).then_some(recognised)
    }

    /// Adds checks to [`constraints`](Self::constraints), each in place of one of its kind.
    ///
    /// # Errors
    /// [`Error::Refused`] if a check does not fit the type, or the bounds leave no number.
    pub fn with_checks(mut self, added: impl IntoIterator<Item = Constraint>) -> Result<Self> {
        let mut sentences = self.sentences();
        let checks = &mut sentences.checks;
        let old = checks.clone();
        for check in added {
            match checks
                .iter_mut()
                .find(|other| other.is_alternative_to(&check))
            {
                Some(other) => *other = check,
                None => checks.push(check),
            }
        }
        if *checks != old {
            self.constraints = sentences.to_text();
            self.require_usable_checks()?;
        }
        Ok(self)
    }

    pub(crate) fn require_usable_checks(&self) -> Result<()> {
        let refuse = |why: String| Err(Error::Refused(Refusal::InvalidRequest, why));
        let Sentences { checks, fault, .. } = self.sentences();
        if let Some(fault) = fault {
            return refuse(format!("the checks cannot be read: {fault}"));
        }
        for check in &checks {
            if !check.fits(self.value_type) {
                let value_type = self.value_type;
                return refuse(format!(
                    "the check `{check}` does not fit the type {value_type}; change the type, or drop the check"
                ));
            }
            if let Constraint::Min(least) = check
                && let Some(Constraint::Max(most)) = checks
                    .iter()
                    .find(|other| matches!(other, Constraint::Max(_)))
                && least.compare(most).is_gt()
            {
                return refuse(format!("no number is at least {least} and at most {most}"));
            }
        }
        Ok(())
    }

    pub(crate) fn sentences(&self) -> Sentences {
        Sentences::read(self.constraints.as_deref().unwrap_or_default())
    }

    pub(crate) fn is_array(&self) -> bool {
        matches!(self.value_type, Type::Array(_))
    }

    pub(crate) fn without_members(&self) -> Self {
        Self {
            properties: Definitions::default(),
            ..self.clone()
        }
    }

    /// The definition as the registry stores it.
    pub fn to_json(&self) -> Map {
        let mut map = Map::from_iter([
            ("description", self.description.as_str().into()),
            ("type", self.value_type.name().into()),
        ]);
        if let Type::Array(_) = self.value_type {
            map.insert("itemType", self.value_type.element().name());
        }
        if let Some(constraints) = &self.constraints {
            map.insert("constraints", constraints.as_str());
        }
        map.insert("required", self.required);
        if let Some(default) = &self.default {
            map.insert("default", default.clone());
        }
        if self.value_type == Type::Object || !self.properties.is_empty() {
            map.insert("properties", self.properties.to_json());
        }
        map
    }
}

/// Definitions by name, in the order of the registry.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Definitions {
    in_order: Vec<(String, Definition)>,
    positions: BTreeMap<String, usize>,
}

impl Definitions {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.in_order.is_empty()
    }

    /// The definition of `name`.
    pub fn get(&self, name: &str) -> Option<&Definition> {
        Some(&self.in_order[*self.positions.get(name)?].1)
    }

    /// The definition of a property, which may be nested.
    pub fn get_path(&self, path: &KeyPath) -> Option<&Definition> {
        let (parents, name) = path.split_last();
        let mut level = self;
        for parent in parents {
            level = &level.get(parent)?.properties;
        }
        level.get(name)
    }

    pub(crate) fn get_mut(&mut self, name: &str) -> Option<&mut Definition> {
        Some(&mut self.in_order[*self.positions.get(name)?].1)
    }

    /// Adds or replaces the definition of `name`.
    pub fn insert(&mut self, name: impl Into<String>, definition: Definition) {
        let name = name.into();
        match self.get_mut(&name) {
            Some(old) => *old = definition,
            None => {
                self.positions.insert(name.clone(), self.in_order.len());
                self.in_order.push((name, definition));
            }
        }
    }

    /// The names and definitions at this level.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Definition)> {
        self.in_order
            .iter()
            .map(|(name, definition)| (name.as_str(), definition))
    }

    /// The definitions at every level, each parent before its members.
    pub fn flatten(&self) -> Vec<(KeyPath, &Definition)> {
        let mut all = Vec::new();
        for (name, definition) in self.iter() {
            flatten_into(KeyPath::new(name), definition, &mut all);
        }
        all
    }

    pub(crate) fn has_array(&self) -> bool {
        self.flatten()
            .iter()
            .any(|(_, definition)| definition.is_array())
    }

    /// The definitions as the registry stores them.
    pub fn to_json(&self) -> Map {
        self.iter()
            .map(|(name, definition)| (name, definition.to_json().into()))
            .collect()
    }
}

pub(crate) fn flatten_into<'a>(
    path: KeyPath,
    definition: &'a Definition,
    all: &mut Vec<(KeyPath, &'a Definition)>,
) {
    all.push((path.clone(), definition));
    for (name, member) in definition.properties.iter() {
        flatten_into(path.child(name), member, all);
    }
}
