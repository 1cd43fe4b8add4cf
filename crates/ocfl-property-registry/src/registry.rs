//! The registry as it is read, and what it can say about values.

use std::sync::Arc;

use ocfl_ext_core::folder::{self, ExtensionFolder};
use ocfl_ext_core::json::{self, KeyPath, Map, Value};
use ocfl_ext_core::{Check, Checked, Error, Finding, Result, StorageRoot};

use crate::{CONFIG, Definition, Definitions, EXTENSION, codes, migrate, read, schema, values};

/// The properties that a storage root defines. As a [`Check`], it checks a set of values.
#[derive(Clone, Debug)]
pub struct PropertyRegistry {
    definitions: Definitions,
    checks: Vec<Arc<dyn Check>>,
}

impl PropertyRegistry {
    /// Reads the registry of `root`; `None` if it has none. A registry with errors is returned
    /// as long as it is clear which properties it defines.
    ///
    /// # Errors
    /// [`Error::Damaged`] if it is not, and [`Error::Storage`].
    pub fn open(root: &StorageRoot) -> Result<Option<Self>> {
        Self::validate(root)?.usable()
    }

    /// Reads the registry of `root` and reports every fault in it.
    ///
    /// # Errors
    /// [`Error::Storage`] if it cannot be read.
    pub fn validate(root: &StorageRoot) -> Result<Checked<Self>> {
        folder::observe(&[], |_| {
            let folder = root.extension(EXTENSION)?;
            let mut checked = Checked::none(Vec::new());
            if folder.is_in_use() {
                let file = folder.read(CONFIG)?;
                checked = interpret(&folder, &folder.parse(CONFIG, file.as_ref()));
            }
            let findings = &mut checked.findings;
            findings.extend(folder.review(|name| name == CONFIG));
            findings.extend(root.numbered_extensions(EXTENSION)?);
            Ok(checked)
        })
    }

    /// Reads definitions from a file that is no part of a storage root: a `config.json`, in
    /// the normative or a draft form, or just an object of definitions by name.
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

    /// Adds a check of your own, for instance one that enforces what `constraints` says in prose.
    #[must_use]
    pub fn with_check(mut self, check: impl Check + 'static) -> Self {
        self.checks.push(Arc::new(check));
        self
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
        let unregistered = || values::unregistered(path, &self.definitions);
        let (parents, key) = path.split_last();
        let mut level = &self.definitions;
        for parent in parents {
            level = &level.get(parent).ok_or_else(unregistered)?.properties;
        }
        level.get(key).ok_or_else(unregistered)
    }

    /// Reads typed-in text as a value of the property's type; see [`Type::convert`](crate::Type::convert).
    ///
    /// # Errors
    /// A finding if the property is not registered, or the text does not fit it.
    pub fn convert(&self, path: &KeyPath, text: &str) -> Result<Value, Finding> {
        let definition = self.definition(path)?;
        let wanted = definition.value_type;
        wanted.convert(text).map_err(|why| {
            let message = format!("\"{path}\" must be of type {wanted}: {why}");
            let finding = Finding::new(&codes::WRONG_TYPE, message)
                .at(path.to_pointer())
                .with_help("Give a value of the registered type.");
            values::with_constraints(finding, definition)
        })
    }

    /// Adds the default of each absent property; of a nested one, where its parent is present.
    pub fn apply_defaults(&self, values: &mut Map) {
        values::apply_defaults(values, &self.definitions);
    }

    /// A JSON Schema (draft 7) that accepts the same sets of values as the definitions do.
    pub fn json_schema(&self) -> Map {
        schema::schema(&self.definitions)
    }
}

impl From<Definitions> for PropertyRegistry {
    fn from(definitions: Definitions) -> Self {
        Self {
            definitions,
            checks: Vec::new(),
        }
    }
}

impl Check for PropertyRegistry {
    fn check(&self, properties: &Map) -> Vec<Finding> {
        let mut findings = values::check(properties, &self.definitions);
        for check in &self.checks {
            findings.extend(check.check(properties));
        }
        findings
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
