//! Where OCFL clients put an object when they read a layout otherwise than its specification.

use super::{FallbackTuples, IdTuples, Kind, Layout, omit_prefix, percent_encode, shortened};
use crate::{ObjectId, StoragePath};

/// S3 refuses to be asked for a key of over 1,024 bytes, and a file's name comes on top of the path.
const LONGEST_PATH: usize = 900;

impl Layout {
    /// The layout's own path for `id`, and then every other one that a known client gives it.
    pub(crate) fn known_paths(&self, id: &ObjectId) -> Vec<StoragePath> {
        let mut paths = Vec::from_iter(self.path(id));
        for text in self.clients_paths(id.as_str()) {
            if let Ok(path) = StoragePath::root().join(&text)
                && text.len() <= LONGEST_PATH
                && !paths.contains(&path)
            {
                paths.push(path);
            }
        }
        paths
    }

    fn clients_paths(&self, id: &str) -> Vec<String> {
        let mut paths = Vec::new();
        match &self.0 {
            Kind::HashAndId { tuples, delimiters } if delimiters.is_empty() => {
                let (folders, digest) = tuples.split(id);
                // ocfl-java starts the escape of a character of three or four bytes with a capital.
                let name = percent_encode(id, "-_");
                let name = name.replace("%e", "%E").replace("%f", "%F");
                paths.push(format!("{folders}{}", shortened(name, &digest)));
                // ocfl-js escapes less, turns capitals into small letters, and never shortens.
                let name = percent_encode(id, "-_!~*'()");
                paths.push(format!("{folders}{}", name.to_ascii_lowercase()));
                paths.push(format!("{folders}{name}"));
                // rocfl names the folder by the digest when there are no tuples.
                if tuples.count == 0 {
                    paths.push(digest);
                }
            }
            Kind::FlatOmitPrefix { delimiter } => {
                paths.push(omit_exact_prefix(id, delimiter).to_owned());
            }
            Kind::Tuples { delimiter, tuples } => {
                // ocfl-java reverses before it pads, which puts the zeros on the other side.
                let java = IdTuples {
                    pad_left: tuples.pad_left != tuples.reverse,
                    ..*tuples
                };
                let names = [
                    omit_prefix(id, delimiter),
                    Some(omit_exact_prefix(id, delimiter)),
                ];
                for name in names.into_iter().flatten() {
                    paths.push(java.path(name));
                    paths.push(tuples.path(name));
                }
                // ocfl-go keeps a delimiter that starts the id.
                if id.starts_with(delimiter) {
                    paths.push(tuples.path(id));
                }
            }
            Kind::CleanPath(clean) => paths.push(clean.path(id, FallbackTuples::Overlapping)),
            _ => {}
        }
        paths
    }
}

/// gocfl and ocfl-go mind the delimiter's case, and so does ocfl-java if it has no capital.
fn omit_exact_prefix<'a>(id: &'a str, delimiter: &str) -> &'a str {
    id.rsplit_once(delimiter).map_or(id, |(_, rest)| rest)
}
