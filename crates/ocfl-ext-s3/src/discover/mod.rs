//! Finds objects by listing keys.
//!
//! A [`Range`] of keys is listed one page after another. To list in parallel, [`split`] cuts a long
//! range between folders, and [`shard`] makes a range of each folder that a shard has.
//! All that is done only on a store that passes the [`probe`]. Core walks any other, folder by folder.

mod folders;
pub(crate) mod probe;
mod range;
mod shard;
mod split;

use std::iter;

use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{Discovered, Discovery, DiscoveryPart, DiscoveryScope};

use self::range::Range;
use crate::S3Storage;

/// The keys in one response of S3.
const PAGE: usize = 1000;

pub(crate) fn in_one_piece(storage: &S3Storage) -> Option<Discovery<'static>> {
    match probe::lists_like_aws(storage) {
        Ok(true) => {}
        Ok(false) => return None,
        Err(error) => return Some(Box::new(iter::once(Err(error)))),
    }
    let mut range = Range::new(storage, DiscoveryScope::default(), StoragePath::root());
    let pages = iter::from_fn(move || (!range.is_done()).then(|| range.read_page()));
    Some(Box::new(pages.flat_map(|page| match page {
        Ok(objects) => objects.into_iter().map(Ok).collect(),
        Err(error) => vec![Err(error)],
    })))
}

pub(crate) fn first_part(storage: &S3Storage, scope: DiscoveryScope) -> Option<DiscoveryPart> {
    match probe::lists_like_aws(storage) {
        Ok(true) => {}
        Ok(false) => return None,
        Err(error) => return Some(DiscoveryPart::new(String::new(), |_| vec![Err(error)])),
    }
    let whole = Range::new(storage, scope, StoragePath::root());
    Some(match scope.shard_depth() {
        Some(depth) => shard::part(whole, depth),
        None => split::part(whole),
    })
}

/// `0` follows `/`, so `folder0` comes after every key in `folder/` and before any later object.
fn past(folder: &StoragePath) -> StoragePath {
    format!("{folder}0").parse().unwrap_or_default()
}

fn revealed_by(file: &StoragePath) -> Option<Discovered> {
    Discovered::from_file(file).or_else(|| Discovered::from_root_declaration(file))
}

/// What puts a part for `range` in its place. As keys, `a-b/` comes before `a/`.
fn start_of(range: &Range) -> String {
    if range.position == range.folder {
        range.folder.to_prefix()
    } else {
        range.position.as_str().to_owned()
    }
}
