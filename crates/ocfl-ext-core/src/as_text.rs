//! The types that serde sees as the text which they display as and parse from.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::date::{DateOrder, IsoDate};
use crate::json::{KeyPath, Pointer};
use crate::{Algorithm, Digest, ObjectId, Severity, Shard, StoragePath, VersionName, Versions};

macro_rules! as_text {
    ($($name:ty: |$value:ident| $text:expr;)+) => {$(
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let $value = self;
                serializer.collect_str(&$text)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
            }
        }
    )+};
}

as_text! {
    Algorithm: |algorithm| algorithm;
    DateOrder: |order| order;
    Digest: |digest| format_args!("{digest:#}");
    IsoDate: |date| date;
    KeyPath: |path| path;
    ObjectId: |id| id;
    Pointer: |pointer| pointer;
    Severity: |severity| severity;
    Shard: |shard| shard;
    StoragePath: |path| path;
    VersionName: |version| version;
    Versions: |versions| versions;
}
