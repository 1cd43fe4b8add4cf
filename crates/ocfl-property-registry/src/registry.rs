//! The registry as it is read, and what it can say about values.

use std::sync::Arc;

use ocfl_ext_core::date::DateOrder;
use ocfl_ext_core::folder::{self, ExtensionFolder};
use ocfl_ext_core::json::{self, KeyPath, Map, Value};
use ocfl_ext_core::storage::Snapshot;
use ocfl_ext_core::{Check, Checked, Error, Finding, Result, StoragePath, StorageRoot};
use serde::Serialize;

use crate::constraint::Constraints;
use crate::rule::Rules;
use crate::similar::Suggestions;
use crate::typed_text::normalise_dates;
use crate::{
    CONFIG, Definition, Definitions, EXTENSION, Mend, Rule, Unfinished, codes, migrate, read,
    schema, values,
};

/// The properties that a storage root defines. As a [`Check`], it checks a set of values.
///
/// ```
/// use ocfl_property_registry::{Check, PropertyRegistry};
///
/// let text = br#"{"pages": {"description": "Number of pages", "type": "number"}}"#;
/// let registry = PropertyRegistry::parse(text)?;
/// let findings = registry.check(&r#"{"pagse": 12}"#.parse()?);
/// assert_eq!(
///     findings[0].message(),
///     r#""pagse" is not a registered property; did you mean "pages"?"#
/// );
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct PropertyRegistry {
    definitions: Definitions,
    constraints: Constraints,
    rules: Rules,
    checks: Vec<Arc<dyn Check>>,
    date_order: Option<DateOrder>,
    unfinished: Option<Unfinished>,
    /// The `config.json` that it was read from, if it was.
    config: Option<Arc<[u8]>>,
    suggestions: Arc<Suggestions>,
}

/// What [`PropertyRegistry::parse_with_findings`] read.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Parsed {
    /// The registry, even with errors, as long as it is clear which properties it defines.
    pub registry: Option<PropertyRegistry>,
    /// What was changed to bring the text into the normative form.
    pub mends: Vec<Mend>,
    /// The faults that remain. Their pointers refer to the normative form.
    pub findings: Vec<Finding>,
}

impl PropertyRegistry {
    /// Reads the registry of `root`; `None` if it has none. A registry with errors is returned
    /// as long as it is clear which properties it defines.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let config = r#"{"extensionName": "property-registry", "propertyRegistry": {"pages": {"description": "d", "type": "number"}}}"#;
    /// # ocfl_ext_core::testing::put(root.storage(), "extensions/property-registry/config.json", config);
    /// let registry = PropertyRegistry::open(&root)?.ok_or("no registry")?;
    /// let pages = registry.definition(&"pages".parse()?)?;
    /// assert_eq!(pages.value_type, Type::Number);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Damaged`] if it is not, and [`Error::Storage`].
    pub fn open(root: &StorageRoot) -> Result<Option<Self>> {
        Self::validate(root)?.usable()
    }

    /// Reads the registry of `root` and reports every fault in it.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let config = r#"{"extensionName": "property-registry", "propertyRegistry": {"pages": {"type": "number"}}}"#;
    /// # ocfl_ext_core::testing::put(root.storage(), "extensions/property-registry/config.json", config);
    /// let checked = PropertyRegistry::validate(&root)?;
    /// assert!(checked.has_errors());
    /// assert_eq!(checked.findings[0].message(), r#"the definition of "pages" has no description"#);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Storage`] if it cannot be read.
    pub fn validate(root: &StorageRoot) -> Result<Checked<Self>> {
        folder::read_until_stable(&[], |_| {
            let folder = root.extension(EXTENSION)?;
            let mut checked = Checked::none(Vec::new());
            let mut config = None;
            if folder.is_in_use() {
                config = folder.read(CONFIG)?;
                checked = interpret(&folder, &folder.parse(CONFIG, config.as_ref()));
            } else {
                checked
                    .findings
                    .extend(root.lost_extension(EXTENSION, &codes::LOST)?);
            }
            if let Some(mut registry) = checked.value.take() {
                registry.config = config.map(|file| file.bytes().into());
                match registry.read_unfinished(root) {
                    Ok(unfinished) => {
                        checked.value = Some(Self {
                            unfinished,
                            ..registry
                        })
                    }
                    Err(error) => checked.findings.extend(error.into_findings()?),
                }
            }
            let findings = &mut checked.findings;
            findings.extend(folder.review(|name| name == CONFIG));
            findings.extend(root.numbered_extensions(EXTENSION)?);
            Ok(checked)
        })
    }

    /// An amendment stores its journal first, so a listing from after `config.json` was read has it.
    fn read_unfinished(&self, root: &StorageRoot) -> Result<Option<Unfinished>> {
        Unfinished::read(&root.extension(EXTENSION)?, &self.definitions)
    }

