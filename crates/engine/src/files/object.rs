//! A stored file or thumbnail, and reading it.

use std::ops::Range;
use std::time::SystemTime;

use object_store::path::Path as Key;
use postern_control::tenant::SpaceId;

use super::registry::FileEntry;
use super::storage::{Chunks, Storage, file_key};
use super::{Error, media};

/// A file or a thumbnail. What is stored under a name never changes.
#[derive(Clone)]
pub struct Object {
    pub(super) storage: Storage,
    pub(super) key: Key,
    pub(super) space: SpaceId,
    pub(super) name: String,
    pub(super) size: u64,
    pub(super) media_type: String,
    pub(super) uploaded: SystemTime,
}

impl Object {
    pub(super) fn new(storage: Storage, entry: FileEntry) -> Self {
        let FileEntry { space, name, size, media_type, uploaded, .. } = entry;
        Self { storage, key: file_key(&space, &name), space, name, size, media_type, uploaded }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn uploaded(&self) -> SystemTime {
        self.uploaded
    }

    /// All of its content.
    pub async fn read(&self) -> Result<Chunks, Error> {
        self.storage.read(&self.key, None).await
    }

    /// All of its content, or `None` if the storage has lost it.
    pub(crate) async fn read_if_stored(&self) -> Result<Option<Chunks>, Error> {
        super::storage::found(self.read().await)
    }

    pub async fn read_range(&self, range: Range<u64>) -> Result<Chunks, Error> {
        self.storage.read(&self.key, Some(range)).await
    }

    pub fn media_type(&self) -> &str {
        &self.media_type
    }

    /// Whether a browser can show it without running anything.
    pub fn is_safe_inline(&self) -> bool {
        media::is_safe_inline(&self.media_type)
    }
}
