//! Why a write was not made.

use postern_compiler::plan;
use postern_model::catalog::{Action, Collection};
use postern_model::definition::Faults;
use postern_pg::db;
use postern_query::BadRow;
use postern_resources::memory::MemoryExhausted;

use crate::files;
use crate::passwords::PasswordError;
use crate::store::{self, Class};

/// The message is safe to send to the client.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Invalid(#[from] Faults),
    /// A key of a table-style row that names no column, or a column that is hidden from the caller.
    #[error("there is no column {0:?}")]
    UnknownColumn(String),
    /// A write that cannot be made to many records at once.
    #[error("{0}")]
    Bulk(&'static str),
    #[error("a view, or a table that is common to all tenants, cannot be written")]
    ReadOnly,
    #[error("the last superuser cannot be deleted")]
    LastSuperuser,
    #[error("the files could not be stored")]
    Files(#[source] files::Error),
    #[error(transparent)]
    Password(#[from] PasswordError),
}

impl Error {
    /// The create rule does not allow the write.
    pub const REFUSED: Self = Self::Store(store::Error::Refused);

    /// The rule of one of `actions` does not allow a write to `collection`.
    pub fn refused_by(collection: &Collection, actions: &'static [Action]) -> Self {
        Self::Store(store::Error::RefusedBy { collection: collection.name().to_owned(), actions })
    }

    pub fn class(&self) -> Class {
        match self {
            Self::Store(error) => error.class(),
            Self::Invalid(_) | Self::Bulk(_) | Self::Password(PasswordError::TooLong) => {
                Class::Invalid
            }
            Self::UnknownColumn(_) => Class::UnknownName,
            Self::ReadOnly => Class::ReadOnly,
            Self::LastSuperuser => Class::Conflict,
            Self::Files(_) | Self::Password(PasswordError::Busy) => Class::Unavailable,
            Self::Password(PasswordError::Failed) => Class::Internal,
        }
    }
}

impl From<db::Error> for Error {
    fn from(error: db::Error) -> Self {
        Self::Store(error.into())
    }
}

impl From<BadRow> for Error {
    fn from(error: BadRow) -> Self {
        Self::Store(plan::Error::from(error).into())
    }
}

impl From<MemoryExhausted> for Error {
    fn from(error: MemoryExhausted) -> Self {
        Self::Store(error.into())
    }
}

impl From<files::Error> for Error {
    fn from(error: files::Error) -> Self {
        // The cause may name a bucket or a host, so it is for the log alone.
        tracing::warn!(%error, "an upload could not be stored");
        Self::Files(error)
    }
}
