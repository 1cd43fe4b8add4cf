//! Layout 0011, which cleans the id of troublesome characters and uses it as the path.

use std::iter;

use super::{Parameters, folders};
use crate::{Algorithm, ParseError};

#[derive(Clone, Debug)]
pub(super) struct CleanPath {
    encode: bool,
    max_segment: usize,
    max_path: usize,
    replacement: String,
    space_replacement: String,
    fallback_algorithm: Algorithm,
    fallback_folder: String,
    fallback_tuples: usize,
    fallback_tuple_size: usize,
}

/// How the folders of a fallback path are cut from the digest.
#[derive(Clone, Copy)]
pub(super) enum FallbackTuples {
    /// One after the other, as the specification's prose says.
    Adjacent,
    /// Each one digit further than the last, as the code in the specification does.
    Overlapping,
}

impl CleanPath {
    pub fn new(config: &Parameters<'_>) -> Result<Self, ParseError> {
        let layout = Self {
            encode: config.flag("encodeUTF")?,
            max_segment: config.integer("maxPathSegmentLen", 127, 1..=usize::MAX)?,
            max_path: config.integer("maxPathnameLen", 32000, 1..=usize::MAX)?,
            replacement: config.text("replacementString", "_")?.to_owned(),
            space_replacement: config.text("whitespaceReplacementString", " ")?.to_owned(),
            fallback_algorithm: config.text("fallbackDigestAlgorithm", "md5")?.parse()?,
            fallback_folder: config.text("fallbackFolder", "fallback")?.to_owned(),
            fallback_tuples: config.integer("numberOfFallbackTuples", 0, 0..=128)?,
            fallback_tuple_size: config.integer("fallbackTupleSize", 1, 1..=128)?,
        };
        if layout.fallback_tuples * layout.fallback_tuple_size
            >= layout.fallback_algorithm.hex_len()
        {
            return Err(ParseError::new(
                "the fallback tuples do not fit in the digest",
            ));
        }
        Ok(layout)
    }

    /// Lengths are in bytes, as in the implementation that the specification prints.
    pub fn path(&self, id: &str, tuples: FallbackTuples) -> String {
        let clean = |part| {
            if self.encode {
                encoded(part)
            } else {
                self.replaced(part)
            }
        };
        let parts: Vec<_> = id
            .split('/')
            .map(clean)
            .filter(|part| !part.is_empty())
            .collect();
        let path = parts.join("/");
        if path.len() > self.max_path || parts.iter().any(|part| part.len() > self.max_segment) {
            return self.fallback(id, tuples);
        }
        path
    }

    fn replaced(&self, part: &str) -> String {
        let part = part
            .replace(is_space, &self.space_replacement)
            .replace(is_dangerous, &self.replacement);
        let part = part
            .trim_start_matches([' ', '-', '~'])
            .trim_end_matches(' ');
        if only_dots(part) {
            part.replacen('.', &self.replacement, 1)
        } else {
            part.to_owned()
        }
    }

    fn fallback(&self, id: &str, tuples: FallbackTuples) -> String {
        let digest = self.fallback_algorithm.digest(id.as_bytes()).to_string();
        let size = self.fallback_tuple_size;
        let step = match tuples {
            FallbackTuples::Adjacent => size,
            FallbackTuples::Overlapping => 1,
        };
        let tuple = |index| format!("{}/", &digest[index * step..][..size]);
        let tuples: String = (0..self.fallback_tuples).map(tuple).collect();
        let rest = folders(
            &digest,
            iter::repeat_n(self.max_segment, digest.len().div_ceil(self.max_segment)),
        );
        format!("{}/{tuples}{rest}", self.fallback_folder.trim_matches('/'))
            .trim_matches('/')
            .to_owned()
    }
}

fn encoded(part: &str) -> String {
    let looks_encoded = |rest: &str| {
        rest.strip_prefix("=u")
            .and_then(|rest| rest.get(..4))
            .is_some_and(|code| code.bytes().all(|b| b.is_ascii_hexdigit()))
    };
    let encode = |(at, c): (usize, char)| {
        // The procedure does not mention a leading tilde, but the specification's examples encode it.
        let leading = at == 0 && (c == '~' || only_dots(part));
        if leading || is_space(c) || is_dangerous(c) || looks_encoded(&part[at..]) {
            format!("=u{:04X}", u32::from(c))
        } else {
            c.to_string()
        }
    };
    part.char_indices().map(encode).collect()
}

fn only_dots(part: &str) -> bool {
    part.bytes().all(|byte| byte == b'.')
}

fn is_space(c: char) -> bool {
    matches!(u32::from(c), 0x09..=0x0d | 0x20 | 0x85 | 0xa0 | 0x1680 | 0x2000..=0x200f | 0x2028 | 0x2029 | 0x202f | 0x205f | 0x3000)
}

fn is_dangerous(c: char) -> bool {
    c.is_ascii_control() || "*?:[]\"<>|(){}&'!;#@".contains(c)
}
