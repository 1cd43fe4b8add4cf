//! The storage trait on a bucket.

use std::fmt;
use std::io::{self, Read};
use std::sync::Arc;

use bytes::Bytes;
use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;
use object_store::ObjectStoreExt;
use object_store::list::{PaginatedListOptions, PaginatedListResult};
use object_store::path::Path;
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::{
    Discovery, DiscoveryPart, DiscoveryScope, EntryKind, LockWait, Parent, Reader, Storage,
    StorageError, StorageErrorKind, Visitor, WriteLock,
};

use crate::client::{Client, Threads, Verb};
use crate::failure::Failure;
use crate::{ConfigError, S3Options, discover};

pub(crate) const RETRIES: usize = 10;

/// The HTTP client does not repeat a listing whose connection broke, so we do, this often.
pub(crate) const RECONNECTS: usize = 2;

/// A prefix in an S3 bucket. Clones share their connections.
#[derive(Clone)]
pub struct S3Storage {
    pub(crate) client: Arc<Client>,
    pub(crate) prefix: StoragePath,
}

impl S3Storage {
    /// The storage at `s3://bucket` or `s3://bucket/prefix`. The prefix is taken as it is, without
    /// percent-decoding. No request is made yet.
    ///
    /// # Errors
    /// If the URL or the options are unusable, or there are no credentials.
    pub fn new(url: &str, options: &S3Options) -> Result<Self, ConfigError> {
        let invalid = || {
            ConfigError::Invalid(
                "an S3 location is written s3://bucket/prefix, without empty, . or .. segments"
                    .to_owned(),
            )
        };
        let location = url.strip_prefix("s3://").ok_or_else(invalid)?;
        let (bucket, prefix) = location.split_once('/').unwrap_or((location, ""));
        let prefix = prefix
            .trim_end_matches('/')
            .parse()
            .map_err(|_| invalid())?;
        let client = Client::new(options.connect(bucket)?, Threads::start()?, options);
        Ok(Self {
            client: Arc::new(client),
            prefix,
        })
    }

    /// `parse` takes the key as it is. `Path::from` would percent-encode the `%` of layout 0003 again.
    pub(crate) fn key(&self, path: &StoragePath) -> Result<Path, StorageError> {
        Path::parse(format!("{}/{}", self.prefix.as_str(), path.as_str()).trim_matches('/'))
            .map_err(|_| {
                StorageError::new(
                    StorageErrorKind::Other,
                    path,
                    "a key with a control character cannot be used",
                )
            })
    }

    /// `None` for a key that is not below the prefix.
    pub(crate) fn path_of(&self, key: &Path) -> Option<StoragePath> {
        let below = match key.as_ref().strip_prefix(self.prefix.as_str())? {
            below if self.prefix.is_root() => below,
            below => below.strip_prefix('/')?,
        };
        StoragePath::root().join(below).ok()
    }

    /// One page of what is in `folder`, whose key is `key`.
    pub(crate) fn list_page(
        &self,
        folder: &StoragePath,
        key: &Path,
        options: &PaginatedListOptions,
    ) -> object_store::Result<PaginatedListResult> {
        let mut reconnects = 0;
        loop {
            let prefix = (!key.is_root()).then(|| format!("{key}/"));
            let (store, options) = (self.client.stores.in_pages.clone(), options.clone());
            let request = |_| async move { store.list_paginated(prefix.as_deref(), options).await };
            match self.client.request(Verb::Read, folder, request) {
                Err(error)
                    if Failure::of(&error) == Failure::Unanswered && reconnects < RECONNECTS =>
                {
                    reconnects += 1;
                }
                page => return page,
            }
        }
    }
}

impl Storage for S3Storage {
    fn open(&self, path: &StoragePath) -> Result<Option<Reader>, StorageError> {
        let Ok(key) = self.key(path) else {
            return Ok(None);
        };
        let fetched = self.client.request(Verb::Read, path, |store| async move {
            let result = store.get(&key).await?;
            let tag = result.meta.e_tag.clone();
            Ok((tag, next_chunk(result.into_stream()).await?))
        });
        match fetched {
            Ok((tag, (chunk, rest))) => {
                let body = Body {
                    client: self.client.clone(),
                    chunk,
                    rest,
                    failed: false,
                };
                Ok(Some(Reader::new(body, tag)))
            }
            Err(error) if Failure::of(&error) == Failure::Absent => Ok(None),
            Err(error) => Err(self.client.error(path, &error)),
        }
    }

