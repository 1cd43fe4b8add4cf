//! Finds the objects in a range of keys, which come in byte order.
//!
//! Within an object that order is: declaration, `extensions/`, inventory, version folders. So an
//! object is known, extension files and all, before its content starts, and when a page ends
//! within that content the listing jumps to the end of the object.
//!
//! A storage root within the root is skipped too, but its declaration `0=ocfl_1.1` sorts after
//! folders such as `0a1`. So the objects of a page are held back until the page is read, and when
//! a page ends before the place of a declaration, the store is asked whether there is one.

mod by_folders;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use object_store::ObjectMeta;
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{
    Discovered, DiscoveryScope, Entries, EntryKind, Storage, StorageError, StorageErrorKind, Tags,
};

use super::{PAGE, past, revealed_by};
use crate::S3Storage;
use crate::client::Verb;
use crate::failure::Failure;
use crate::storage::RECONNECTS;

const OUT_OF_ORDER: &str =
    "the store lists this key out of byte order, so the listing may have left objects out";

type Keys = BoxStream<'static, object_store::Result<ObjectMeta>>;

enum Next {
    /// A new listing, from the position.
    Start,
    Continue(Keys),
    Done,
}

/// The keys in `folder` after one and up to another. Neither end lies within an object.
pub(super) struct Range {
    pub storage: S3Storage,
    pub scope: DiscoveryScope,
    pub folder: StoragePath,
    /// The key that was last taken in or jumped to; the root stands for the start.
    pub position: StoragePath,
    pub until: Option<StoragePath>,
    pub keys_taken: usize,
    next: Next,
    current: Option<Discovered>,
    ready: Vec<Discovered>,
    /// Every object before this key has been handed out.
    reported: StoragePath,
    /// How often the listing has broken off since then.
    reconnects: usize,
    /// The folders around the last key that are known to be no storage roots.
    plain_folders: Vec<StoragePath>,
}

impl Range {
    /// All of `folder`, which lies in no other storage root.
    pub fn new(storage: &S3Storage, scope: DiscoveryScope, folder: StoragePath) -> Self {
        Self {
            storage: storage.clone(),
            scope,
            position: folder.clone(),
            until: (!folder.is_root()).then(|| past(&folder)),
            keys_taken: 0,
            next: Next::Start,
            current: None,
            ready: Vec::new(),
            reported: folder.clone(),
            reconnects: 0,
            plain_folders: folder.folders_above().collect(),
            folder,
        }
    }

    /// Returns what comes up to `boundary`, and keeps the rest.
    pub fn split_off_start(&mut self, boundary: StoragePath) -> Self {
        let rest = Self {
            position: boundary.clone(),
            until: self.until.replace(boundary.clone()),
            plain_folders: boundary.folders_above().collect(),
            reported: boundary,
            ..Self::new(&self.storage, self.scope, self.folder.clone())
        };
        std::mem::replace(self, rest)
    }

    pub fn is_done(&self) -> bool {
        matches!(self.next, Next::Done)
    }

    /// The position, or the object that it lies in.
    pub fn place(&self) -> &StoragePath {
        match &self.current {
            Some(object) => &object.path,
            None => &self.position,
        }
    }

    /// The objects that the next page completes. After an error the range is done.
    pub fn read_page(&mut self) -> Result<Vec<Discovered>, StorageError> {
        match self.request_page()? {
            Ok((page, keys)) => self.take_page(&page, keys)?,
            Err(object_store::Error::InvalidPath { .. }) => self.step_by_folders()?,
            Err(error)
                if Failure::of(&error) == Failure::Unanswered && self.reconnects < RECONNECTS =>
            {
                self.current = None;
                self.reconnects += 1;
                self.jump_to(self.reported.clone());
            }
            Err(error) => return Err(self.storage.client.error(&self.folder, &error)),
        }
        if self.is_done() {
            self.ready.extend(self.current.take());
        }
        if let Some(last) = self.ready.last() {
            self.reported = past(&last.path);
            self.reconnects = 0;
        }
        Ok(std::mem::take(&mut self.ready))
    }

    fn request_page(
        &mut self,
    ) -> Result<object_store::Result<(Vec<ObjectMeta>, Keys)>, StorageError> {
        let next = std::mem::replace(&mut self.next, Next::Done);
        let prefix = self.storage.key(&self.folder)?;
        let after = self.storage.key(&self.position)?;
        let request = |store: std::sync::Arc<dyn object_store::ObjectStore>| async move {
            let mut keys = match next {
                Next::Continue(keys) => keys,
                _ if after == prefix => store.list(Some(&prefix)),
                _ => store.list_with_offset(Some(&prefix), &after),
            };
            let page = keys.by_ref().take(PAGE).try_collect().await?;
            Ok((page, keys))
        };
        let client = &self.storage.client;
        Ok(client.request(Verb::Read, &self.folder, request))
    }

