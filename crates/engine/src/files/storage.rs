//! Puts, reads and deletes objects, on disk or in a bucket.

use std::io::{self, SeekFrom};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use object_store::aws::{AmazonS3, AmazonS3Builder};
use object_store::buffered::BufWriter;
use object_store::local::LocalFileSystem;
use object_store::path::Path as Key;
use object_store::{GetOptions, GetResultPayload, ObjectStore, ObjectStoreExt, RetryConfig};
use postern_control::outbound::{self, Outbound};
use postern_control::settings::S3;
use postern_control::tenant::SpaceId;
use tokio::io::{AsyncReadExt, AsyncSeekExt, AsyncWriteExt};
use tokio_util::io::ReaderStream;

use super::{Error, Upload, within};

/// A larger file goes to a bucket in parts of this size, two at a time.
const PART_BYTES: usize = 8 << 20;
const CHUNK_BYTES: usize = 256 << 10;
/// The timeout of every operation but the transfer of a whole file.
const OPERATION_TIMEOUT: Duration = Duration::from_secs(20);

pub(super) type Chunks = BoxStream<'static, io::Result<bytes::Bytes>>;

/// Names are unique within a space, so a key does not change with its collection or record.
pub(super) fn file_key(space: &SpaceId, name: &str) -> Key {
    Key::from_iter([space.as_str(), "files", name])
}

/// The prefix of all thumbnails of one file.
pub(super) fn thumbs_key(space: &SpaceId, name: &str) -> Key {
    Key::from_iter([space.as_str(), "thumbs", name])
}

#[derive(Clone)]
pub(super) enum Storage {
    Disk(Arc<LocalFileSystem>),
    Bucket(Arc<AmazonS3>),
}

impl Storage {
    pub(super) fn disk(folder: &std::path::Path) -> Result<Self, Error> {
        std::fs::create_dir_all(folder)?;
        let disk = LocalFileSystem::new_with_prefix(folder)?;
        Ok(Self::Disk(Arc::new(disk.with_fsync(true).with_automatic_cleanup(true))))
    }

    /// Cheap enough to make for each request, as the connections belong to `outbound`.
    pub(super) fn bucket(bucket: &S3, outbound: Outbound) -> Result<Self, Error> {
        let url = bucket.url().ok_or(outbound::Error::Url)?;
        let retry =
            RetryConfig { max_retries: 2, retry_timeout: OPERATION_TIMEOUT, ..Default::default() };
        // The keys are always set, even if empty: without them `object_store` would borrow the
        // host's own credentials.
        let store = AmazonS3Builder::new()
            .with_access_key_id(&bucket.access_key)
            .with_secret_access_key(bucket.secret.expose())
            .with_region(&bucket.region)
            .with_bucket_name(&bucket.bucket)
            // The URL names the bucket already, in whichever style.
            .with_endpoint(url.as_str().trim_end_matches('/'))
            .with_virtual_hosted_style_request(true)
            // Not every S3-compatible service supports bulk deletes.
            .with_disable_bulk_delete(true)
            .with_retry(retry)
            .with_http_connector(outbound)
            .build()?;
        Ok(Self::Bucket(Arc::new(store)))
    }

    fn objects(&self) -> Arc<dyn ObjectStore> {
        match self {
            Self::Disk(disk) => disk.clone(),
            Self::Bucket(bucket) => bucket.clone(),
        }
    }

