//! Holds uploads on the node's disk from their first byte until they are stored.

use std::io;
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use futures_util::{Stream, StreamExt};
use tempfile::{NamedTempFile, TempPath};
use tokio::io::{AsyncWriteExt, BufWriter};

use super::media::Media;
use super::name::stored_name;

const WRITE_BUFFER_BYTES: usize = 256 << 10;
const MAX_ORIGINAL_NAME: usize = 255;
/// No request lasts this long, so an older file was left by a crash.
const ABANDONED_AFTER: Duration = Duration::from_hours(6);

/// A file that has arrived in full. Its temporary copy is deleted when the last clone is dropped.
#[derive(Debug, Clone)]
pub struct Upload(Arc<Staged>);

#[derive(Debug)]
struct Staged {
    path: TempPath,
    name: String,
    original_name: String,
    size: u64,
    media: Media,
    /// When it was first uploaded, if it comes from another space.
    uploaded: Option<SystemTime>,
}

#[derive(Debug, thiserror::Error)]
pub enum StageError<E> {
    #[error("the upload broke off: {0}")]
    Source(E),
    #[error("the upload is too large")]
    TooLarge,
    #[error("the upload could not be written to disk: {0}")]
    Disk(#[from] io::Error),
}

impl Upload {
    /// The name to put in the record.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The name that the client gave, for messages only.
    pub fn original_name(&self) -> &str {
        &self.0.original_name
    }

    pub fn size(&self) -> u64 {
        self.0.size
    }

    /// The type of the content, whatever the client claimed.
    pub fn media_type(&self) -> &str {
        &self.0.media.kind
    }

    pub fn is_one_of(&self, media_types: &[String]) -> bool {
        media_types.iter().any(|allowed| self.0.media.is(allowed))
    }

    /// The whole content.
    pub(crate) async fn read(&self) -> io::Result<Vec<u8>> {
        tokio::fs::read(self.path()).await
    }

    pub(crate) async fn open(&self) -> io::Result<tokio::fs::File> {
        tokio::fs::File::open(self.path()).await
    }

    pub(super) fn uploaded(&self) -> Option<SystemTime> {
        self.0.uploaded
    }

    pub(super) fn path(&self) -> &Path {
        &self.0.path
    }
}

/// The folder that uploads wait in.
pub(super) struct Staging(PathBuf);

impl Staging {
    pub(super) fn open(folder: PathBuf) -> io::Result<Self> {
        std::fs::create_dir_all(&folder)?;
        Ok(Self(folder))
    }

    pub(super) async fn stage<E>(
        &self,
        original_name: &str,
        chunks: impl Stream<Item = Result<Bytes, E>>,
        max_bytes: u64,
    ) -> Result<Upload, StageError<E>> {
        Ok(Upload(Arc::new(self.receive(original_name, chunks, max_bytes).await?)))
    }

    /// Stages a file that keeps its name and its upload time. Its type is still detected afresh.
    pub(super) async fn stage_as<E>(
        &self,
        name: &str,
        uploaded: SystemTime,
        chunks: impl Stream<Item = Result<Bytes, E>>,
    ) -> Result<Upload, StageError<E>> {
        let staged = self.receive(name, chunks, u64::MAX).await?;
        Ok(Upload(Arc::new(Staged { name: name.to_owned(), uploaded: Some(uploaded), ..staged })))
    }

    pub(super) async fn scratch(&self) -> io::Result<tokio::fs::File> {
        let folder = self.0.clone();
        Ok(tokio::task::spawn_blocking(|| tempfile::tempfile_in(folder)).await??.into())
    }

    async fn receive<E>(
        &self,
        original_name: &str,
        chunks: impl Stream<Item = Result<Bytes, E>>,
        max_bytes: u64,
    ) -> Result<Staged, StageError<E>> {
        let folder = self.0.clone();
        let created = tokio::task::spawn_blocking(|| NamedTempFile::new_in(folder)).await;
        let (file, path) = created.map_err(io::Error::other)??.into_parts();
        let mut file = BufWriter::with_capacity(WRITE_BUFFER_BYTES, tokio::fs::File::from(file));

        let mut size = 0;
        let mut chunks = pin!(chunks);
        while let Some(chunk) = chunks.next().await {
            let chunk = chunk.map_err(StageError::Source)?;
            size += chunk.len() as u64;
            if size > max_bytes {
                return Err(StageError::TooLarge);
            }
            file.write_all(&chunk).await?;
        }
        file.flush().await?;

        let (staged, given) = (path.to_path_buf(), original_name.to_owned());
        let detect = move || Media::detect(std::fs::File::open(staged)?, &given);
        let media = tokio::task::spawn_blocking(detect).await.map_err(io::Error::other)??;
        let name = stored_name(original_name, &media.extension);
        let original_name = original_name.chars().take(MAX_ORIGINAL_NAME).collect();
        Ok(Staged { path, name, original_name, size, media, uploaded: None })
    }

    /// Removes the files that a crash left behind. Only age can tell, as nodes may share the
    /// folder.
    pub(super) async fn remove_abandoned(&self) -> io::Result<()> {
        let mut entries = tokio::fs::read_dir(&self.0).await?;
        while let Some(entry) = entries.next_entry().await? {
            let Ok(metadata) = entry.metadata().await else { continue };
            if metadata.modified()?.elapsed().is_ok_and(|age| age > ABANDONED_AFTER) {
                tokio::fs::remove_file(entry.path()).await?;
            }
        }
        Ok(())
    }
}
