//! The names that OCFL gives to its own files and folders.

pub(crate) const EXTENSIONS: &str = "extensions";
pub(crate) const INVENTORY: &str = "inventory.json";
pub(crate) const LAYOUT: &str = "ocfl_layout.json";
pub(crate) const EXTENSION_CONFIG: &str = "config.json";

pub(crate) const ROOT_DECLARATIONS: [&str; 2] = ["0=ocfl_1.1", "0=ocfl_1.0"];
pub(crate) const OBJECT_DECLARATIONS: [&str; 2] = ["0=ocfl_object_1.1", "0=ocfl_object_1.0"];

/// How surely a file shows that its folder is an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ObjectSign {
    /// An inventory, or the declaration of an OCFL version that we do not know.
    Undeclared,
    Declared,
}

impl ObjectSign {
    pub fn of(file_name: &str) -> Option<Self> {
        if OBJECT_DECLARATIONS.contains(&file_name) {
            Some(Self::Declared)
        } else if file_name == INVENTORY || file_name.starts_with("0=ocfl_object_") {
            Some(Self::Undeclared)
        } else {
            None
        }
    }
}
