//! Finds objects in one flat listing of the keys, which come in byte order.
//!
//! Within an object that order is: declaration, `extensions/`, inventory, version folders. So an
//! object is known, extension files and all, before its content starts, and when a page ends
//! within that content the listing jumps to the end of the object.

use std::collections::VecDeque;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use object_store::ObjectMeta;
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{Discovered, Entries, EntryKind, Storage, StorageError};

use crate::S3Storage;
use crate::client::{RECONNECTS, is_cut_off};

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
        }
    }

    fn read_page(&mut self, next: Next) -> Result<(), StorageError> {
        let (storage, root) = (self.storage, StoragePath::root());
        let prefix = storage.key(&root)?;
        let (keys, after) = match next {
            Next::Continue(keys) => (Some(keys), None),
            Next::Start(after) => (None, after.map(|path| storage.key(&path)).transpose()?),
        };
        let page = storage.client.request(|store| async move {
            let mut keys = keys.unwrap_or_else(|| match after {
                Some(after) => store.list_with_offset(Some(&prefix), &after),
                None => store.list(Some(&prefix)),
            });
            Ok((keys.by_ref().take(PAGE).try_collect::<Vec<_>>().await?, keys))
        });
        let (page, keys) = match page {
            Err(object_store::Error::InvalidPath { .. }) => return self.step_by_folders(),
            Err(error) if is_cut_off(&error) && self.reconnects < RECONNECTS => {
                (self.current, self.reconnects) = (None, self.reconnects + 1);
                self.next = Some(self.last.as_ref().map_or(Next::Start(None), Next::past));
                return Ok(());
            }
            page => page.map_err(|error| storage.client.error(&root, &error))?,
        };
        let mut finished_folder = None;
        for key in &page {
            let key: Option<StoragePath> = key.location.as_ref().parse().ok();
            let path = key.and_then(|key| key.relative_to(&storage.prefix)?.parse().ok());
            finished_folder = path.and_then(|path| self.take(&path));
        }
        if page.len() < PAGE {
            self.ready.extend(self.current.take());
        } else {
            self.next = Some(finished_folder.as_ref().map_or(Next::Continue(keys), Next::past));
        }
        Ok(())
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
        let entries = (self.storage as &dyn Storage).entries(folder)?.unwrap_or_default();
        let of_kind = |wanted| {
            entries
                .iter()
                .filter(move |(_, kind)| *kind == wanted)
                .filter_map(|(name, _)| folder.join(name).ok())
        };
        if let Some(object) = of_kind(EntryKind::File)
            .filter_map(|file| Discovered::from_file(&file))
            .max_by_key(|object| object.declared)
        {
            return Ok(Some(object));
        }
        let as_key = |path: &StoragePath| format!("{path}/");
        let last = self.last.as_ref().map(as_key).unwrap_or_default();
        let is_ahead = |key: &str| {
            key != "extensions/" && key != last && (*key > *last || last.starts_with(key))
        };
        let mut ahead: Vec<_> =
            of_kind(EntryKind::Folder).filter(|path| is_ahead(&as_key(path))).collect();
        ahead.sort_by_cached_key(as_key);
        ahead.iter().find_map(|path| self.first_object_in(path).transpose()).transpose()
    }

    /// Takes in one key. Returns a folder around it whose remaining keys do not matter.
    fn take(&mut self, path: &StoragePath) -> Option<StoragePath> {
        if let Some(object) = &mut self.current
            && let Some(inner) = path.relative_to(&object.path)
        {
            object.declared |= Discovered::from_file(path)
                .is_some_and(|found| found.declared && found.path == object.path);
            if let Some((listing, inner)) =
                object.extensions.as_mut().zip(inner.strip_prefix("extensions/"))
            {
                note_extension_key(listing, inner);
            }
            return (inner >= "extensions0").then(|| object.path.clone());
        }
        self.ready.extend(self.current.take());
        if path.as_str().starts_with("extensions/") {
            return Some(StoragePath::root().child("extensions"));
        }
        self.current = Discovered::from_file(path);
        if let Some(object) = &mut self.current {
            object.extensions = object.declared.then(Vec::new);
        }
        None
    }
}

/// Records `<extension>/<entry>` of a key below an object's `extensions/`.
fn note_extension_key(listing: &mut Vec<(String, Entries)>, key: &str) {
    let mut segments = key.split('/');
    let Some((extension, name)) = segments.next().zip(segments.next()) else { return };
    let at = listing.iter().rposition(|(name, _)| name == extension).unwrap_or_else(|| {
        listing.push((extension.to_owned(), Vec::new()));
        listing.len() - 1
    });

    let (entries, kind) = (
        &mut listing[at].1,
        if segments.next().is_some() { EntryKind::Folder } else { EntryKind::File },
    );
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
        (self.last, self.reconnects) = (Some(object.path.clone()), 0);
        Some(Ok(object))
    }
}
