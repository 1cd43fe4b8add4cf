//! Finds out whether a listing may start at any key, before a scan relies on that.
//!
//! A store that gets it wrong leaves keys out, and no later check can see those. SeaweedFS lists a
//! tree of folders, so after `a` or `a.` it skips all of `a/`. rclone starts from the top again
//! after a key that is not there. Any one folder of the root shows both.

use object_store::list::PaginatedListOptions;
use ocfl_ext_core::StoragePath;
use ocfl_ext_core::storage::StorageError;

use super::past;
use crate::S3Storage;
use crate::failure::Failure;

/// Whether the store compares `start-after` with its keys byte by byte. A process asks once.
pub(crate) fn lists_like_aws(storage: &S3Storage) -> Result<bool, StorageError> {
    let client = &storage.client;
    if let Some(known) = client.lists_like_aws.get() {
        return Ok(*known);
    }
    let Some(folder) = any_folder(storage)? else {
        return Ok(false);
    };
    let (start, end) = (storage.key(&folder)?, storage.key(&past(&folder))?);
    let (start, end) = (start.to_string(), end.to_string());
    // `.` comes just before `/`, so the folder's keys come after both of these.
    let mut is_right = true;
    for offset in [start.clone(), format!("{start}.")] {
        is_right &= match first_key_after(storage, offset)? {
            FirstKey::Is(key) => start <= key && key < end,
            FirstKey::None | FirstKey::Unknown => false,
        };
    }
    is_right &= match first_key_after(storage, end.clone())? {
        FirstKey::Is(key) => key >= end,
        FirstKey::None => true,
        FirstKey::Unknown => false,
    };
    Ok(*client.lists_like_aws.get_or_init(|| is_right))
}

fn any_folder(storage: &S3Storage) -> Result<Option<StoragePath>, StorageError> {
    let top = StoragePath::root();
    let options = PaginatedListOptions {
        delimiter: Some("/".into()),
        ..Default::default()
    };
    match storage.list_page(&top, &storage.key(&top)?, &options) {
        // The last, because a snapshot's folder sorts early and may have keys that cannot be read.
        Ok(page) => Ok(page
            .result
            .common_prefixes
            .last()
            .and_then(|key| storage.path_of(key))),
        Err(error) => Err(storage.client.error(&top, &error)),
    }
}

enum FirstKey {
    Is(String),
    None,
    /// The store refuses such a request, or the key has a control character.
    Unknown,
}

fn first_key_after(storage: &S3Storage, offset: String) -> Result<FirstKey, StorageError> {
    let top = StoragePath::root();
    let options = PaginatedListOptions {
        offset: Some(offset),
        max_keys: Some(1),
        ..Default::default()
    };
    match storage.list_page(&top, &storage.key(&top)?, &options) {
        Ok(page) => Ok(match page.result.objects.first() {
            Some(file) => FirstKey::Is(file.location.to_string()),
            None => FirstKey::None,
        }),
        Err(error) if matches!(Failure::of(&error), Failure::Unsupported | Failure::Other) => {
            Ok(FirstKey::Unknown)
        }
        Err(error) => Err(storage.client.error(&top, &error)),
    }
}
