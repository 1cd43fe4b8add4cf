//! Findings: what validation reports, as data.

mod code;
mod saved;

use std::fmt;

use serde::{Serialize, Serializer};

pub use self::code::{Code, Severity};
use crate::json::{KeyPath, Map, Pointer, Position, Value};
use crate::{Error, ObjectId, Result, StoragePath, VersionName};

/// One fault, with its place and its remedy.
///
/// Its text quotes what is stored, unescaped: escape it for the medium that shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding(Box<Parts>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Parts {
    code: &'static Code,
    message: String,
    help: Option<String>,
    object: Option<ObjectId>,
    version: Option<VersionName>,
    path: Option<StoragePath>,
    layer: Option<String>,
    pointer: Option<Pointer>,
    position: Option<Position>,
    details: Map,
}

impl Finding {
    /// A finding without a place, and with the usual remedy of its code.
    pub fn new(code: &'static Code, message: impl Into<String>) -> Self {
        Self(Box::new(Parts {
            code,
            message: message.into(),
            help: None,
            object: None,
            version: None,
            path: None,
            layer: None,
            pointer: None,
            position: None,
            details: Map::new(),
        }))
    }

    /// Sets the object.
    #[must_use]
    pub fn in_object(mut self, id: &ObjectId) -> Self {
        self.0.object = Some(id.clone());
        self
    }

    /// Sets the version.
    #[must_use]
    pub fn in_version(mut self, version: VersionName) -> Self {
        self.0.version = Some(version);
        self
    }

    /// Sets the file or folder.
    #[must_use]
    pub fn in_file(mut self, path: &StoragePath) -> Self {
        self.0.path = Some(path.clone());
        self
    }

    /// Sets the place within the JSON document.
    #[must_use]
    pub fn at(mut self, pointer: Pointer) -> Self {
        self.0.pointer = Some(pointer);
        self
    }

    /// Replaces the usual remedy with a more exact one.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Adds a fact from which a program can build the remedy.
    #[must_use]
    pub fn with_detail(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.0.details.insert(key, value);
        self
    }

    pub(crate) fn in_layer(mut self, layer: &str) -> Self {
        self.0.layer = Some(layer.to_owned());
        self
    }

    pub(crate) fn with_position(mut self, position: Position) -> Self {
        self.0.position = Some(position);
        self
    }

    /// The kind of fault.
    pub fn code(&self) -> &'static Code {
        self.0.code
    }

    /// Whether it says that a write is in progress or was interrupted.
    pub fn is_unfinished_write(&self) -> bool {
        *self.code() == crate::codes::UNFINISHED_WRITE
    }

    /// Whether the severity is [`Severity::Error`].
    pub fn is_error(&self) -> bool {
        self.0.code.severity() == Severity::Error
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn help(&self) -> &str {
        self.0.help.as_deref().unwrap_or(self.0.code.help())
    }

    /// The id of the object, if the fault is in one whose id could be read.
    pub fn object(&self) -> Option<&ObjectId> {
        self.0.object.as_ref()
    }

    /// The version that the fault concerns.
    pub fn version(&self) -> Option<VersionName> {
        self.0.version
    }

    /// The file or folder, relative to the storage root.
    pub fn path(&self) -> Option<&StoragePath> {
        self.0.path.as_ref()
    }

    /// The layer that the file comes from, if [`StorageRoot::with_layer`](crate::StorageRoot::with_layer) found one.
    pub fn layer(&self) -> Option<&str> {
        self.0.layer.as_deref()
    }

    /// The place within the JSON document. For something missing, where it should be.
    pub fn pointer(&self) -> Option<&Pointer> {
        self.0.pointer.as_ref()
    }

    /// Line, column and excerpt, for a fault in the JSON text itself.
    pub fn position(&self) -> Option<&Position> {
        self.0.position.as_ref()
    }

    /// A fact for programs. The explanation of a code names those that its findings have.
    pub fn detail(&self, key: &str) -> Option<&Value> {
        self.0.details.get(key)
    }

    /// The finding as a JSON object, in which absent parts are `null`.
    pub fn to_json(&self) -> Map {
        fn text(part: Option<impl fmt::Display>) -> Value {
            part.map_or(Value::Null, |part| part.to_string().into())
        }
        Map::from_iter([
            ("code", self.code().id().into()),
            ("severity", self.code().severity().to_string().into()),
            ("object", text(self.object())),
            ("version", text(self.version())),
            ("path", text(self.path())),
            ("pointer", text(self.pointer())),
            ("message", self.message().into()),
            ("help", self.help().into()),
        ])
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]", self.code().severity(), self.code())?;
        if let Some(object) = self.object() {
            write!(f, " {object}")?;
        }
        if let Some(version) = self.version() {
            write!(f, " {version}")?;
        }
        if let Some(path) = self.path() {
            write!(f, " {path}")?;
        }
        if let Some(layer) = self.layer() {
            write!(f, " in {layer}")?;
        }
        write!(f, ": {}", self.message())
    }
}

impl std::error::Error for Finding {}

/// Writes the fields of [`Finding::to_json`], with `line` and `column` for a fault in the JSON text
/// itself, and `layer` if it has one.
impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut json = self.to_json();
        if let Some(position) = self.position() {
            json.insert("line", position.line);
            json.insert("column", position.column);
        }
        if let Some(layer) = self.layer() {
            json.insert("layer", layer);
        }
        json.serialize(serializer)
    }
}

/// What could be read, together with everything that is wrong with it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Checked<T> {
    /// The value; `None` if there is none, or if an error makes it unusable.
    pub value: Option<T>,
    /// The faults, in a stable order.
    pub findings: Vec<Finding>,
}

impl<T> Checked<T> {
    /// Nothing usable, for these reasons. Without an error among them, there is simply nothing.
    pub fn none(findings: Vec<Finding>) -> Self {
        Self {
            value: None,
            findings,
        }
    }

    /// Whether any finding is an error.
    pub fn has_errors(&self) -> bool {
        self.findings.iter().any(Finding::is_error)
    }

    /// The value if it is usable, or `None` if there is none.
    ///
    /// # Errors
    /// [`Error::Damaged`] if something is there but cannot be used.
    pub fn usable(self) -> Result<Option<T>> {
        if self.value.is_none() && self.has_errors() {
            return Err(Error::Damaged(self.findings));
        }
        Ok(self.value)
    }
}

/// A rule that a set of properties must meet. Closures implement it.
pub trait Check: Send + Sync {
    /// The faults in `properties`, with pointers relative to it.
    fn check(&self, properties: &Map) -> Vec<Finding>;

    /// The further faults in `properties`, if the version before has `previous`. It need not be
    /// called unless [`same_in_all_versions`](Self::same_in_all_versions) names a property.
    fn check_successor(&self, previous: &Map, properties: &Map) -> Vec<Finding> {
        let _ = (previous, properties);
        Vec::new()
    }

    /// The properties that a new version never gets from the one before.
    fn not_inherited(&self) -> Vec<&KeyPath> {
        Vec::new()
    }

    /// The properties that are facts about an object, and so the same in all its versions.
    fn same_in_all_versions(&self) -> Vec<&KeyPath> {
        Vec::new()
    }
}

impl<F: Fn(&Map) -> Vec<Finding> + Send + Sync> Check for F {
    fn check(&self, properties: &Map) -> Vec<Finding> {
        self(properties)
    }
}

impl fmt::Debug for dyn Check + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Check")
    }
}
