//! Lists or stores all the files of a space, for an export or an import.

use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;
use futures_util::Stream;
use postern_control::settings::S3;
use postern_control::tenant::{Source, Space, SpaceId};
use postern_pg::db::Connection;

use super::registry;
use super::storage::{Storage, file_key};
use super::{Error, Files, Object, StageError, StoredUploads, Upload};

const PAGE: u16 = 256;
/// How many files, or bytes of them, wait on the node's disk before they are stored.
const BATCH_FILES: usize = 64;
const BATCH_BYTES: u64 = 64 << 20;

/// Stores the files of records that have yet to be committed.
///
/// The files are due for deletion until the space's records claim them, and only the open
/// transaction pauses the sweeper. So if that transaction rolls back they are deleted, even if this
/// node dies.
pub(crate) struct FileImport {
    files: Files,
    source: Arc<Source>,
    space: SpaceId,
    bucket: Option<S3>,
    storage: Storage,
    waiting: Vec<Upload>,
    /// Whether the space may have some of the files already.
    is_restoring: bool,
}

impl Files {
    /// A page of the files that records hold, ordered by name and starting after `last`.
    pub(crate) async fn list(
        &self,
        connection: &mut Connection,
        space: &Space,
        last: &str,
    ) -> Result<Vec<Object>, Error> {
        let entries = registry::in_use_after(connection, &space.id, last, PAGE).await?;
        entries.into_iter().map(|entry| Ok(Object::new(self.storage_of(&entry)?, entry))).collect()
    }

    /// Begins an import of files. `connection` must be in the transaction that loads the records.
    pub(crate) async fn file_import(
        &self,
        connection: &mut Connection,
        space: &Space,
        bucket: &S3,
    ) -> Result<FileImport, Error> {
        registry::pause_sweeping(connection, &space.id).await?;
        let bucket = Some(bucket).filter(|bucket| bucket.enabled);
        Ok(FileImport {
            files: self.clone(),
            source: space.source.clone(),
            space: space.id.clone(),
            bucket: bucket.cloned(),
            storage: self.storage(bucket)?,
            waiting: Vec::new(),
            is_restoring: false,
        })
    }
}

impl FileImport {
    /// Skips the files that the space has. What is stored under a name never changes.
    pub(crate) fn restoring(self) -> Self {
        Self { is_restoring: true, ..self }
    }

    /// Receives a file that already has a name. The caller must have checked that the name is safe.
    pub(crate) async fn stage<E>(
        &self,
        name: &str,
        uploaded: SystemTime,
        chunks: impl Stream<Item = Result<Bytes, E>>,
    ) -> Result<Upload, StageError<E>> {
        self.files.0.staging.stage_as(name, uploaded, chunks).await
    }

    pub(crate) async fn add(&mut self, upload: Upload) -> Result<(), Error> {
        self.waiting.push(upload);
        let bytes: u64 = self.waiting.iter().map(Upload::size).sum();
        if self.waiting.len() >= BATCH_FILES || bytes >= BATCH_BYTES {
            self.flush().await?;
        }
        Ok(())
    }

    /// Stores the files that wait, so that records can hold them.
    pub(crate) async fn flush(&mut self) -> Result<(), Error> {
        let mut uploads = std::mem::take(&mut self.waiting);
        if uploads.is_empty() {
            return Ok(());
        }
        let Self { files, source, space, bucket, storage, .. } = &*self;
        let mut connection = source.db.get().await?;
        connection.begin().await?;
        let mut known = Vec::new();
        if self.is_restoring {
            let names: Vec<_> = uploads.iter().map(Upload::name).collect();
            let in_use = registry::reusable(&mut connection, space, &names).await?;
            (known, uploads) =
                uploads.into_iter().partition(|it| in_use.iter().any(|name| name == it.name()));
        }
        if let Some(bucket) = bucket {
            files.0.settings.record_bucket(&mut connection, space, bucket).await?;
        }
        files.register(&mut connection, space, bucket.as_ref(), &uploads).await?;
        connection.commit().await?;
        drop(connection);

        let stored = StoredUploads::registered(source, space, &uploads);
        let names = stored.put(storage.clone(), uploads).await?.into_names();
        registry::release_unclaimed(&mut source.db.get().await?, space, &names).await?;
        for upload in known {
            self.replace_if_lost(&upload).await?;
        }
        Ok(())
    }

    /// Stores a file again if the registry lists it, but its object is gone.
    async fn replace_if_lost(&self, upload: &Upload) -> Result<(), Error> {
        let Self { files, source, space, .. } = self;
        let entry = registry::in_use(&mut source.db.get().await?, space, upload.name()).await?;
        let Some(entry) = entry.filter(|it| it.size == upload.size()) else { return Ok(()) };
        let storage = files.storage_of(&entry)?;
        if storage.size(&file_key(space, upload.name())).await?.is_none() {
            storage.put(space, upload).await?;
        }
        Ok(())
    }
}
