//! Every finding code in one list.

use ocfl_ext_core::Code;

use crate::{format_registry, property_registry, version_properties};

/// The codes of all the crates, table by table.
pub fn codes() -> impl Iterator<Item = &'static Code> {
    let tables = [
        ocfl_ext_core::codes::ALL,
        property_registry::codes::ALL,
        version_properties::codes::ALL,
        format_registry::codes::ALL,
    ];
    let codes = tables.into_iter().flatten().copied();
    #[cfg(feature = "m3")]
    let codes = codes.chain(crate::m3::CODES.iter());
    codes
}

/// The code with this id, in upper or lower case.
pub fn code(id: &str) -> Option<&'static Code> {
    codes().find(|code| code.id().eq_ignore_ascii_case(id))
}