    fn list(&self, folder: &StoragePath, visit: Visitor<'_>) -> Result<bool, StorageError> {
        let Ok(key) = self.key(folder) else {
            return Ok(false);
        };
        let mut exists = folder.is_root();
        let mut options = PaginatedListOptions {
            delimiter: Some("/".into()),
            ..Default::default()
        };
        loop {
            let page = self
                .list_page(folder, &key, &options)
                .map_err(|error| self.client.error(folder, &error))?;
            let mut entries = Vec::new();
            for path in &page.result.common_prefixes {
                entries.push((path, EntryKind::Folder));
            }
            for file in &page.result.objects {
                entries.push((&file.location, EntryKind::File));
            }
            // A marker key `folder/` is listed under the folder's own name. It cannot be deleted
            // through this client, so alone it does not make a folder exist.
            for (path, kind) in entries.into_iter().filter(|(path, _)| **path != key) {
                exists = true;
                if visit(path.filename().unwrap_or_default(), kind).is_break() {
                    return Ok(true);
                }
            }
            match page.page_token.filter(|token| !token.is_empty()) {
                None => return Ok(exists),
                token if token == options.page_token => {
                    let why = "the store gives the same page of this folder again and again";
                    return Err(StorageError::new(StorageErrorKind::Other, folder, why));
                }
                token => options.page_token = token,
            }
        }
    }

    fn lock(&self, folder: &StoragePath) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        self.lock_within(folder, &LockWait::default())
    }

    fn lock_within(
        &self,
        folder: &StoragePath,
        wait: &LockWait,
    ) -> Result<Box<dyn WriteLock + '_>, StorageError> {
        crate::write::lock(self, folder, wait)
    }

    fn discover(&self) -> Option<Discovery<'_>> {
        discover::in_one_piece(self)
    }

    fn discover_in_parts(&self, scope: DiscoveryScope) -> Option<DiscoveryPart> {
        discover::first_part(self, scope)
    }

    fn location(&self) -> Option<String> {
        Some(format!(
            "{}/{}",
            self.client.stores.location,
            self.prefix.as_str()
        ))
    }

    fn parent(&self) -> Result<Option<Parent>, StorageError> {
        let Some((prefix, name)) = self.prefix.split_last() else {
            return Ok(None);
        };
        let above = Self {
            client: self.client.clone(),
            prefix,
        };
        Ok(Some((Arc::new(above), name.to_owned())))
    }

    fn concurrency(&self) -> usize {
        64
    }
}

impl fmt::Debug for S3Storage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("S3Storage")
            .field("prefix", &self.prefix)
            .finish_non_exhaustive()
    }
}

type Stream = BoxStream<'static, object_store::Result<Bytes>>;

/// The content of a key, fetched as it is read.
struct Body {
    client: Arc<Client>,
    chunk: io::Cursor<Vec<u8>>,
    rest: Option<Stream>,
    failed: bool,
}

/// Gathers enough that a small file takes one trip to the runtime.
async fn next_chunk(
    mut stream: Stream,
) -> object_store::Result<(io::Cursor<Vec<u8>>, Option<Stream>)> {
    let mut chunk = Vec::new();
    while let Some(bytes) = stream.try_next().await? {
        chunk.extend_from_slice(&bytes);
        if chunk.len() >= 256 << 10 {
            return Ok((io::Cursor::new(chunk), Some(stream)));
        }
    }
    Ok((io::Cursor::new(chunk), None))
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A reader that asks again after an error must not be told that the file has ended.
        if self.failed {
            return Err(io::Error::other("the download broke off"));
        }
        let used_up = self.chunk.position() == self.chunk.get_ref().len() as u64;
        if used_up && let Some(stream) = self.rest.take() {
            let next = self.client.wait(next_chunk(stream));
            self.failed = next.is_err();
            (self.chunk, self.rest) = next.map_err(|error| {
                io::Error::other(self.client.error(&StoragePath::root(), &error))
            })?;
        }
        self.chunk.read(buffer)
    }
}