    fn take_page(&mut self, page: &[ObjectMeta], rest: Keys) -> Result<(), StorageError> {
        for key in page {
            let Some(path) = self.storage.path_of(&key.location) else {
                continue;
            };
            if self.until.as_ref().is_some_and(|until| path > *until) {
                return Ok(());
            }
            if self.is_passed_marker(&path) {
                continue;
            }
            if path < self.position {
                return Err(StorageError::new(
                    StorageErrorKind::Other,
                    &path,
                    OUT_OF_ORDER,
                ));
            }
            self.take(&path);
            self.note_tag(&path, key);
            self.keys_taken += 1;
            self.position = path;
            if self.until.as_ref() == Some(&self.position) {
                return Ok(());
            }
        }
        if page.len() < PAGE {
            return Ok(());
        }
        let key = self.position.clone();
        self.look_ahead_for_root(&key)?;
        match self.finished_folder(&key) {
            Some(folder) => self.jump_to(past(&folder)),
            None => self.next = Next::Continue(rest),
        }
        Ok(())
    }

    /// The client reports the marker key `a/` as `a`, although it comes after `a-b/file`.
    fn is_passed_marker(&self, path: &StoragePath) -> bool {
        *path <= self.position && path.to_prefix().as_str() > self.position.as_str()
    }

    fn jump_to(&mut self, key: StoragePath) {
        if self.until.as_ref().is_none_or(|until| key < *until) {
            self.next = Next::Start;
        }
        self.position = key;
    }

    fn note_tag(&mut self, path: &StoragePath, key: &ObjectMeta) {
        if let Some(object) = &mut self.current
            && let Some(tags) = &mut object.tags
            && let Some(name) = path
                .relative_to(&object.path)
                .filter(|name| Tags::covers(name))
        {
            let tag = key.e_tag.as_deref().unwrap_or_default();
            tags.add(name, tag, (key.size, key.last_modified));
            tags.changed_at(key.last_modified.into());
        }
    }

    /// Asks for each declaration that would make `key` part of another root and is still to come.
    fn look_ahead_for_root(&mut self, key: &StoragePath) -> Result<(), StorageError> {
        let inner = self.place().clone();
        let known = std::mem::take(&mut self.plain_folders);
        for folder in inner.folders_above() {
            for declaration in Discovered::root_declarations(&folder) {
                if !known.contains(&folder)
                    && declaration > *key
                    && self.storage.exists(&declaration)?
                {
                    self.take(&declaration);
                    return Ok(());
                }
            }
            self.plain_folders.push(folder);
        }
        Ok(())
    }

    /// A folder around `key` whose remaining keys do not matter.
    fn finished_folder(&self, key: &StoragePath) -> Option<StoragePath> {
        if key.as_str().starts_with("extensions/") {
            return Some(StoragePath::root().child("extensions"));
        }
        if let Some(current) = self.current.as_ref().filter(|current| current.declared) {
            let name = key.relative_to(&current.path)?;
            let is_known = match current.tags {
                Some(_) => !Tags::covers(name),
                None => name >= "extensions0",
            };
            let outer = Discovered::file_system_folder(&current.path);
            return match outer.filter(|outer| *outer != current.path) {
                Some(outer) => Some(outer),
                None => is_known.then(|| current.path.clone()),
            };
        }
        // Until an object's declaration has had its turn, any folder may still be an object.
        let folder = Discovered::file_system_folder(key)
            .or_else(|| Some(self.current.as_ref()?.path.clone()))?;
        (key.relative_to(&folder)? > "0=ocfl_object_~").then_some(folder)
    }

    /// Takes in one key.
    fn take(&mut self, path: &StoragePath) {
        if let Some(object) = &mut self.current
            && let Some(inner) = path.relative_to(&object.path)
        {
            object.declared = object.declared
                || Discovered::from_file(path)
                    .is_some_and(|found| found.declared && found.path == object.path);
            if inner >= "logs/" {
                object.has_logs.get_or_insert(inner.starts_with("logs/"));
            }
            if let Some(listing) = &mut object.extensions
                && let Some(inner) = inner.strip_prefix("extensions/")
            {
                note_extension_key(listing, inner);
            }
            return;
        }
        self.ready.extend(self.current.take());
        if path.as_str().starts_with("extensions/") {
            return;
        }
        self.current = revealed_by(path);
        if let Some(found) = &mut self.current {
            found.extensions = found.declared.then(Vec::new);
            found.tags = (found.declared && self.scope.wants_tags()).then(Tags::default);
            if found.is_storage_root {
                self.ready
                    .retain(|object| object.path.relative_to(&found.path).is_none());
            }
        }
    }
}

/// Records `<extension>/<entry>` of a key below an object's `extensions/`.
fn note_extension_key(listing: &mut Vec<(String, Entries)>, key: &str) {
    let mut segments = key.split('/');
    let (Some(extension), Some(name)) = (segments.next(), segments.next()) else {
        return;
    };
    let kind = match segments.next() {
        Some(_) => EntryKind::Folder,
        None => EntryKind::File,
    };
    let at = match listing.iter().rposition(|(name, _)| name == extension) {
        Some(at) => at,
        None => {
            listing.push((extension.to_owned(), Vec::new()));
            listing.len() - 1
        }
    };
    let entries = &mut listing[at].1;
    match entries.binary_search_by(|(other, _)| other.as_str().cmp(name)) {
        // A marker key looks like a file until a key below it shows up.
        Ok(known) => entries[known].1 = kind,
        Err(place) => entries.insert(place, (name.to_owned(), kind)),
    }
}
