//! What readers make of a version whose properties are still waiting.

use ocfl_ext_core::{Checked, Object};

use crate::version_properties::{VersionProperties, Waiting, codes};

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
