//! The name of an entry, and what it says about whether the entry is needed.

use std::fmt;

use ocfl_ext_core::StoragePath;
use ocfl_ext_core::json::MAX_BYTES;

use crate::PackErrorKind;
use crate::error::Fault;

pub(crate) const EXTENSIONS: &[u8] = b"extensions";
pub(crate) const INVENTORY: &[u8] = b"inventory.json";

/// For the files that are read as streams: inventories and the documentation of packaging formats.
const MAX_STREAMED_BYTES: u32 = 1 << 30;

/// The segments of a path, without the empty ones and `.`. They need not be UTF-8.
#[derive(Debug)]
pub(crate) struct EntryPath<'a> {
    pub segments: Vec<&'a [u8]>,
}

impl<'a> EntryPath<'a> {
    pub fn parse(name: &'a [u8]) -> Result<Self, Fault> {
        let path = Self::split(name);
        let is_absolute = name.starts_with(b"/") && !path.segments.is_empty();
        if is_absolute || path.segments.contains(&&b".."[..]) {
            let message = format!(
                "the entry \"{}\" leads outside the archive; pack the root again, with relative paths",
                String::from_utf8_lossy(name)
            );
            return Err(Fault::new(PackErrorKind::UnsafeEntry, message));
        }
        if name.contains(&0) {
            return Err(Fault::damaged(format!("the name \"{path}\" has a NUL")));
        }
        Ok(path)
    }

    pub fn of(path: &'a StoragePath) -> Self {
        Self::split(path.as_str().as_bytes())
    }

    pub fn split(name: &'a [u8]) -> Self {
        let mut segments = Vec::with_capacity(12);
        for segment in name.split(|byte| *byte == b'/') {
            if !matches!(segment, b"" | b".") {
                segments.push(segment);
            }
        }
        Self { segments }
    }

    pub fn name(&self) -> &[u8] {
        self.segments.last().copied().unwrap_or_default()
    }

    /// Whether any segment is named like a version folder.
    pub fn may_be_in_version(&self) -> bool {
        self.segments.iter().any(|segment| is_version(segment))
    }

    /// Whether nothing reads this entry, wherever the objects turn out to be.
    ///
    /// Entries come in any order, and a layout may name a folder `v1`, so the path alone does not
    /// show what is content. Below such a name we therefore still keep what an object there would need.
    pub fn is_never_read(&self) -> bool {
        // The top may be a wrapping folder, with the root's own files in it.
        if self.segments.len() <= 2 || !self.may_be_in_version() {
            return false;
        }
        // The documentation of a format may have any path.
        if self.segments[..2].contains(&EXTENSIONS) {
            return false;
        }
        let name = self.name();
        let shows_object = name.starts_with(b"0=") || name.eq_ignore_ascii_case(INVENTORY);
        let is_record = |segment: &&[u8]| matches!(*segment, EXTENSIONS | b"logs");
        let is_content = |pair: &[&[u8]]| is_version(pair[0]) && pair[1] == b"content";
        let may_be_record =
            self.segments.iter().any(is_record) && !self.segments.windows(2).any(is_content);
        !shows_object && !may_be_record
    }

    /// The largest file that is of use here.
    pub fn size_limit(&self) -> u32 {
        if self.name() == INVENTORY || self.segments.contains(&&b"packaging_formats"[..]) {
            MAX_STREAMED_BYTES
        } else {
            MAX_BYTES as u32
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.segments.join(&b'/')
    }
}

impl fmt::Display for EntryPath<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&String::from_utf8_lossy(&self.to_bytes()))
    }
}

pub(crate) fn is_version(name: &[u8]) -> bool {
    match name {
        [b'v', digits @ ..] => !digits.is_empty() && digits.iter().all(u8::is_ascii_digit),
        _ => false,
    }
}

pub(crate) fn declares_object(name: &[u8]) -> bool {
    matches!(name, b"0=ocfl_object_1.1" | b"0=ocfl_object_1.0")
}

pub(crate) fn declares_root(name: &[u8]) -> bool {
    matches!(name, b"0=ocfl_1.1" | b"0=ocfl_1.0")
}
