//! Reading without a lock, and never mistaking another process's write for damage.

use crate::storage::StorageError;
use crate::{Checked, Code, Finding, Result, StoragePath, codes};

/// A fault that comes out the same this often in a row is no passing state.
const CONFIRMATIONS: usize = 3;
const MOST_READINGS: usize = 200;

/// What a write in progress can look like.
static PASSING: [&Code; 4] = [
    &codes::FILE_MISSING,
    &codes::SIDECAR_MISSING,
    &codes::SIDECAR_MISMATCH,
    &codes::SIDECAR_ALGORITHM,
];

/// Which reading [`read_until_stable`] asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// What the caller already has, such as an object's inventory, may be used.
    First,
    /// Everything must be read afresh.
    Repeated,
}

/// Repeats `read` while it meets a conflict, or reports a missing file, a sidecar fault or one of
/// `also` that has not yet come out the same three times in a row. Errors that are findings become findings.
///
/// # Errors
/// Those of `read`, and a conflict if the files never hold still.
pub fn read_until_stable<T>(
    also: &[&Code],
    mut read: impl FnMut(Reading) -> Result<Checked<T>>,
) -> Result<Checked<T>> {
    let may_pass =
        |finding: &&Finding| PASSING.contains(&finding.code()) || also.contains(&finding.code());
    let mut previous = Vec::new();
    let mut times_seen = 0;
    for count in 0..MOST_READINGS {
        let checked = match read(if count == 0 {
            Reading::First
        } else {
            Reading::Repeated
        }) {
            Ok(checked) => checked,
            Err(error) if error.is_conflict() => {
                previous.clear();
                continue;
            }
            Err(error) => return Ok(Checked::none(error.into_findings()?)),
        };
        let transient: Vec<_> = checked.findings.iter().filter(may_pass).cloned().collect();
        times_seen = if transient == previous {
            times_seen + 1
        } else {
            1
        };
        if transient.is_empty() || times_seen == CONFIRMATIONS {
            return Ok(checked);
        }
        previous = transient;
    }
    Err(StorageError::conflict(&StoragePath::root()).into())
}

/// Calls [`read_until_stable`], and passes `true` for [`Reading::First`].
///
/// # Errors
/// Those of `observe`, and a conflict if the files never hold still.
pub fn observe<T>(
    also: &[&Code],
    mut observe: impl FnMut(bool) -> Result<Checked<T>>,
) -> Result<Checked<T>> {
    read_until_stable(also, |reading| observe(reading == Reading::First))
}
