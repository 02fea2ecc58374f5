//! Uploaded files: on the node's disk, in the installation's bucket, or in a space's own.
//!
//! A database transaction cannot cover an object store, so a registry, `postern.files`, keeps the
//! two consistent. An upload is registered as due for deletion before it is stored. A trigger on
//! the collection's table clears the due date in the transaction that puts the file's name in a
//! record, and sets it again in the transaction that removes the name. The sweeper deletes the
//! files that are due.

mod bulk;
mod folder;
#[cfg(fuzzing)]
pub mod fuzzing;
mod media;
mod name;
mod object;
mod registry;
mod resize;
mod staging;
mod storage;
mod stored;
mod sweeper;
mod thumbs;
pub(crate) mod tracking;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::Stream;
use postern_control::outbound::{self, Outbound};
use postern_control::settings::{self, S3, SettingsStore};
use postern_control::tenant::{Space, SpaceId};
use postern_model::definition::Thumb;
use postern_pg::db;

pub(crate) use self::bulk::FileImport;
use self::folder::Marks;
pub(crate) use self::media::media_type;
pub use self::object::Object;
use self::registry::FileEntry;
pub(crate) use self::registry::{hold, pause_sweeping, release, release_from_records};
use self::staging::Staging;
pub use self::staging::{StageError, Upload};
use self::storage::Storage;
pub(crate) use self::stored::StoredUploads;
pub(crate) use self::sweeper::{CLEAN_UP, SWEEP};
use self::thumbs::Thumbs;

