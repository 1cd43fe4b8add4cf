//! A storage root with all three extensions in view, and its options.

use std::path::Path;
use std::sync::Arc;

use ocfl_ext_core::date::DateOrder;
use ocfl_ext_core::json::KeyPath;
use ocfl_ext_core::{Check, Code, Notice, Result, StorageRoot};

use crate::format_registry::PackagingFormatRegistry;

/// A storage root, and the options for checking it. Any subset of the extensions may be present.
#[derive(Clone, Debug)]
pub struct Archive {
    root: StorageRoot,
    pub(crate) format_property: Option<KeyPath>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) checks: Vec<Arc<dyn Check>>,
    pub(crate) ignored: Vec<&'static Code>,
    #[cfg(feature = "index")]
    pub(crate) index: Option<crate::index::Index>,
}

impl Archive {
    /// Opens the storage root, or the object, in a folder on disk.
    ///
    /// # Errors
    /// If the folder is neither, or cannot be read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        StorageRoot::open(path).map(Self::new)
    }

    /// Works on `root`, which may be on any storage.
    pub fn new(root: StorageRoot) -> Self {
        Self {
            root,
            format_property: None,
            date_order: None,
            checks: Vec::new(),
            ignored: Vec::new(),
            #[cfg(feature = "index")]
            index: None,
        }
    }

    /// Takes a version's packaging format from this property, instead of `packagingFormat` or `packaging-format`.
    #[must_use]
    pub fn with_format_property(mut self, property: KeyPath) -> Self {
        self.format_property = Some(property);
        self
    }

    /// Reads a typed-in date such as `04-03-2031` in this order. Without one, it is refused as ambiguous.
    #[must_use]
    pub fn with_date_order(mut self, order: DateOrder) -> Self {
        self.date_order = Some(order);
        self
    }

    /// Adds a check that validation applies to every version, and that writes must pass.
    #[must_use]
    pub fn with_check(mut self, check: impl Check + 'static) -> Self {
        self.checks.push(Arc::new(check));
        self
    }

    /// Lets validation only count the findings with this code. Writes are checked as before.
    #[must_use]
    pub fn with_ignored(mut self, code: &'static Code) -> Self {
        self.ignored.push(code);
        self
    }

    /// Lets [`find`](Self::find) answer from `index`, and
    /// [`update_matching`](crate::Writer::update_matching) take its candidates from there. After
    /// writing, call [`Writer::refresh_index`](crate::Writer::refresh_index).
    ///
    /// # Errors
    /// [`Error::Refused`](crate::Error::Refused) if `index` was made for another root.
    ///
    /// ```
    /// # use ocfl_ext::*;
    /// # let archive = Archive::new(ocfl_ext_core::testing::sample_root());
    /// # let folder = tempfile::tempdir()?;
    /// # let file = folder.path().join("archive.sqlite");
    /// let index = index::Index::new(file, archive.root())?;
    /// index.refresh(&Scan::new(), |_| std::ops::ControlFlow::Continue(()))?;
    /// let archive = archive.with_index(index)?;
    ///
    /// let writer = archive.writer(WriteMode::Write);
    /// writer.set(&"maps".into(), Versions::Head, &["shelf=B12".parse()?])?;
    /// writer.refresh_index()?;
    /// let query = Query::new().and("shelf=B12".parse()?);
    /// assert_eq!(archive.find(&query, &Scan::new())?.into_iter().count(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "index")]
    pub fn with_index(mut self, index: crate::index::Index) -> Result<Self> {
        index.require_root(&self.root)?;
        self.index = Some(index);
        Ok(self)
    }

    /// The index from [`with_index`](Self::with_index).
    #[cfg(feature = "index")]
    pub fn index(&self) -> Option<&crate::index::Index> {
        self.index.as_ref()
    }

    /// The storage root, for use with the extension crates.
    pub fn root(&self) -> &StorageRoot {
        &self.root
    }

    /// The properties that name a version's packaging format.
    pub(crate) fn format_properties(&self) -> Vec<KeyPath> {
        match &self.format_property {
            Some(name) => vec![name.clone()],
            None => PackagingFormatRegistry::usual_properties().to_vec(),
        }
    }

    /// Tells the user that a request is carried out, but may not mean what its author thinks.
    pub(crate) fn warn(&self, warning: impl ToString) {
        self.root.notify(Notice::Doubt(warning.to_string()));
    }
}
