//! The registry as it is read.

use ocfl_ext_core::json::{KeyPath, Map, Value};
use ocfl_ext_core::storage::Reader;
use ocfl_ext_core::{Check, Checked, Error, Finding, Refusal, Result, StoragePath, StorageRoot};
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::folders::{Tree, folder_of, within};
use crate::state::{State, Trust};
use crate::{Algorithms, Format, codes, manifest};

/// The packaging formats that a storage root defines.
///
/// As a [`Check`], it demands that the property which names a version's format, where it is
/// present, holds a registered `name/version`.
#[derive(Clone, Debug)]
pub struct PackagingFormatRegistry {
    root: StorageRoot,
    path: StoragePath,
    algorithms: Algorithms,
    formats: Vec<(String, Format)>,
    properties: Vec<KeyPath>,
}

impl PackagingFormatRegistry {
    /// Reads the registry of `root`; `None` if it has none. A registry with errors is returned
    /// as long as its inventory matches the sidecar, and both JSON files make sense.
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let bagit = Format::new("BagIt", "v1.0", "Bags");
    /// # PackagingFormatRegistry::register(&root, &bagit, &Documentation::new(), WriteMode::Write)?;
    /// let registry = PackagingFormatRegistry::open(&root)?.ok_or("no registry")?;
    /// assert!(registry.get("BagIt/v1.0").is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Damaged`] if they do not, and [`Error::Storage`].
    pub fn open(root: &StorageRoot) -> Result<Option<Self>> {
        Self::validate(root)?.usable()
    }

    /// Reads the registry of `root` and reports every fault in it.
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let bagit = Format::new("BagIt", "v1.0", "Bags");
    /// # PackagingFormatRegistry::register(&root, &bagit, &Documentation::new(), WriteMode::Write)?;
    /// let checked = PackagingFormatRegistry::validate(&root)?;
    /// for finding in &checked.findings {
    ///     eprintln!("{finding}");
    /// }
    /// assert!(!checked.has_errors());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Storage`] if it cannot be read.
    pub fn validate(root: &StorageRoot) -> Result<Checked<Self>> {
        let Checked {
            value,
            mut findings,
        } = State::observe(root, Trust::Sealed)?;
        if value.is_none() && !findings.iter().any(Finding::is_error) {
            findings.extend(root.lost_extension(crate::EXTENSION, &codes::LOST)?);
        }
        findings.extend(root.numbered_extensions(crate::EXTENSION)?);
        let value = value.map(|state| Self {
            root: root.clone(),
            path: state.path,
            algorithms: state.algorithms,
            formats: manifest::formats(&state.entries)
                .map(|(key, format)| (key.to_owned(), format.clone()))
                .collect(),
            properties: Self::usual_properties().to_vec(),
        });
        Ok(Checked { value, findings })
    }

    /// The two names that the specifications use for the property that names a version's format.
    pub fn usual_properties() -> [KeyPath; 2] {
        ["packagingFormat", "packaging-format"].map(KeyPath::new)
    }

