//! A store in memory whose ETags are those of S3.

use std::fmt;

use async_trait::async_trait;
use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use object_store::memory::InMemory;
use object_store::path::Path;
use object_store::{
    CopyOptions, Error, GetOptions, GetResult, GetResultPayload, ListResult, MultipartUpload,
    ObjectMeta, ObjectStore, ObjectStoreExt, PutMode, PutMultipartOptions, PutOptions, PutPayload,
    PutResult, Result,
};
use ocfl_ext_core::Algorithm;

/// `InMemory` counts its tags up. In S3 the same bytes get the same tag again, so that an old
/// condition can come to hold once more.
#[derive(Debug, Default)]
pub(super) struct Bucket(InMemory);

fn tag(content: &[u8]) -> Option<String> {
    Some(format!("\"{}\"", Algorithm::Md5.digest(content)))
}

impl fmt::Display for Bucket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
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
        if let PutMode::Update(expected) = &mut options.mode {
            let refusal = || Error::Precondition {
                path: key.to_string(),
                source: "another tag".into(),
            };
            let stored = self.0.get(key).await.map_err(|_| refusal())?;
            let counted = stored.meta.e_tag.clone();
            if expected.e_tag != tag(&stored.bytes().await?) {
                return Err(refusal());
            }
            expected.e_tag = counted;
        }
        let e_tag = tag(&bytes::Bytes::from(payload.clone()));
        Ok(PutResult {
            e_tag,
            ..self.0.put_opts(key, payload, options).await?
        })
    }

    async fn get_opts(&self, key: &Path, options: GetOptions) -> Result<GetResult> {
        let result = self.0.get_opts(key, options).await?;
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
        self.0.put_multipart_opts(key, options).await
    }

    fn delete_stream(
        &self,
        keys: BoxStream<'static, Result<Path>>,
    ) -> BoxStream<'static, Result<Path>> {
        self.0.delete_stream(keys)
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        self.0.list(prefix)
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        self.0.list_with_delimiter(prefix).await
    }

    async fn copy_opts(&self, from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
        self.0.copy_opts(from, to, options).await
    }
}
