//! Why an org, a project, a space or a key could not be found or changed.

use postern_crypto::SealError;
use postern_pg::db;
use postern_text::input::precondition::PreconditionFailed;

use super::SourceName;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no such space")]
    NotFound,
    #[error("there is no such org or project")]
    NoScope,
    #[error("there is no such key")]
    NoKey,
    /// A key asked for what it may not do within its own scope.
    #[error("{0}")]
    Forbidden(String),
    #[error("there is no such source")]
    NoSource,
    #[error("the source {0} cannot be opened")]
    SourceDown(SourceName),
    #[error(
        "the main database was restored from a dump or upgraded, and does not use the source {0} until it is given \
         its URL again, with `postern source add`"
    )]
    SourceHeld(SourceName),
    /// The request conflicts with the current state.
    #[error("{0}")]
    Conflict(String),
    #[error(transparent)]
    Precondition(#[from] PreconditionFailed),
    /// A field of the request is not valid.
    #[error("{field}: {reason}")]
    Invalid { field: &'static str, reason: String },
    #[error("the space could not be looked up in time")]
    Busy,
    #[error("a stored space cannot be read: {0}")]
    Damaged(String),
    #[error(transparent)]
    Seal(#[from] SealError),
    #[error(transparent)]
    Database(#[from] db::Error),
}

impl Error {
    pub(super) fn invalid(field: &'static str, reason: impl Into<String>) -> Self {
        Self::Invalid { field, reason: reason.into() }
    }

    /// Fails unless `text` is one line of 1 to `most` bytes.
    pub(super) fn check_label(field: &'static str, text: &str, most: usize) -> Result<(), Self> {
        if (1..=most).contains(&text.len()) && !text.contains(char::is_control) {
            return Ok(());
        }
        Err(Self::invalid(field, format!("must have 1 to {most} bytes, and no control character")))
    }
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Database(error.into())
    }
}