    /// Checks `property` instead of the [usual ones](Self::usual_properties).
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let bagit = Format::new("BagIt", "v1.0", "Bags");
    /// # PackagingFormatRegistry::register(&root, &bagit, &Documentation::new(), WriteMode::Write)?;
    /// # let registry = PackagingFormatRegistry::open(&root)?.ok_or("no registry")?;
    /// let registry = registry.with_property(KeyPath::new("layout"));
    /// assert_eq!(registry.check(&r#"{"layout": "BagIt/v1.0"}"#.parse()?), []);
    /// let findings = registry.check(&r#"{"layout": "BagIt/v9"}"#.parse()?);
    /// assert_eq!(findings[0].code(), &codes::UNREGISTERED);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_property(mut self, property: KeyPath) -> Self {
        self.properties = vec![property];
        self
    }

    /// The algorithms in use.
    pub fn algorithms(&self) -> Algorithms {
        self.algorithms
    }

    /// The formats, in the order of the manifest.
    pub fn formats(&self) -> impl ExactSizeIterator<Item = &Format> {
        self.formats.iter().map(|(_, format)| format)
    }

    /// The format whose `name/version` is `reference`, byte for byte.
    pub fn get(&self, reference: &str) -> Option<&Format> {
        self.formats().find(|format| format.is(reference))
    }

    /// The folder with the documentation of a format.
    ///
    /// # Errors
    /// [`Error::Refused`] if `reference` is not registered.
    pub fn folder(&self, reference: &str) -> Result<StoragePath> {
        match self.formats.iter().find(|(_, format)| format.is(reference)) {
            Some((key, _)) => folder_of(&self.path, key),
            None => Err(Error::Refused(
                Refusal::Missing,
                self.unregistered(&reference.into()),
            )),
        }
    }

    /// The documentation files of a format, sorted, as paths in the storage root.
    ///
    /// # Errors
    /// [`Error::Refused`] if `reference` is not registered, and [`Error::Storage`].
    pub fn files(&self, reference: &str) -> Result<Vec<StoragePath>> {
        let folder = self.folder(reference)?;
        let tree = Tree::read(self.root.storage(), &folder)?;
        tree.files
            .iter()
            .map(|file| within(&folder, file))
            .collect()
    }

    /// The same files as [`files`](Self::files), by their names within the format's folder.
    ///
    /// # Errors
    /// [`Error::Refused`] if `reference` is not registered, and [`Error::Storage`].
    pub fn file_names(&self, reference: &str) -> Result<Vec<String>> {
        let folder = self.folder(reference)?;
        Ok(Tree::read(self.root.storage(), &folder)?.files)
    }

    /// Opens one of a format's documentation files, by one of its [`file_names`](Self::file_names).
    ///
    /// ```
    /// # use ocfl_packaging_format_registry::*;
    /// # let root = ocfl_ext_core::testing::sample_root();
    /// # let bagit = Format::new("BagIt", "v1.0", "Bags");
    /// # PackagingFormatRegistry::register(&root, &bagit, &Documentation::new(), WriteMode::Write)?;
    /// # let registry = PackagingFormatRegistry::open(&root)?.ok_or("no registry")?;
    /// let text = std::io::read_to_string(registry.open_file("BagIt/v1.0", "README.md")?)?;
    /// assert!(text.starts_with("# BagIt v1.0"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Refused`] if `reference` is not registered, if it has no such file, or if `name`
    /// leads out of its folder; [`Error::Storage`].
    pub fn open_file(&self, reference: &str, name: &str) -> Result<Reader> {
        let path = within(&self.folder(reference)?, name)?;
        let Some(reader) = self.root.storage().open(&path)? else {
            let message = format!("the documentation of \"{reference}\" has no file {name}");
            return Err(Error::Refused(Refusal::Missing, message));
        };
        Ok(reader)
    }

    fn unregistered(&self, value: &Value) -> String {
        let mut known: Vec<_> = self
            .formats()
            .take(8)
            .map(|format| format!("\"{format}\""))
            .collect();
        if self.formats.len() > known.len() {
            known.push("…".to_owned());
        }
        let known = if known.is_empty() {
            "none".to_owned()
        } else {
            known.join(", ")
        };
        let value = if value.as_str().is_some() {
            format!("{:.200}", value.to_string())
        } else {
            value.describe()
        };
        format!("{value} is not a registered packaging format (registered: {known})")
    }
}

impl Check for PackagingFormatRegistry {
    fn check(&self, properties: &Map) -> Vec<Finding> {
        let mut findings = Vec::new();
        for property in &self.properties {
            let Some(value) = properties.get_path(property) else {
                continue;
            };
            let is_registered = value.as_str().is_some_and(|text| self.get(text).is_some());
            if !is_registered {
                let finding = Finding::new(&codes::UNREGISTERED, self.unregistered(value));
                findings.push(finding.at(property.to_pointer()));
            }
        }
        findings
    }
}

/// Its `algorithms` and its `formats`.
impl Serialize for PackagingFormatRegistry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let formats: Vec<_> = self.formats().collect();
        let mut fields = serializer.serialize_struct("PackagingFormatRegistry", 2)?;
        fields.serialize_field("algorithms", &self.algorithms)?;
        fields.serialize_field("formats", &formats)?;
        fields.end()
    }
}
