//! The requests that change the store, each with its retries.

use std::io::Read;
use std::sync::atomic::Ordering;
use std::time::Duration;

use bytes::Bytes;
use object_store::{ObjectStoreExt, PutMode, UpdateVersion};
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::json::MAX_BYTES;
use ocfl_ext_core::storage::{Storage, StorageError};

use crate::S3Storage;
use crate::client::Verb;
use crate::failure::Failure;
use crate::storage::RETRIES;

/// S3 takes 10,000 parts, so this allows files of 160 GiB.
const PART: usize = 16 << 20;

pub(super) const WRONG_TAG: &str = "\"00000000000000000000000000000000\"";

#[derive(Clone, Copy)]
pub(super) enum Condition<'a> {
    Any,
    Absent,
    /// The key has this ETag, which is spelled as the store is known to want it.
    Tag(&'a str),
    /// Likewise, but sent just as it is.
    ExactTag(&'a str),
    /// A tag for a key that is known to be missing, to see what the store does then.
    TagOfMissingKey,
}

pub(super) enum Put {
    Stored { tag: String },
    Refused,
}

/// What is to be stored.
pub(super) enum Content<'a> {
    Small(Bytes),
    /// Only documentation is this large.
    Large(Box<dyn Read + 'a>),
}

impl<'a> Content<'a> {
    pub fn read(path: &StoragePath, mut reader: impl Read + 'a) -> Result<Self, StorageError> {
        let start = read_up_to(path, &mut reader, MAX_BYTES + 1)?;
        if start.len() > MAX_BYTES {
            return Ok(Self::Large(Box::new(
                std::io::Cursor::new(start).chain(reader),
            )));
        }
        Ok(Self::Small(start.into()))
    }
}

fn read_up_to(
    path: &StoragePath,
    reader: impl Read,
    limit: usize,
) -> Result<Vec<u8>, StorageError> {
    let mut bytes = Vec::new();
    let read = reader.take(limit as u64).read_to_end(&mut bytes);
    read.map_err(|error| StorageError::io(path, error))?;
    Ok(bytes)
}

/// Sends requests for as long as `may_send` allows, which it is asked before every try.
#[derive(Clone, Copy)]
pub(super) struct Requests<'a> {
    pub storage: &'a S3Storage,
    pub may_send: &'a dyn Fn() -> Result<(), StorageError>,
}

impl<'a> Requests<'a> {
    /// For keys on which a late request does no harm.
    pub fn unguarded(storage: &'a S3Storage) -> Self {
        Self {
            storage,
            may_send: &|| Ok(()),
        }
    }

    pub fn put(
        self,
        path: &StoragePath,
        bytes: &Bytes,
        condition: Condition<'_>,
    ) -> Result<Put, StorageError> {
        let client = &self.storage.client;
        let mut may_have_arrived = false;
        let mut retries = 0;
        loop {
            if matches!(condition, Condition::Tag(_) | Condition::ExactTag(_))
                && !client.refuses_missing_keys.load(Ordering::Relaxed)
                && !self.storage.exists(path)?
            {
                return Ok(Put::Refused);
            }
            (self.may_send)()?;
            let (key, payload, mode) =
                (self.storage.key(path)?, bytes.clone(), self.mode(condition));
            let sent = client.request(Verb::Put, path, |store| async move {
                store.put_opts(&key, payload.into(), mode.into()).await
            });
            let error = match sent {
                Ok(stored) => {
                    return Ok(Put::Stored {
                        tag: stored.e_tag.unwrap_or_default(),
                    });
                }
                Err(error) => error,
            };
            match Failure::of(&error) {
                Failure::Refused if may_have_arrived => return self.find_own_write(path, bytes),
                Failure::Refused => return Ok(Put::Refused),
                failure => may_have_arrived |= failure == Failure::Unanswered,
            }
            self.pause_or_fail(path, &error, &mut retries)?;
        }
    }

