//! The folders in one folder, a page at a time and without the keys in them.

use object_store::list::PaginatedListOptions;
use ocfl_ext_core::StoragePath;

use super::revealed_by;
use crate::S3Storage;

pub(super) struct Folders {
    storage: S3Storage,
    parent: StoragePath,
    /// `None` after the last page.
    next: Option<PaginatedListOptions>,
}

impl Folders {
    /// Those in `parent`, from the one that has the key `after`.
    pub fn new(storage: &S3Storage, parent: StoragePath, after: &StoragePath) -> Self {
        let offset = if *after == parent {
            None
        } else {
            storage.key(after).ok()
        };
        let first = PaginatedListOptions {
            offset: offset.map(String::from),
            delimiter: Some("/".into()),
            ..Default::default()
        };
        Self {
            storage: storage.clone(),
            parent,
            next: Some(first),
        }
    }

    pub fn has_more(&self) -> bool {
        self.next.is_some()
    }

    pub fn stop(&mut self) {
        self.next = None;
    }

    /// The next folders, in the order of their keys. `None` ends the listing: the parent is an
    /// object or a storage root, or the request failed. Listing its keys will tell which.
    pub fn next_page(&mut self) -> Option<Vec<StoragePath>> {
        let options = self.next.take()?;
        let key = self.storage.key(&self.parent).ok()?;
        let page = self.storage.list_page(&self.parent, &key, &options).ok()?;
        for file in &page.result.objects {
            let path = self.storage.path_of(&file.location);
            if path.as_ref().and_then(revealed_by).is_some() {
                return None;
            }
        }
        if page.page_token.is_some() && page.page_token != options.page_token {
            self.next = Some(PaginatedListOptions {
                page_token: page.page_token,
                ..options
            });
        }
        let keys = page.result.common_prefixes.iter();
        let mut folders = Vec::from_iter(keys.filter_map(|key| self.storage.path_of(key)));
        folders.sort_by_cached_key(StoragePath::to_prefix);
        Some(folders)
    }
}