    /// Whether the registry of `root` is still as this one was read. This is cheaper than opening it.
    ///
    /// # Errors
    /// [`Error::Damaged`] if its journal cannot be read, and [`Error::Storage`].
    pub fn is_current(&self, root: &StorageRoot) -> Result<bool> {
        let path = StoragePath::root()
            .child("extensions")
            .child(EXTENSION)
            .child(CONFIG);
        let config = root.storage().read(&path)?;
        Ok(
            config.as_ref().map(Snapshot::bytes) == self.config.as_deref()
                && self.read_unfinished(root)? == self.unfinished,
        )
    }

    /// Reads definitions from a file that is no part of a storage root: a `config.json`, in
    /// the normative or a draft form, or just an object of definitions by name.
    /// [`parse_with_findings`](Self::parse_with_findings) also says what it migrated.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// let text = br#"{"pages": {"description": "Number of pages", "type": "number"}}"#;
    /// let registry = PropertyRegistry::parse(text)?;
    /// assert!(registry.definitions().get("pages").is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Rejected`] with every error in it.
    pub fn parse(text: &[u8]) -> Result<Self> {
        let Checked { value, findings } = json::parse(text);
        let mut config = value.ok_or(Error::Rejected(findings))?;
        if let Value::Object(config) = &mut config {
            migrate::mend(config)?;
        }
        let checked = read::read(&config);
        if !checked.has_errors()
            && let Some(definitions) = checked.value
        {
            return Ok(definitions.into());
        }
        Err(Error::Rejected(checked.findings))
    }

    /// Reads what [`parse`](Self::parse) reads, and reports every fault and what was migrated.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// let text = br#"{"extensionName": "property-registry", "pages": {"type": "number"}}"#;
    /// let parsed = PropertyRegistry::parse_with_findings(text)?;
    /// assert_eq!(parsed.mends[1].to_string(), "pages: moved into propertyRegistry");
    /// assert_eq!(parsed.findings[0].code(), &codes::MISSING_KEY);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Refused`] if a draft form contradicts itself, so that it cannot be migrated.
    pub fn parse_with_findings(text: &[u8]) -> Result<Parsed> {
        let Checked {
            value,
            mut findings,
        } = json::parse(text);
        let Some(mut config) = value else {
            return Ok(Parsed {
                registry: None,
                mends: Vec::new(),
                findings,
            });
        };
        let mends = match &mut config {
            Value::Object(config) => migrate::mend(config)?,
            _ => Vec::new(),
        };
        let definitions = read::read(&config);
        findings.extend(definitions.findings);
        Ok(Parsed {
            registry: definitions.value.map(Self::from),
            mends,
            findings,
        })
    }

