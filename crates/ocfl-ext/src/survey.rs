//! Tells whether a write would be the first use of the extensions in a root, which other software may not survive.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use ocfl_ext_core::{Error, Object, Refusal, Result, Scan, Scanned, StorageRoot};

use crate::{Extension, version_properties};

/// What users must be told when a root first gets one of the extensions; see
/// [`Writer::made_first_write`](crate::Writer::made_first_write).
pub const COMPATIBILITY_NOTICE: &str = "ocfl-java by default refuses to open a root or an object with an extension that it does not \
     know. Give its ignoreUnsupportedExtensions the names property-registry, object-version-properties and \
     packaging-format-registry. Fedora has no such setting. ocfl-py 2.1.0 crashes in `ocfl-root.py list` on a root \
     with a registry. The DANS Data Vault keeps an index of its files, which these writes bypass, and does not start \
     on a format registry without formats.";

/// How many objects are looked at to tell whether a root that was never initialised uses the extensions.
const SAMPLE: usize = 100;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Survey {
    uses_extensions: bool,
    is_fedora: bool,
}

impl Survey {
    /// The survey, with one more object in view.
    pub fn including(self, object: &Object) -> Self {
        Self {
            is_fedora: self.is_fedora || is_fedora(object),
            ..self
        }
    }

    /// Whether a write would be the root's first, provided that it is allowed.
    pub fn consent(self, force: bool) -> Result<bool> {
        if !self.uses_extensions && self.is_fedora && !force {
            let message = format!(
                "the ids in this root start with info:fedora, and Fedora will not open it once it has these extensions. \
                 {COMPATIBILITY_NOTICE} If Fedora no longer uses this root, force the write (--force)"
            );
            return Err(Error::Refused(Refusal::NeedsConsent, message));
        }
        Ok(!self.uses_extensions)
    }
}

fn is_fedora(object: &Object) -> bool {
    object.id().as_str().starts_with("info:fedora")
}

pub(crate) fn survey(root: &StorageRoot) -> Result<Survey> {
    let mut survey = Survey::default();
    for extension in Extension::ALL {
        if root.has_document(extension.name())? || root.extension(extension.name())?.is_in_use() {
            return Ok(Survey {
                uses_extensions: true,
                ..survey
            });
        }
    }
    let look = |object: &Object| {
        Ok((
            object.extension(version_properties::EXTENSION)?.is_in_use(),
            is_fedora(object),
        ))
    };
    let (mut seen, mut failure) = (0, None);
    root.scan_with_notices(
        &Scan::new().jobs(NonZeroUsize::MIN.saturating_add(7)),
        look,
        |item| {
            match item {
                Scanned::Notice(_) => {}
                Scanned::Result(Ok((uses_extensions, is_fedora))) => {
                    survey = Survey {
                        uses_extensions,
                        is_fedora: survey.is_fedora || is_fedora,
                    };
                    seen += 1;
                }
                Scanned::Result(Err(error)) => {
                    failure = error.into_findings().err().or(failure.take())
                }
            }
            if survey.uses_extensions || seen == SAMPLE {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        },
    )?;
    // One unreadable folder need not stop a write, but a root of which nothing is known does.
    failure.filter(|_| seen == 0).map_or(Ok(survey), Err)
}
