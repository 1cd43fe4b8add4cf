//! Storage layouts: where the object with a given id lives.

mod clean_path;
mod clients;
pub(crate) mod declared;
mod names;
mod parameters;

use clean_path::{CleanPath, FallbackTuples};
use names::{folders, omit_any_prefix, omit_prefix, percent_encode, printable_ascii, shortened};
use parameters::Parameters;

use crate::json::Map;
use crate::{Algorithm, ObjectId, ParseError, StoragePath};

/// One of the layout extensions 0002, 0003, 0004, 0006, 0007, 0010, 0011 and 0012, with its parameters.
#[derive(Clone, Debug)]
pub struct Layout(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Flat,
    FlatOmitPrefix {
        delimiter: String,
    },
    Hashed {
        tuples: HashTuples,
        short_root: bool,
    },
    HashAndId {
        tuples: HashTuples,
        delimiters: Vec<String>,
    },
    Tuples {
        delimiter: String,
        tuples: IdTuples,
    },
    Differential {
        delimiter: String,
        sizes: Vec<usize>,
        id_as_root: bool,
    },
    CleanPath(CleanPath),
}

#[derive(Clone, Debug)]
struct HashTuples {
    algorithm: Algorithm,
    size: usize,
    count: usize,
}

#[derive(Clone, Copy, Debug)]
struct IdTuples {
    size: usize,
    count: usize,
    pad_left: bool,
    reverse: bool,
}

impl Layout {
    /// The layout extension `name`, configured by the content of its `config.json`.
    ///
    /// # Errors
    /// If the name is unknown, or a parameter breaks the layout's specification.
    pub fn new(name: &str, config: &Map) -> Result<Self, ParseError> {
        let config = Parameters(config);
        Ok(Self(match name {
            "0002-flat-direct-storage-layout" => Kind::Flat,
            "0003-hash-and-id-n-tuple-storage-layout" => Kind::HashAndId {
                tuples: HashTuples::new(&config)?,
                delimiters: Vec::new(),
            },
            "0004-hashed-n-tuple-storage-layout" => {
                let (tuples, short_root) =
                    (HashTuples::new(&config)?, config.flag("shortObjectRoot")?);
                if short_root && tuples.size * tuples.count == tuples.algorithm.hex_len() {
                    return Err(ParseError::new(
                        "shortObjectRoot leaves no digits for the object's folder",
                    ));
                }
                Kind::Hashed { tuples, short_root }
            }
            "0006-flat-omit-prefix-storage-layout" => Kind::FlatOmitPrefix {
                delimiter: config.delimiter("")?,
            },
            "0007-n-tuple-omit-prefix-storage-layout" => Kind::Tuples {
                delimiter: config.delimiter(":")?,
                tuples: IdTuples {
                    size: config.integer("tupleSize", 3, 1..=32)?,
                    count: config.integer("numberOfTuples", 3, 1..=32)?,
                    pad_left: match config.text("zeroPadding", "left")? {
                        "left" => true,
                        "right" => false,
                        _ => return Err(ParseError::new("zeroPadding must be left or right")),
                    },
                    reverse: config.flag("reverseObjectRoot")?,
                },
            },
            "0010-differential-n-tuple-omit-prefix-storage-layout" => Kind::Differential {
                delimiter: config.delimiter(":")?,
                sizes: config
                    .sizes("tupleSegmentSizes")?
                    .unwrap_or_else(|| vec![2, 3, 2, 4]),
                id_as_root: config.flag("fullIdentifierAsObjectRoot")?,
            },
            "0011-direct-clean-path-layout" => Kind::CleanPath(CleanPath::new(&config)?),
            "0012-hash-and-no-prefix-id-n-tuple-storage-layout" => Kind::HashAndId {
                tuples: HashTuples::new(&config)?,
                delimiters: config.texts("delimiters")?,
            },
            _ => return Err(ParseError::new(format!("\"{name}\" is not a known layout"))),
        }))
    }

    /// The folder of the object with this id; `None` if the layout has no place for it within the root.
    pub fn path(&self, id: &ObjectId) -> Option<StoragePath> {
        let id = id.as_str();
        let path = match &self.0 {
            Kind::Flat => id.to_owned(),
            Kind::FlatOmitPrefix { delimiter } => omit_prefix(id, delimiter)?.to_owned(),
            Kind::Hashed { tuples, short_root } => {
                let (folders, digest) = tuples.split(id);
                folders
                    + &digest[if *short_root {
                        tuples.size * tuples.count
                    } else {
                        0
                    }..]
            }
            Kind::HashAndId { tuples, delimiters } => {
                let id = omit_any_prefix(id, delimiters);
                let (folders, digest) = tuples.split(id);
                folders + &shortened(percent_encode(id, "-_"), &digest)
            }
            Kind::Tuples { delimiter, tuples } => {
                tuples.path(omit_prefix(printable_ascii(id)?, delimiter)?)
            }
            Kind::Differential {
                delimiter,
                sizes,
                id_as_root,
            } => {
                let id = omit_prefix(printable_ascii(id)?, delimiter)
                    .filter(|id| id.len() == sizes.iter().sum::<usize>())?;
                let folders = folders(id, sizes.iter().copied());
                if *id_as_root {
                    folders + id
                } else {
                    folders.strip_suffix('/')?.to_owned()
                }
            }
            Kind::CleanPath(clean) => clean.path(id, FallbackTuples::Adjacent),
        };
        StoragePath::root().join(&path).ok()
    }

    /// Whether all clients agree on the place of `id`. The prose and the code in the specification
    /// of layout 0011 differ on `=`, and on whether lengths are in bytes or characters.
    pub(crate) fn is_certain_of(&self, id: &ObjectId) -> bool {
        !matches!(self.0, Kind::CleanPath(_))
            || (id.as_str().is_ascii() && !id.as_str().contains('='))
    }

    /// Whether every object lies at the same depth whatever its id, so that no id leads into another object.
    pub(crate) fn has_fixed_depth(&self) -> bool {
        matches!(self.0, Kind::Hashed { .. } | Kind::HashAndId { .. })
    }
}

impl HashTuples {
    fn new(config: &Parameters<'_>) -> Result<Self, ParseError> {
        let algorithm: Algorithm = config.text("digestAlgorithm", "sha256")?.parse()?;
        let (size, count) = (
            config.integer("tupleSize", 3, 0..=32)?,
            config.integer("numberOfTuples", 3, 0..=32)?,
        );
        if (size == 0) != (count == 0) || size * count > algorithm.hex_len() {
            return Err(ParseError::new(
                "tupleSize and numberOfTuples must be 0 together, and fit in the digest",
            ));
        }
        Ok(Self {
            algorithm,
            size,
            count,
        })
    }

    /// The tuple folders and the whole digest.
    fn split(&self, id: &str) -> (String, String) {
        let digest = self.algorithm.digest(id.as_bytes()).to_string();
        (
            folders(&digest, std::iter::repeat_n(self.size, self.count)),
            digest,
        )
    }
}

impl IdTuples {
    /// `id` is without its prefix.
    fn path(self, id: &str) -> String {
        let width = self.size * self.count;
        let padded = if self.pad_left {
            format!("{id:0>width$}")
        } else {
            format!("{id:0<width$}")
        };
        let padded = if self.reverse {
            padded.chars().rev().collect()
        } else {
            padded
        };
        folders(&padded, std::iter::repeat_n(self.size, self.count)) + id
    }
}