    /// Adds a check of your own, for instance one that enforces what `constraints` says in prose.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// # let text = br#"{"pages": {"description": "Number of pages", "type": "number"}}"#;
    /// # let registry = PropertyRegistry::parse(text)?;
    /// static EMPTY: Code = Code::new("X001", Severity::Error, "no pages", "", "Count them.");
    /// let registry = registry.with_check(|values: &Map| match values.get("pages") {
    ///     Some(pages) if *pages == Value::from(0) => vec![Finding::new(&EMPTY, "no pages")],
    ///     _ => Vec::new(),
    /// });
    /// assert_eq!(registry.check(&r#"{"pages": 0}"#.parse()?)[0].code(), &EMPTY);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_check(mut self, check: impl Check + 'static) -> Self {
        self.checks.push(Arc::new(check));
        self
    }

    /// Lets [`convert`](Self::convert) read a date such as `04-03-2031`.
    #[must_use]
    pub fn with_date_order(mut self, order: DateOrder) -> Self {
        self.date_order = Some(order);
        self
    }

    /// What stored values still had to undergo when the registry was read; see [`amend`](Self::amend).
    pub fn unfinished(&self) -> Option<&Unfinished> {
        self.unfinished.as_ref()
    }

    /// Whether a constraint, checked or recognised, makes `name` a date or a date and time.
    pub fn is_date(&self, name: &KeyPath) -> bool {
        self.constraints.date_constraint(name).is_some()
    }

    /// The rules that are enforced, each with its property.
    pub fn rules(&self) -> &[(KeyPath, Rule)] {
        self.rules.as_slice()
    }

    /// The top-level definitions.
    pub fn definitions(&self) -> &Definitions {
        &self.definitions
    }

    /// The definition of a property, which may be nested.
    ///
    /// # Errors
    /// A finding that names the nearest registered property.
    pub fn definition(&self, path: &KeyPath) -> Result<&Definition, Finding> {
        self.definitions
            .get_path(path)
            .ok_or_else(|| values::unregistered(path, &self.definitions, &self.suggestions))
    }

    /// Reads typed-in text as a value of the property's type; see [`Type::convert`](crate::Type::convert).
    /// For a date property, text with one meaning such as `4 March 2031` becomes ISO 8601.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// # let text = br#"{"pages": {"description": "Number of pages", "type": "number"}}"#;
    /// # let registry = PropertyRegistry::parse(text)?;
    /// let pages = KeyPath::new("pages");
    /// assert_eq!(registry.convert(&pages, "12")?, Value::from(12));
    /// assert!(registry.convert(&pages, "twelve").is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// A finding if the property is not registered, the text does not fit its type, or a date is ambiguous.
    pub fn convert(&self, path: &KeyPath, text: &str) -> Result<Value, Finding> {
        let definition = self.definition(path)?;
        let wanted = definition.value_type;
        let mut value = wanted.convert(text).map_err(|why| {
            let message = format!("\"{path}\" must be of type {wanted}: {why}");
            let finding = Finding::new(&codes::WRONG_TYPE, message)
                .at(path.to_pointer())
                .with_help("Give a value of the registered type.");
            values::with_constraints(finding, definition)
        })?;
        if let Some(wanted) = self.constraints.date_constraint(path) {
            normalise_dates(&mut value, wanted, self.date_order).map_err(|why| {
                let message = format!("\"{path}\" is a date, and {why}");
                Finding::new(&codes::AMBIGUOUS_DATE, message).at(path.to_pointer())
            })?;
        }
        Ok(value)
    }

    /// Adds the default of each absent property; of a nested one, where its parent is present.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// let text = br#"{"open": {"description": "Public", "type": "boolean", "default": true}}"#;
    /// let mut values = Map::new();
    /// PropertyRegistry::parse(text)?.apply_defaults(&mut values);
    /// assert_eq!(values["open"], Value::from(true));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn apply_defaults(&self, values: &mut Map) {
        values::apply_defaults(values, &self.definitions);
    }

    /// A JSON Schema (draft 7) that accepts the same sets of values as the definitions do.
    /// It is about one version, and so leaves out the rules between versions.
    ///
    /// ```
    /// # use ocfl_property_registry::*;
    /// # let text = br#"{"pages": {"description": "Number of pages", "type": "number"}}"#;
    /// # let registry = PropertyRegistry::parse(text)?;
    /// let schema = registry.json_schema();
    /// let pages_type = schema.get_path(&"properties.pages.type".parse()?);
    /// assert_eq!(pages_type, Some(&"number".into()));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn json_schema(&self) -> Map {
        schema::schema(&self.definitions, self.rules())
    }
}

impl From<Definitions> for PropertyRegistry {
    fn from(definitions: Definitions) -> Self {
        Self {
            constraints: Constraints::of(&definitions),
            rules: Rules::of(&definitions),
            suggestions: Arc::default(),
            definitions,
            checks: Vec::new(),
            date_order: None,
            unfinished: None,
            config: None,
        }
    }
}

impl Check for PropertyRegistry {
    fn check(&self, properties: &Map) -> Vec<Finding> {
        let mut findings = values::check(properties, &self.definitions, &self.suggestions);
        self.constraints.check(properties, &mut findings);
        self.rules
            .check(properties, &self.definitions, &mut findings);
        for check in &self.checks {
            findings.extend(check.check(properties));
        }
        findings
    }

    fn check_successor(&self, previous: &Map, properties: &Map) -> Vec<Finding> {
        let mut findings = self.rules.check_successor(previous, properties);
        for check in &self.checks {
            findings.extend(check.check_successor(previous, properties));
        }
        findings
    }

    fn not_inherited(&self) -> Vec<&KeyPath> {
        let mut names = self.rules.names_with(&Rule::NotInherited);
        names.extend(self.checks.iter().flat_map(|check| check.not_inherited()));
        names
    }

    fn same_in_all_versions(&self) -> Vec<&KeyPath> {
        let mut names = self.rules.names_with(&Rule::SameInAllVersions);
        names.extend(
            self.checks
                .iter()
                .flat_map(|check| check.same_in_all_versions()),
        );
        names
    }
}

/// The registry in a parsed `config.json`, with the findings of both steps.
pub(crate) fn interpret(
    folder: &ExtensionFolder<'_>,
    config: &Checked<Value>,
) -> Checked<PropertyRegistry> {
    let mut findings = config.findings.clone();
    let Some(config) = &config.value else {
        return Checked::none(findings);
    };
    let definitions = read::read(config);
    let file = folder.path().child(CONFIG);
    for finding in definitions.findings {
        findings.push(finding.in_file(&file));
    }
    Checked {
        value: definitions.value.map(PropertyRegistry::from),
        findings,
    }
}