    /// A request that is repeated after a lost reply trips over its first self.
    fn find_own_write(self, path: &StoragePath, bytes: &Bytes) -> Result<Put, StorageError> {
        Ok(match (self.storage as &dyn Storage).read(path)? {
            Some(own) if own.bytes() == bytes => Put::Stored {
                tag: own.tag().unwrap_or_default().to_owned(),
            },
            _ => Put::Refused,
        })
    }

    fn mode(self, condition: Condition<'_>) -> PutMode {
        let tag = match condition {
            Condition::Any => return PutMode::Overwrite,
            Condition::Absent => return PutMode::Create,
            Condition::Tag(tag) if self.storage.client.wants_bare_tags.load(Ordering::Relaxed) => {
                tag.trim_matches('"')
            }
            Condition::Tag(tag) | Condition::ExactTag(tag) => tag,
            Condition::TagOfMissingKey => WRONG_TAG,
        };
        PutMode::Update(UpdateVersion {
            e_tag: Some(tag.to_owned()),
            version: None,
        })
    }

    /// Stores a key that is not there, of any size.
    pub fn create(self, path: &StoragePath, content: Content<'_>) -> Result<Put, StorageError> {
        match content {
            Content::Small(bytes) => self.put(path, &bytes, Condition::Absent),
            Content::Large(reader) => self.upload(path, reader),
        }
    }

    /// Sends a key in parts. Only the last request makes it visible, and that is conditional.
    pub fn upload(self, path: &StoragePath, mut content: impl Read) -> Result<Put, StorageError> {
        let (client, key) = (&self.storage.client, self.storage.key(path)?);
        let failed = |error| client.error(path, &error);
        let started = client.request(Verb::Upload, path, |store| async move {
            store.put_multipart(&key).await
        });
        let mut upload = started.map_err(failed)?;
        let mut send_parts = || loop {
            let part = read_up_to(path, &mut content, PART)?;
            if part.is_empty() {
                return (self.may_send)();
            }
            client
                .request(Verb::Upload, path, |_| upload.put_part(part.into()))
                .map_err(failed)?;
        };
        if let Err(error) = send_parts() {
            let _ = client.request(Verb::Upload, path, |_| async move { upload.abort().await });
            return Err(error);
        }
        let completed = client.request(Verb::Upload, path, |_| async move {
            let completed = upload.complete().await;
            if completed.is_err() {
                let _ = upload.abort().await;
            }
            completed
        });
        match completed {
            Ok(stored) => Ok(Put::Stored {
                tag: stored.e_tag.unwrap_or_default(),
            }),
            Err(error) if Failure::of(&error) == Failure::Refused => Ok(Put::Refused),
            Err(error) => Err(failed(error)),
        }
    }

    /// Calls `unanswered` after each try that may yet take effect.
    pub fn delete(
        self,
        path: &StoragePath,
        mut unanswered: impl FnMut() -> Result<(), StorageError>,
    ) -> Result<(), StorageError> {
        let mut retries = 0;
        loop {
            (self.may_send)()?;
            let Err(error) = self.delete_once(path)? else {
                return Ok(());
            };
            match Failure::of(&error) {
                Failure::Absent => return Ok(()),
                Failure::Unanswered => unanswered()?,
                _ => {}
            }
            self.pause_or_fail(path, &error, &mut retries)?;
        }
    }

    fn delete_once(self, path: &StoragePath) -> Result<object_store::Result<()>, StorageError> {
        let key = self.storage.key(path)?;
        Ok(self
            .storage
            .client
            .request(Verb::Delete, path, |store| async move {
                store.delete(&key).await
            }))
    }

    fn pause_or_fail(
        self,
        path: &StoragePath,
        error: &object_store::Error,
        retries: &mut usize,
    ) -> Result<(), StorageError> {
        let client = &self.storage.client;
        if !Failure::of(error).is_passing() || *retries == RETRIES {
            return Err(client.error(path, error));
        }
        let longest = (100 << *retries).min(2000);
        client
            .clock
            .sleep(Duration::from_millis(fastrand::u64(longest / 2..=longest)));
        *retries += 1;
        Ok(())
    }
}
