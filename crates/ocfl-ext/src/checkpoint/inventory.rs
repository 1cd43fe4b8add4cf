//! A digest for each version of an inventory.
//!
//! A client that adds a version writes the whole inventory anew, in its own order and spelling. So
//! the digest of a version is of what the inventory says about it, and not of those bytes.

use std::borrow::Cow;
use std::collections::BTreeMap;

use ocfl_ext_core::date::IsoDate;
use ocfl_ext_core::{Inventory, VersionName};
use serde::{Deserialize, Serialize};

use super::line::ShortDigest;

/// It borrows from the inventory, unless it has an escape.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// The paths for each digest.
type Paths<'a> = BTreeMap<Text<'a>, Vec<Text<'a>>>;

#[derive(Deserialize)]
struct Parts<'a> {
    #[serde(borrow, default)]
    manifest: Paths<'a>,
    #[serde(borrow)]
    versions: BTreeMap<VersionName, Version<'a>>,
}

#[derive(Deserialize)]
struct Version<'a> {
    #[serde(borrow)]
    message: Option<Text<'a>>,
    #[serde(borrow)]
    user: Option<User<'a>>,
    #[serde(borrow, default)]
    state: Paths<'a>,
}

#[derive(Deserialize)]
struct User<'a> {
    #[serde(borrow)]
    name: Option<Text<'a>>,
    #[serde(borrow)]
    address: Option<Text<'a>>,
}

/// `summary` was read from `bytes`. If they are no valid inventory, each version has the digest of them all.
pub(super) fn version_digests(summary: &Inventory, bytes: &[u8]) -> Vec<ShortDigest> {
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let Ok(parts) = serde_json::from_slice::<Parts<'_>>(json) else {
        return vec![ShortDigest::of(bytes); summary.versions().len()];
    };
    let content = by_path(&parts.manifest);
    let mut digests = Vec::new();
    let mut text = Vec::with_capacity(4 << 10);
    for (&name, version) in &parts.versions {
        let folder = format!("{name}/");
        let own = &content[content.partition_point(|(path, _)| *path < folder.as_str())..];
        let own = &own[..own.partition_point(|(path, _)| path.starts_with(&folder))];
        let user = version.user.as_ref();
        let facts = (
            to_the_second(summary.created(name).unwrap_or_default()),
            &version.message,
            user.and_then(|user| user.name.as_ref()),
            user.and_then(|user| user.address.as_ref()),
            by_path(&version.state),
            own,
        );
        text.clear();
        serde_json::to_writer(&mut text, &facts).unwrap_or_default();
        digests.push(ShortDigest::of(&text));
    }
    digests
}

/// Each path with its digest in lower case, sorted.
fn by_path<'a>(paths: &'a Paths<'_>) -> Vec<(&'a str, String)> {
    let mut pairs = Vec::new();
    for (Text(digest), paths) in paths {
        pairs.extend(
            paths
                .iter()
                .map(|Text(path)| (&**path, digest.to_ascii_lowercase())),
        );
    }
    pairs.sort_unstable();
    pairs
}

/// Clients change the zone of an earlier version's time, and drop decimals.
fn to_the_second(created: &str) -> String {
    match created.parse::<IsoDate>() {
        Ok(time) => format!("{:.19}", time.in_utc().to_string()),
        Err(_) => created.to_owned(),
    }
}
