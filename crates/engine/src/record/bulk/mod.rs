//! Bulk import: new records are cast and validated as usual, and then stored with `COPY`.
//!
//! Only callers who bypass rules may use this, so no rule is checked. Records may supply their own
//! ids and autodates.

mod copy;
mod encoder;
mod loader;
mod password;

use postern_control::tenant::StorageQuotaExceeded;
use postern_pg::db;

pub(crate) use self::copy::{CopyError, CopyLoader};
pub use self::{encoder::Encoder, loader::BulkLoader};
use crate::passwords::PasswordError;
use crate::store;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Only the planner confines a write to one tenant's rows of a shared table, and `COPY` would
    /// bypass it.
    #[error("{0} is an attached table: post CSV or JSON to /rest/v1/{0}, or use psql's \\copy")]
    Attached(String),
    /// The collection cannot be imported into, or the list of fields is invalid.
    #[error("{0}")]
    InvalidTarget(String),
    #[error(transparent)]
    Row(#[from] BadRow),
    #[error(transparent)]
    Full(#[from] StorageQuotaExceeded),
    #[error(transparent)]
    Password(#[from] PasswordError),
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl From<db::Error> for Error {
    fn from(error: db::Error) -> Self {
        Self::Store(error.into())
    }
}

#[derive(Debug, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[error("row {row}{}: {reason}", field.as_ref().map(|it| format!(", field {it}")).unwrap_or_default())]
pub struct BadRow {
    /// The number of the row, counted from 1.
    pub row: u64,
    pub field: Option<String>,
    pub reason: String,
}
