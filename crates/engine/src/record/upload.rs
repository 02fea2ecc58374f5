//! The uploaded files of a write, and the fields that accept them.

use std::sync::Arc;

use postern_model::catalog::Collection;

use super::modifier;
use crate::files::{StoredUploads, Upload};

/// A file that came with a write.
#[derive(Clone)]
pub struct FieldUpload {
    /// The field that it is for, with any modifier: `docs`, `docs+`.
    pub key: String,
    pub upload: Upload,
    /// Set once the file is in the space's storage.
    pub(super) stored: Option<Arc<StoredUploads>>,
}

impl FieldUpload {
    pub fn new(key: impl Into<String>, upload: Upload) -> Self {
        Self { key: key.into(), upload, stored: None }
    }

    /// The same file for another field.
    pub(crate) fn with_key(&self, key: String) -> Self {
        Self { key, upload: self.upload.clone(), stored: self.stored.clone() }
    }

    /// The same file for no field, so that it is used only if a value names it.
    pub(crate) fn detached(&self) -> Self {
        self.with_key(String::new())
    }
}

/// Whether `key` names a field of `collection` that holds files.
pub fn takes_file(collection: &Collection, key: &str) -> bool {
    let field = collection.definition().and_then(|it| it.field(modifier::split(key).0));
    field.is_some_and(|field| field.file().is_some())
}
