//! The four facts that we need from an inventory, read without building the rest.

use std::borrow::Cow;
use std::cell::RefCell;
use std::fmt;
use std::io::{self, BufReader, Read};

use serde::de::{self, Deserialize, Deserializer, IgnoredAny, MapAccess, Visitor};

use crate::{Algorithm, Error, ObjectId, ParseError, Result, VersionName, Versions};

/// Larger inventories are streamed, which is slower but takes no memory.
const BUFFERED: usize = 8 << 20;

/// The id, digest algorithm and version names of an object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inventory {
    id: ObjectId,
    algorithm: Algorithm,
    head: VersionName,
    versions: Vec<VersionName>,
}

impl Inventory {
    /// Reads an `inventory.json` of any size in bounded memory.
    ///
    /// # Errors
    /// The outer error is a failure of `reader`. The inner one says why the text is no inventory.
    pub fn read(reader: &mut dyn Read) -> io::Result<Result<Self, ParseError>> {
        thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
        let mut buffer = BUFFER.take();
        let filled = crate::storage::fill(reader, &mut buffer, BUFFERED)?;
        let text = &buffer[..filled];
        let text = text.strip_prefix(crate::json::BOM).unwrap_or(text);
        let parsed = if filled < BUFFERED {
            serde_json::from_slice::<Summary>(text)
        } else {
            serde_json::from_reader(BufReader::with_capacity(1 << 16, text.chain(reader)))
        };
        BUFFER.set(buffer);
        match parsed {
            Ok(summary) => Ok(Ok(summary.0)),
            Err(error) if error.is_io() => Err(error.into()),
            Err(error) => Ok(Err(ParseError::new(error.to_string()))),
        }
    }

    /// The id of the object.
    pub fn id(&self) -> &ObjectId {
        &self.id
    }

    /// The `digestAlgorithm`.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The newest version.
    pub fn head(&self) -> VersionName {
        self.head
    }

    /// Every version, oldest first; never empty.
    pub fn versions(&self) -> &[VersionName] {
        &self.versions
    }

    /// The versions that `wanted` means, named as this inventory names them.
    ///
    /// # Errors
    /// [`Error::VersionNotFound`].
    pub fn select(&self, wanted: Versions) -> Result<&[VersionName]> {
        let version = match wanted {
            Versions::All => return Ok(&self.versions),
            Versions::Head => self.head,
            Versions::One(version) => version,
        };
        match self.versions.binary_search_by_key(&version.number(), |name| name.number()) {
            Ok(index) => Ok(&self.versions[index..=index]),
            Err(_) => {
                Err(Error::VersionNotFound { object: self.id.clone(), version, head: self.head })
            }
        }
    }
}

/// Keeps serde out of [`Inventory`]'s public traits.
struct Summary(Inventory);

struct VersionNames(Vec<VersionName>);

/// A string that is borrowed from the input where it can be.
struct Text<'de>(Cow<'de, str>);

impl<'de> Deserialize<'de> for Text<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct TextVisitor;
        impl<'de> Visitor<'de> for TextVisitor {
            type Value = Text<'de>;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string")
            }
            fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Text<'de>, E> {
                Ok(Text(text.into()))
            }
            fn visit_str<E>(self, text: &str) -> Result<Text<'de>, E> {
                Ok(Text(text.to_owned().into()))
            }
        }
        deserializer.deserialize_str(TextVisitor)
    }
}

impl<'de> Deserialize<'de> for VersionNames {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(VersionNames(Vec::new()))
    }
}

impl<'de> Visitor<'de> for VersionNames {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of versions")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Text(name), IgnoredAny)) = map.next_entry()? {
            self.0.push(name.parse().map_err(de::Error::custom)?);
        }
        self.0.sort_unstable();
        match self.0.windows(2).find(|pair| pair[0].number() == pair[1].number()) {
            Some(pair) => Err(de::Error::custom(format!("version {} is listed twice", pair[0]))),
            None => Ok(self),
        }
    }
}

impl<'de> Deserialize<'de> for Summary {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(SummaryVisitor)
    }
}

struct SummaryVisitor;

impl<'de> Visitor<'de> for SummaryVisitor {
    type Value = Summary;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an inventory object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Summary, A::Error> {
        use de::Error as _;
        let (mut id, mut head, mut algorithm, mut versions) = (None, None, None, None);
        while let Some(Text(key)) = map.next_key()? {
            let repeated = match &*key {
                "id" => id.replace(map.next_value::<Text>()?.0).is_some(),
                "head" => head.replace(map.next_value::<Text>()?.0).is_some(),
                "digestAlgorithm" => algorithm.replace(map.next_value::<Text>()?.0).is_some(),
                "versions" => versions.replace(map.next_value::<VersionNames>()?.0).is_some(),
                _ => map.next_value().map(|IgnoredAny| false)?,
            };
            if repeated {
                return Err(A::Error::custom(format!("duplicate key \"{key}\"")));
            }
        }
        let missing = A::Error::missing_field;
        let id = id.filter(|id| !id.is_empty()).ok_or_else(|| missing("id"))?.into_owned().into();
        let head = head.ok_or_else(|| missing("head"))?.parse().map_err(A::Error::custom)?;
        let algorithm = algorithm
            .ok_or_else(|| missing("digestAlgorithm"))?
            .parse()
            .map_err(A::Error::custom)?;
        let versions = versions.ok_or_else(|| missing("versions"))?;
        if versions.last() != Some(&head) {
            return Err(A::Error::custom(format!(
                "the head {head} is not the newest of the listed versions"
            )));
        }
        Ok(Summary(Inventory { id, algorithm, head, versions }))
    }
}
