//! The steps from an id to the names of folders that several layouts share.

use std::fmt::Write;

/// Cuts folder names of the given sizes from the start of `text`, each followed by `/`.
pub(super) fn folders(text: &str, sizes: impl Iterator<Item = usize>) -> String {
    let mut chars = text.chars();
    // The caller appends a name that is often as long as `text`.
    let mut path = String::with_capacity(2 * text.len());
    for size in sizes {
        path.extend(chars.by_ref().take(size));
        path.push('/');
    }
    path
}

pub(super) fn printable_ascii(id: &str) -> Option<&str> {
    id.bytes()
        .all(|byte| (0x20..=0x7f).contains(&byte))
        .then_some(id)
}

/// What follows the last `delimiter`, whatever its case; `None` if nothing does.
pub(super) fn omit_prefix<'a>(id: &'a str, delimiter: &str) -> Option<&'a str> {
    let after = |(at, _): (usize, char)| {
        let mut rest = id[at..].chars();
        let same = |wanted: char| {
            rest.next()
                .is_some_and(|c| c.to_lowercase().eq(wanted.to_lowercase()))
        };
        delimiter.chars().all(same).then_some(rest.as_str())
    };
    Some(id.char_indices().rev().find_map(after).unwrap_or(id)).filter(|rest| !rest.is_empty())
}

/// What follows the last of any of `delimiters`, ignoring one that ends the id.
pub(super) fn omit_any_prefix<'a>(id: &'a str, delimiters: &[String]) -> &'a str {
    let searched = &id[..id.char_indices().last().map_or(0, |(at, _)| at)];
    let ends = delimiters
        .iter()
        .filter_map(|delimiter| Some(searched.rfind(delimiter)? + delimiter.len()));
    &id[ends.max().unwrap_or(0)..]
}

/// Escapes all but letters, digits and the characters in `kept`.
pub(super) fn percent_encode(id: &str, kept: &str) -> String {
    let mut encoded = String::with_capacity(2 * id.len());
    for byte in id.bytes() {
        if byte.is_ascii_alphanumeric() || kept.as_bytes().contains(&byte) {
            encoded.push(char::from(byte));
        } else {
            let _ = write!(encoded, "%{byte:02x}");
        }
    }
    encoded
}

/// Cuts a percent-encoded id to 100 characters, and then adds its digest to keep it unique.
pub(super) fn shortened(name: String, digest: &str) -> String {
    match name.get(..100) {
        Some(start) if name.len() > 100 => format!("{start}-{digest}"),
        _ => name,
    }
}
