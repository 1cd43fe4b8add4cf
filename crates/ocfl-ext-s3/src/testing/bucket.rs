//! A store in memory whose ETags are those of S3.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use async_trait::async_trait;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryFutureExt, TryStreamExt};
use object_store::list::{PaginatedListOptions, PaginatedListResult, PaginatedListStore};
use object_store::memory::InMemory;
use object_store::path::Path;
use object_store::{
    CopyOptions, Error, GetOptions, GetResult, GetResultPayload, ListResult, MultipartUpload,
    ObjectMeta, ObjectStore, ObjectStoreExt, PutMode, PutMultipartOptions, PutOptions, PutPayload,
    PutResult, Result,
};
use ocfl_ext_core::Algorithm;

use super::Quirk;

/// `InMemory` counts its tags up. In S3 the same bytes get the same tag again, so that an old
/// condition can come to hold once more.
#[derive(Debug, Default)]
pub(super) struct Bucket {
    keys: InMemory,
    quirk: Option<Quirk>,
    /// The tag for each one that `InMemory` has counted, so that a listing need not read every key.
    tags: Arc<Mutex<HashMap<Tag, Tag>>>,
}

type Tag = Option<String>;

fn tag(content: &[u8]) -> Tag {
    Some(format!("\"{}\"", Algorithm::Md5.digest(content)))
}

impl Bucket {
    pub fn new(quirk: Option<Quirk>) -> Self {
        Self {
            quirk,
            ..Self::default()
        }
    }
}

/// Turns all the keys below a prefix into what a store with `quirk` lists after `offset`.
fn as_listed(mut keys: Vec<ObjectMeta>, offset: &Path, quirk: Quirk) -> Vec<ObjectMeta> {
    if quirk == Quirk::RestartsListings {
        let known = keys.iter().position(|key| key.location == *offset);
        return keys.split_off(known.map_or(0, |position| position + 1));
    }
    keys.retain(|key| {
        key.location.parts().gt(offset.parts())
            && (offset.is_root() || !key.location.prefix_matches(offset))
    });
    keys.sort_by(|one, other| one.location.parts().cmp(other.location.parts()));
    keys
}

impl fmt::Display for Bucket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.keys.fmt(f)
    }
}

#[async_trait]
impl ObjectStore for Bucket {
    async fn put_opts(
        &self,
        key: &Path,
        payload: PutPayload,
        mut options: PutOptions,
    ) -> Result<PutResult> {
        if self.quirk == Some(Quirk::MatchesMissingKeys)
            && matches!(options.mode, PutMode::Update(_))
            && self.keys.head(key).await.is_err()
        {
            options.mode = PutMode::Create;
        }
        if let PutMode::Update(expected) = &mut options.mode {
            let refusal = || Error::Precondition {
                path: key.to_string(),
                source: "another tag".into(),
            };
            let stored = self.keys.get(key).await.map_err(|_| refusal())?;
            let counted = stored.meta.e_tag.clone();
            if expected.e_tag != tag(&stored.bytes().await?) {
                return Err(refusal());
            }
            expected.e_tag = counted;
        }
        let e_tag = tag(&bytes::Bytes::from(payload.clone()));
        let stored = self.keys.put_opts(key, payload, options).await?;
        let mut tags = self.tags.lock().unwrap_or_else(PoisonError::into_inner);
        tags.insert(stored.e_tag.clone(), e_tag.clone());
        Ok(PutResult { e_tag, ..stored })
    }

    async fn get_opts(&self, key: &Path, options: GetOptions) -> Result<GetResult> {
        let result = self.keys.get_opts(key, options).await?;
        let (meta, range) = (result.meta.clone(), result.range.clone());
        let content = result.bytes().await?;
        let result = GetResult {
            meta: ObjectMeta {
                e_tag: tag(&content),
                ..meta
            },
            payload: GetResultPayload::Stream(stream::iter([Ok(content)]).boxed()),
            range,
            attributes: Default::default(),
            extensions: Default::default(),
        };
        Ok(result)
    }

    async fn put_multipart_opts(
        &self,
        key: &Path,
        options: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        self.keys.put_multipart_opts(key, options).await
    }

    fn delete_stream(
        &self,
        keys: BoxStream<'static, Result<Path>>,
    ) -> BoxStream<'static, Result<Path>> {
        self.keys.delete_stream(keys)
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        self.list_with_offset(prefix, &Path::default())
    }

    fn list_with_offset(
        &self,
        prefix: Option<&Path>,
        offset: &Path,
    ) -> BoxStream<'static, Result<ObjectMeta>> {
        let tags = self.tags.clone();
        let with_tag = move |mut meta: ObjectMeta| {
            let tags = tags.lock().unwrap_or_else(PoisonError::into_inner);
            // A key that is still being stored keeps a tag that matches nothing.
            if let Some(tag) = tags.get(&meta.e_tag) {
                meta.e_tag.clone_from(tag);
            }
            meta
        };
        let keys = match self.quirk {
            None | Some(Quirk::MatchesMissingKeys) => self.keys.list_with_offset(prefix, offset),
            Some(quirk) => {
                let offset = offset.clone();
                let all = self.keys.list(prefix).try_collect();
                let listed = all.map_ok(move |all| as_listed(all, &offset, quirk));
                let keys = listed.map_ok(|keys| stream::iter(keys).map(Ok));
                keys.try_flatten_stream().boxed()
            }
        };
        keys.map_ok(with_tag).boxed()
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        self.keys.list_with_delimiter(prefix).await
    }

    async fn copy_opts(&self, from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
        self.keys.copy_opts(from, to, options).await
    }
}

/// With `/` as the delimiter, the token is the last name of the page before. Without one, there is only a first page.
#[async_trait]
impl PaginatedListStore for Bucket {
    async fn list_paginated(
        &self,
        prefix: Option<&str>,
        options: PaginatedListOptions,
    ) -> Result<PaginatedListResult> {
        let prefix = prefix.map(Path::parse).transpose()?;
        if options.delimiter.is_none() {
            let offset = Path::parse(options.offset.unwrap_or_default())?;
            let keys = self.list_with_offset(prefix.as_ref(), &offset);
            let result = ListResult {
                objects: keys
                    .take(options.max_keys.unwrap_or(1000))
                    .try_collect()
                    .await?,
                common_prefixes: Vec::new(),
                extensions: Default::default(),
            };
            return Ok(PaginatedListResult {
                result,
                page_token: None,
            });
        }
        let mut result = self.keys.list_with_delimiter(prefix.as_ref()).await?;
        let after = options.page_token.or(options.offset).unwrap_or_default();
        let folders = result.common_prefixes.iter().map(|key| format!("{key}/"));
        let files = result.objects.iter().map(|file| file.location.to_string());
        let mut names = Vec::from_iter(folders.chain(files).filter(|name| *name > after));
        names.sort_unstable();
        let page_token = names.get(1000).map(|_| names[999].clone());
        names.truncate(1000);
        let is_on_page = |name: String| names.binary_search(&name).is_ok();
        result
            .common_prefixes
            .retain(|key| is_on_page(format!("{key}/")));
        result
            .objects
            .retain(|file| is_on_page(file.location.to_string()));
        Ok(PaginatedListResult { result, page_token })
    }
}
