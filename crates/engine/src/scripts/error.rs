//! Why a space's hooks cannot be read or changed.

use postern_crypto::SealError;
use postern_pg::db;
use postern_text::input::precondition::PreconditionFailed;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    /// The files did not load, or there was no worker to load them.
    #[error(transparent)]
    Script(#[from] postern_script::Error),
    #[error(transparent)]
    Precondition(#[from] PreconditionFailed),
    #[error("the variable {0} was encrypted with another key, and must be set again")]
    LostVariable(String),
    #[error("the stored hooks are damaged: {0}")]
    Damaged(#[from] serde_json::Error),
    #[error(transparent)]
    Seal(#[from] SealError),
    #[error(transparent)]
    Database(#[from] db::Error),
}

impl From<crate::cron::Error> for Error {
    fn from(error: crate::cron::Error) -> Self {
        match error {
            crate::cron::Error::Database(error) => error.into(),
            other => Self::Invalid(other.to_string()),
        }
    }
}
