//! Finds objects in one flat listing of the keys, which come in byte order.
//!
//! Within an object that order is: declaration, `extensions/`, inventory, version folders. So an
//! object is known, extension files and all, before its content starts, and when a page ends
//! within that content the listing jumps to the end of the object.
//!
//! A storage root within the root is skipped too, but its declaration `0=ocfl_1.1` sorts after
//! folders such as `0a1`. So the objects of a page are held back until the page is read, and when
//! a page ends before the place of a declaration, the store is asked whether there is one.

use std::collections::VecDeque;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use object_store::ObjectMeta;
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{Discovered, Entries, EntryKind, Storage, StorageError};

use crate::S3Storage;
use crate::client::Verb;
use crate::failure::Failure;
use crate::storage::RECONNECTS;

/// The keys in one response of S3.
const PAGE: usize = 1000;

type Keys = BoxStream<'static, object_store::Result<ObjectMeta>>;

enum Next {
    /// A new listing, of the keys after this path or from the start.
    Start(Option<StoragePath>),
    Continue(Keys),
}

impl Next {
    /// `0` follows `/`, so `folder0` comes after every key in `folder/` and before any later object.
    fn past(folder: &StoragePath) -> Self {
        Self::Start(format!("{folder}0").parse().ok())
    }
}

pub(crate) struct Objects<'a> {
    storage: &'a S3Storage,
    next: Option<Next>,
    current: Option<Discovered>,
    ready: VecDeque<Discovered>,
    /// The last object that was handed out.
    last: Option<StoragePath>,
    /// How often the listing has broken off since then.
    reconnects: usize,
    /// The folders around the last key that are known to be no storage roots.
    plain_folders: Vec<StoragePath>,
}

impl<'a> Objects<'a> {
    pub fn new(storage: &'a S3Storage) -> Self {
        Self {
            storage,
            next: Some(Next::Start(None)),
            current: None,
            ready: VecDeque::new(),
            last: None,
            reconnects: 0,
            plain_folders: Vec::new(),
        }
    }

    fn read_page(&mut self, next: Next) -> Result<(), StorageError> {
        let storage = self.storage;
        let root = StoragePath::root();
        let prefix = storage.key(&root)?;
        let (keys, after) = match next {
            Next::Continue(keys) => (Some(keys), None),
            Next::Start(after) => (None, after.map(|path| storage.key(&path)).transpose()?),
        };
        let page = storage
            .client
            .request(Verb::Read, &root, |store| async move {
                let mut keys = keys.unwrap_or_else(|| match after {
                    Some(after) => store.list_with_offset(Some(&prefix), &after),
                    None => store.list(Some(&prefix)),
                });
                Ok((
                    keys.by_ref().take(PAGE).try_collect::<Vec<_>>().await?,
                    keys,
                ))
            });
        let (page, keys) = match page {
            Err(object_store::Error::InvalidPath { .. }) => return self.step_by_folders(),
            Err(error)
                if Failure::of(&error) == Failure::Unanswered && self.reconnects < RECONNECTS =>
            {
                self.current = None;
                self.reconnects += 1;
                self.next = Some(match &self.last {
                    Some(last) => Next::past(last),
                    None => Next::Start(None),
                });
                return Ok(());
            }
            page => page.map_err(|error| storage.client.error(&root, &error))?,
        };
        let mut last_key = None;
        for key in &page {
            let key: Option<StoragePath> = key.location.as_ref().parse().ok();
            last_key = key.and_then(|key| key.relative_to(&storage.prefix)?.parse().ok());
            if let Some(path) = &last_key {
                self.take(path);
            }
        }
        if page.len() < PAGE {
            self.ready.extend(self.current.take());
            return Ok(());
        }
        self.next = Some(Next::Continue(keys));
        if let Some(path) = &last_key {
            if let Err(error) = self.look_ahead_for_root(path) {
                self.ready.clear();
                self.next = None;
                return Err(error);
            }
            if let Some(folder) = self.finished_folder(path) {
                self.next = Some(Next::past(&folder));
            }
        }
        Ok(())
    }

