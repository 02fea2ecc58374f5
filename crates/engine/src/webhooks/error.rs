//! What can go wrong in managing webhooks, and in their jobs.

use postern_control::tenant;
use postern_crypto::SealError;
use postern_model::definition::Faults;
use postern_pg::db::{self, SqlState};

use crate::store;

/// Why a request about webhooks failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no such webhook or delivery")]
    NotFound,
    #[error("some values are not valid. {0}")]
    Invalid(#[from] Faults),
    #[error("a space may have at most {0} webhooks")]
    TooMany(usize),
    #[error("this delivery has no payload, so it cannot be sent")]
    NoPayload,
    #[error("only the operator or a key may use a webhook on a collection of project scope")]
    OfProject,
    #[error("a long transaction holds one of the webhook's tables; try again")]
    Busy,
    #[error(transparent)]
    Seal(#[from] SealError),
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl From<db::Error> for Error {
    fn from(error: db::Error) -> Self {
        match error.code() {
            Some(&SqlState::LOCK_NOT_AVAILABLE | &SqlState::T_R_DEADLOCK_DETECTED)
                if error.fence_message().is_none() =>
            {
                Self::Busy
            }
            _ => Self::Store(error.into()),
        }
    }
}

/// Why a job stopped early. Its events and deliveries stay as they are, for the next job.
#[derive(Debug, thiserror::Error)]
pub(super) enum JobError {
    #[error("PostgreSQL could not read the rows of some events")]
    Unreadable,
    #[error(transparent)]
    Tenant(#[from] tenant::Error),
    #[error(transparent)]
    Database(#[from] db::Error),
    #[error(transparent)]
    Store(#[from] store::Error),
}