/// Why a file could not be stored, read or deleted.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Database(#[from] db::Error),
    #[error(transparent)]
    Settings(#[from] settings::Error),
    #[error(transparent)]
    Outbound(#[from] outbound::Error),
    /// The text may quote what a tenant's server said, so it is escaped and cut short.
    #[error("the file storage failed: {:.600}", .0.to_string().escape_debug().to_string())]
    Storage(#[from] object_store::Error),
    #[error("the file storage failed: {0}")]
    Disk(#[from] io::Error),
    #[error("the file storage did not answer in time")]
    TimedOut,
    #[error(
        "the installation's files are in another data folder than this node's: give all nodes one \
         folder, or a bucket. If the files are here after all, or are lost, create the file {}",
        .0.display()
    )]
    OtherFolder(PathBuf),
    #[error("the image is too large to make a thumbnail of")]
    ImageTooLarge,
    #[error("too many thumbnails are being made")]
    Busy,
    /// The failure of a job that several requests waited for.
    #[error(transparent)]
    Shared(#[from] Arc<Self>),
}

/// Stores, finds and deletes the files of every space.
#[derive(Clone)]
pub struct Files(Arc<Inner>);

struct Inner {
    settings: SettingsStore,
    outbound: Outbound,
    staging: Staging,
    /// Where files go unless their space has a bucket of its own.
    installation: Storage,
    /// The marks of the installation's folder, or `None` if the installation uses a bucket.
    marks: Option<Marks>,
    thumbs: Thumbs,
}

impl Files {
    /// Keeps files in `bucket`, or without one under `data_dir`.
    pub fn open(
        settings: SettingsStore,
        outbound: Outbound,
        data_dir: &Path,
        bucket: Option<&S3>,
    ) -> Result<Self, Error> {
        let folder = data_dir.join("storage");
        let installation = match bucket {
            Some(bucket) => Storage::bucket(bucket, Outbound::new(outbound::Guard::open()))?,
            None => Storage::disk(&folder)?,
        };
        let marks = bucket.is_none().then(|| Marks::of(installation.clone(), &folder));
        let staging = Staging::open(data_dir.join("uploads"))?;
        let thumbs = Thumbs::new();
        Ok(Self(Arc::new(Inner { settings, outbound, staging, installation, marks, thumbs })))
    }

    /// Receives an upload into a temporary file, names it and detects its type.
    pub async fn stage<E>(
        &self,
        original_name: &str,
        chunks: impl Stream<Item = Result<Bytes, E>>,
        max_bytes: u64,
    ) -> Result<Upload, StageError<E>> {
        self.0.staging.stage(original_name, chunks, max_bytes).await
    }

    /// Stores uploads so that a record can name them. Call it before the transaction, and while
    /// holding no connection: a slow bucket must not tie one up.
    pub(crate) async fn store(
        &self,
        space: &Space,
        uploads: &[Upload],
    ) -> Result<StoredUploads, Error> {
        if uploads.is_empty() {
            return Ok(StoredUploads::registered(&space.source, &space.id, uploads));
        }
        let settings = self.0.settings.get(space).await?;
        self.store_in(&settings.s3, space, uploads).await
    }

    /// As [`store`](Self::store), in another of the buckets in the space's settings.
    pub(crate) async fn store_in(
        &self,
        bucket: &S3,
        space: &Space,
        uploads: &[Upload],
    ) -> Result<StoredUploads, Error> {
        let bucket = Some(bucket).filter(|bucket| bucket.enabled);
        let storage = self.storage(bucket)?;
        self.register(&mut space.db().get().await?, &space.id, bucket, uploads).await?;
        StoredUploads::registered(&space.source, &space.id, uploads)
            .put(storage, uploads.to_vec())
            .await
    }

    /// As [`store`](Self::store), inside a hook's transaction, which `connection` has open. Waiting
    /// for a second connection could starve the pool.
    pub(crate) async fn store_in_transaction(
        &self,
        connection: &mut db::Connection,
        space: &Space,
        uploads: &[Upload],
    ) -> Result<StoredUploads, Error> {
        let settings = self.0.settings.load(connection, space).await?;
        let bucket = Some(&settings.s3).filter(|bucket| bucket.enabled);
        let storage = self.storage(bucket)?;
        self.register(connection, &space.id, bucket, uploads).await?;
        let stored = StoredUploads::registered(&space.source, &space.id, uploads);
        stored.uncommitted(bucket, uploads).put(storage, uploads.to_vec()).await
    }

    /// A file with no name on the node's disk, which is gone once it is closed.
    pub async fn scratch(&self) -> io::Result<tokio::fs::File> {
        self.0.staging.scratch().await
    }

    /// A file that a record or a backup of the space holds. Who may see it is for the caller to decide.
    pub async fn find(&self, space: &Space, name: &str) -> Result<Option<Object>, Error> {
        let entry = registry::in_use(&mut space.db().get().await?, &space.id, name).await?;
        entry.map(|entry| Ok(Object::new(self.storage_of(&entry)?, entry))).transpose()
    }

    /// A thumbnail, made on first use; or the file itself if none can be made of it.
    pub async fn thumbnail(
        &self,
        space: &Space,
        original: Object,
        size: Thumb,
    ) -> Result<Object, Error> {
        self.0.thumbs.get(space, original, size).await
    }

    /// Writes, reads and deletes an object in a space's own bucket.
    pub async fn test_bucket(&self, space: &SpaceId, bucket: &S3) -> Result<(), Error> {
        let url = bucket.url().ok_or(outbound::Error::Url)?;
        // The guard is asked first, because `object_store` would bury its error message.
        let guard = self.0.outbound.guard();
        if let Some(name) = guard.url(url.as_str())?.domain() {
            guard.addresses(name).await?;
        }
        self.storage(Some(bucket))?.probe(space).await
    }

    /// Registers uploads, unless they would be stored where other nodes cannot find them.
    async fn register(
        &self,
        connection: &mut db::Connection,
        space: &SpaceId,
        bucket: Option<&S3>,
        uploads: &[Upload],
    ) -> Result<(), Error> {
        if let (Some(marks), None) = (&self.0.marks, bucket) {
            marks.check(connection).await?;
        }
        Ok(registry::register(connection, space, bucket, uploads).await?)
    }

    fn storage(&self, bucket: Option<&S3>) -> Result<Storage, Error> {
        match bucket {
            Some(bucket) => Storage::bucket(bucket, self.0.outbound.clone()),
            None => Ok(self.0.installation.clone()),
        }
    }

    /// A file stays where it was put, whatever its space's settings say now.
    fn storage_of(&self, entry: &FileEntry) -> Result<Storage, Error> {
        let open = |sealed| self.0.settings.open_bucket(&entry.space, sealed);
        self.storage(entry.bucket.as_ref().map(open).transpose()?.as_ref())
    }
}

async fn within<T>(
    limit: Duration,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    tokio::time::timeout(limit, work).await.map_err(|_| Error::TimedOut)?
}