    /// Asks for each declaration that would make `key` part of another root and is still to come.
    fn look_ahead_for_root(&mut self, key: &StoragePath) -> Result<(), StorageError> {
        let inner = self
            .current
            .as_ref()
            .map_or(key, |object| &object.path)
            .clone();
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
            let is_past_extensions = key.relative_to(&current.path)? >= "extensions0";
            let outer = Discovered::file_system_folder(&current.path);
            return match outer.filter(|outer| *outer != current.path) {
                Some(outer) => Some(outer),
                None => is_past_extensions.then(|| current.path.clone()),
            };
        }
        // Until an object's declaration has had its turn, any folder may still be an object.
        let folder = Discovered::file_system_folder(key)
            .or_else(|| Some(self.current.as_ref()?.path.clone()))?;
        (key.relative_to(&folder)? > "0=ocfl_object_~").then_some(folder)
    }

    /// The client rejects a whole page for one key with a control character, which content may
    /// well have. This gets to the next object without listing any content.
    fn step_by_folders(&mut self) -> Result<(), StorageError> {
        let object = match self.current.take() {
            Some(object) => Some(object),
            None => self.first_object_in(&StoragePath::root())?,
        };
        if let Some(mut object) = object {
            object.extensions = None;
            self.next = Some(Next::past(&object.path));
            self.ready.push_back(object);
        }
        Ok(())
    }

    /// The first object in `folder` that comes after the last one.
    fn first_object_in(&self, folder: &StoragePath) -> Result<Option<Discovered>, StorageError> {
        // It cannot be listed if a key in it has a control character, and only its declaration matters.
        if Discovered::file_system_folder(folder).is_some() {
            for name in ["0=ocfl_object_1.1", "0=ocfl_object_1.0"] {
                if self.storage.exists(&folder.child(name))? {
                    return Ok(Discovered::from_file(&folder.child(name)));
                }
            }
            return Ok(None);
        }
        let entries = (self.storage as &dyn Storage)
            .entries(folder)?
            .unwrap_or_default();
        let of_kind = |wanted| {
            entries
                .iter()
                .filter(move |(_, kind)| *kind == wanted)
                .filter_map(|(name, _)| folder.join(name).ok())
        };
        if let Some(object) = of_kind(EntryKind::File)
            .filter_map(|file| revealed_by(&file))
            .max_by_key(|object| (object.declared, object.is_storage_root))
        {
            return Ok(Some(object));
        }
        let as_key = |path: &StoragePath| format!("{path}/");
        let last = self.last.as_ref().map(as_key).unwrap_or_default();
        let is_ahead = |key: &str| {
            key != "extensions/" && key != last && (*key > *last || last.starts_with(key))
        };
        let mut ahead: Vec<_> = of_kind(EntryKind::Folder)
            .filter(|path| is_ahead(&as_key(path)))
            .collect();
        ahead.sort_by_cached_key(as_key);
        for path in &ahead {
            if let Some(object) = self.first_object_in(path)? {
                return Ok(Some(object));
            }
        }
        Ok(None)
    }

    /// Takes in one key.
    fn take(&mut self, path: &StoragePath) {
        if let Some(object) = &mut self.current
            && let Some(inner) = path.relative_to(&object.path)
        {
            object.declared |= Discovered::from_file(path)
                .is_some_and(|found| found.declared && found.path == object.path);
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
            if found.is_storage_root {
                self.ready
                    .retain(|object| object.path.relative_to(&found.path).is_none());
            }
        }
    }
}

fn revealed_by(file: &StoragePath) -> Option<Discovered> {
    Discovered::from_file(file).or_else(|| Discovered::from_root_declaration(file))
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

impl Iterator for Objects<'_> {
    type Item = Result<Discovered, StorageError>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            let next = self.next.take()?;
            if let Err(error) = self.read_page(next) {
                return Some(Err(error));
            }
        }
        let object = self.ready.pop_front()?;
        self.last = Some(object.path.clone());
        self.reconnects = 0;
        Some(Ok(object))
    }
}