    /// When this returns the file is durable.
    pub(super) async fn put(&self, space: &SpaceId, upload: &Upload) -> Result<(), Error> {
        let key = file_key(space, upload.name());
        if let Self::Disk(disk) = self {
            let (from, to) = (upload.path().to_owned(), disk.path_to_filesystem(&key)?);
            // Linking fails if the folders are on different file systems, and the file is then
            // copied.
            if let Ok(Ok(())) = tokio::task::spawn_blocking(move || link(&from, &to)).await {
                return Ok(());
            }
        }
        let file = tokio::fs::File::open(upload.path()).await?;
        let mut reader = tokio::io::BufReader::with_capacity(CHUNK_BYTES, file);
        let mut writer =
            BufWriter::with_capacity(self.objects(), key, PART_BYTES).with_max_concurrency(2);
        if let Err(error) = tokio::io::copy_buf(&mut reader, &mut writer).await {
            writer.abort().await.ok();
            return Err(storage_error(error));
        }
        writer.shutdown().await.map_err(storage_error)
    }

    /// Writes a small object, all at once or not at all.
    pub(super) async fn put_bytes(&self, key: &Key, bytes: Vec<u8>) -> Result<(), Error> {
        with_timeout(self.objects().put(key, bytes.into())).await.map(drop)
    }

    /// The size of an object, if it exists.
    pub(super) async fn size(&self, key: &Key) -> Result<Option<u64>, Error> {
        Ok(found(with_timeout(self.objects().head(key)).await)?.map(|meta| meta.size))
    }

    pub(super) async fn read(&self, key: &Key, range: Option<Range<u64>>) -> Result<Chunks, Error> {
        let options = GetOptions { range: range.map(Into::into), ..GetOptions::default() };
        let got = with_timeout(self.objects().get_opts(key, options)).await?;
        match got.payload {
            // Left to `object_store`, a file would be read in chunks of a few kilobytes.
            GetResultPayload::File(file, _) => {
                let mut file = tokio::fs::File::from(file);
                file.seek(SeekFrom::Start(got.range.start)).await?;
                let length = got.range.end - got.range.start;
                let chunk = usize::try_from(length).unwrap_or(usize::MAX).clamp(1, CHUNK_BYTES);
                Ok(ReaderStream::with_capacity(file.take(length), chunk).boxed())
            }
            GetResultPayload::Stream(chunks) => Ok(chunks.map_err(io::Error::from).boxed()),
        }
    }

    /// Deleting what is not there succeeds.
    pub(super) async fn delete(&self, key: &Key) -> Result<(), Error> {
        found(with_timeout(self.objects().delete(key)).await).map(drop)
    }

    pub(super) async fn delete_under(&self, prefix: &Key) -> Result<(), Error> {
        let keys = self.objects().list(Some(prefix)).map_ok(|meta| meta.location).err_into();
        let deletes = keys.try_for_each(|key| async move { self.delete(&key).await });
        within(OPERATION_TIMEOUT, deletes).await
    }

    /// Tries each kind of request that keeping files needs.
    pub(super) async fn probe(&self, space: &SpaceId) -> Result<(), Error> {
        let folder = Key::from_iter([space.as_str(), "test"]);
        let key = folder.clone().join("probe");
        self.put_bytes(&key, b"Postern".into()).await?;
        let read = self.read(&key, None).await.map(drop);
        self.delete_under(&folder).await.and(read)
    }
}

/// Puts a staged file in its final place without copying it.
fn link(from: &std::path::Path, to: &std::path::Path) -> io::Result<()> {
    let folder = to.parent().ok_or(io::ErrorKind::InvalidInput)?;
    std::fs::File::open(from)?.sync_all()?;
    std::fs::create_dir_all(folder)?;
    std::fs::hard_link(from, to)?;
    std::fs::File::open(folder)?.sync_all()
}

async fn with_timeout<T>(work: impl Future<Output = object_store::Result<T>>) -> Result<T, Error> {
    within(OPERATION_TIMEOUT, async { Ok(work.await?) }).await
}

pub(super) fn found<T>(outcome: Result<T, Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(Error::Storage(object_store::Error::NotFound { .. })) => Ok(None),
        other => other.map(Some),
    }
}

/// Recovers the store's own error, which a writer wraps in an I/O error.
fn storage_error(error: io::Error) -> Error {
    error.downcast().map_or_else(Error::Disk, Error::Storage)
}
