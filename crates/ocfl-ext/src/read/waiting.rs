//! What readers make of a version whose properties are still waiting.

use ocfl_ext_core::{Checked, Error, Object, Result, VersionName};

use crate::version_properties::{EXTENSION, VersionProperties, Waiting, codes};

/// An object without a properties file has no properties, unless some wait for one of `versions`.
pub(super) fn require_recorded(
    waiting: &Waiting,
    object: &Object,
    versions: &[VersionName],
) -> Result<()> {
    let mut new = waiting.new_versions(object.inventory()).iter();
    match new.find(|version| versions.contains(version)) {
        Some(version) if !object.extension(EXTENSION)?.is_in_use() => {
            Err(Error::Damaged(vec![waiting.finding_for(*version)]))
        }
        _ => Ok(()),
    }
}

/// Reports each new version without an entry as waiting, and not as one to sync or to fill.
pub(super) fn explain(
    waiting: &Waiting,
    object: &Object,
    checked: &mut Checked<VersionProperties>,
) {
    for &version in waiting.new_versions(object.inventory()) {
        let mut recorded = checked.value.iter().flat_map(VersionProperties::iter);
        if recorded.any(|(other, _)| other == version) {
            continue;
        }
        checked.findings.retain(|finding| {
            let is_missing_entry =
                *finding.code() == codes::MISSING_ENTRY && finding.version() == Some(version);
            !is_missing_entry && *finding.code() != codes::NO_PROPERTIES
        });
        checked.findings.push(waiting.finding_for(version));
    }
}
