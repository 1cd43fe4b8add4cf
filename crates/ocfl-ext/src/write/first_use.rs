//! Tells whether a write would be the first use of the extensions in a root, which other software may not survive.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Object, ObjectId, Refusal, Result, Scan, Scanned, StorageRoot};

use crate::{Extension, version_properties};

/// What users must be told when a root first gets one of the extensions; see
/// [`Writer::made_first_write`](crate::Writer::made_first_write).
pub const COMPATIBILITY_NOTICE: &str = "ocfl-java by default refuses to open a root or an object with an extension that it does not \
     know, and so does Fedora. The jar ocfl-ext-java, in integrations/java of the source, makes both accept these. \
     Or give ocfl-java's ignoreUnsupportedExtensions the names property-registry, object-version-properties and \
     packaging-format-registry. ocfl-py 2.1.0 crashes in `ocfl-root.py list` on a root \
     with a registry. The DANS Data Vault keeps an index of its files, which these writes bypass, and does not start \
     on a format registry without formats.";

/// How many objects are looked at to tell whether a root that was never initialised uses the extensions.
const SAMPLE: usize = 100;
const SAMPLE_JOBS: NonZeroUsize = NonZeroUsize::new(8).unwrap();

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ExtensionUse {
    uses_extensions: bool,
    is_fedora: bool,
}

impl ExtensionUse {
    /// Takes one more object into account.
    pub fn including(self, id: &ObjectId) -> Self {
        Self {
            is_fedora: self.is_fedora || is_fedora(id),
            ..self
        }
    }

    /// Whether a write would be the root's first.
    pub fn is_unused(self) -> bool {
        !self.uses_extensions
    }

    /// Refuses the first write into a Fedora repository.
    pub fn require_harmless(self) -> Result<()> {
        if self.is_unused() && self.is_fedora {
            let message = format!(
                "the ids in this root start with info:fedora, and without a further jar Fedora will not open it once it has these extensions. \
                 {COMPATIBILITY_NOTICE} If Fedora has that jar, or no longer uses this root, force the write"
            );
            return Err(Error::Refused(Refusal::NeedsConsent, message));
        }
        Ok(())
    }
}

fn is_fedora(id: &ObjectId) -> bool {
    id.as_str().starts_with("info:fedora")
}

pub(super) fn find_out(root: &StorageRoot) -> Result<ExtensionUse> {
    for extension in Extension::ALL {
        if root.has_document(extension.name())? || root.extension(extension.name())?.is_in_use() {
            return Ok(ExtensionUse {
                uses_extensions: true,
                is_fedora: false,
            });
        }
    }
    sample_objects(root)
}

fn sample_objects(root: &StorageRoot) -> Result<ExtensionUse> {
    let look = |object: &Object| {
        Ok(ExtensionUse {
            uses_extensions: object.extension(version_properties::EXTENSION)?.is_in_use(),
            is_fedora: is_fedora(object.id()),
        })
    };
    let mut found = ExtensionUse::default();
    let mut seen = 0;
    let mut failure = None;
    root.scan_with_notices(&Scan::new().jobs(SAMPLE_JOBS), look, |item| {
        match item {
            Scanned::Notice(_) => {}
            Scanned::Result(Ok(object)) => {
                found.uses_extensions |= object.uses_extensions;
                found.is_fedora |= object.is_fedora;
                seen += 1;
            }
            Scanned::Result(Err(error)) => {
                if let Err(error) = error.into_findings() {
                    failure = Some(error);
                }
            }
        }
        if found.uses_extensions || seen == SAMPLE {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    // One unreadable folder need not stop a write, but a root of which nothing is known does.
    match failure {
        Some(error) if seen == 0 => Err(error),
        _ => Ok(found),
    }
}
