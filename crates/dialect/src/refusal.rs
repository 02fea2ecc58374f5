//! Why a request was refused, whatever its dialect.

use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use axum::http::StatusCode;
use postern_engine::api::db;
use postern_engine::api::{MonthlyQuotaExceeded, Suspension, TenantError};
use postern_engine::auth;
use postern_resources::memory::{MemoryExhausted, SpoolError};

/// Its text is safe to send. Each dialect wraps it in its own form of error.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Refusal {
    #[error(
        "the request names no space: start its path with /t/{{org}}/{{project}}/{{space}}, or send \
         X-Org-Id, X-Project-Id and X-Space-Id"
    )]
    NoSpace,
    #[error("X-Org-Id, X-Project-Id and X-Space-Id must be sent together, once each")]
    PartlyNamed,
    #[error("there is no such space")]
    UnknownSpace,
    #[error("there is no such route")]
    UnknownRoute,
    #[error("this route does not take that method")]
    WrongMethod,
    #[error(transparent)]
    Credential(#[from] auth::Error),
    #[error("the setting superuserIPs does not allow superusers at this address")]
    SuperuserAddress,
    #[error("this account is not a member of this space")]
    NotMember,
    #[error("this is the project's own space, which serves only the routes of its accounts")]
    ProjectSpace,
    #[error("too many requests; try again after the time in Retry-After")]
    RateLimited(Duration),
    #[error(transparent)]
    MonthlyQuotaExceeded(#[from] MonthlyQuotaExceeded),
    #[error("{0}")]
    Suspended(Arc<Suspension>),
    #[error("the URL is longer than {0} bytes")]
    UrlTooLong(usize),
    #[error("the query string {0}")]
    BadQuery(&'static str),
    #[error("the body is larger than {0} bytes")]
    BodyTooLarge(usize),
    #[error("the body needs more memory than this node gives a request; send it in smaller parts")]
    BodyTooCostly,
    #[error("the body did not arrive in time")]
    BodyTimedOut,
    #[error("the body was cut short or badly framed")]
    BodyBroken,
    #[error("the node is short of memory; try again shortly")]
    Overloaded,
    #[error("the database is unavailable; try again shortly")]
    Unavailable,
    #[error("the space is being restored or moved, and takes no writes; try again shortly")]
    Fenced,
    #[error("a newer release has migrated the database: upgrade this node")]
    TooOld,
    #[error("the keys of the token's provider could not be fetched; try again shortly")]
    NoKeys,
    #[error("something went wrong in the gateway; its log has the cause")]
    Internal,
}

impl Refusal {
    /// Logs `cause`, which the client is not told.
    pub fn internal(cause: impl Display) -> Self {
        tracing::error!(%cause, "request failed");
        Self::Internal
    }

    /// Logs `cause`, which the client is not told.
    pub fn unavailable(cause: impl Display) -> Self {
        tracing::warn!(%cause, "request could not be served");
        Self::Unavailable
    }

    pub fn status(&self) -> StatusCode {
        match self {
            Self::NoSpace | Self::PartlyNamed | Self::BadQuery(_) | Self::BodyBroken => {
                StatusCode::BAD_REQUEST
            }
            Self::Credential(_) => StatusCode::UNAUTHORIZED,
            Self::SuperuserAddress | Self::NotMember | Self::ProjectSpace | Self::Suspended(_) => {
                StatusCode::FORBIDDEN
            }
            Self::UnknownSpace | Self::UnknownRoute => StatusCode::NOT_FOUND,
            Self::WrongMethod => StatusCode::METHOD_NOT_ALLOWED,
            Self::BodyTimedOut => StatusCode::REQUEST_TIMEOUT,
            Self::BodyTooLarge(_) | Self::BodyTooCostly => StatusCode::PAYLOAD_TOO_LARGE,
            Self::UrlTooLong(_) => StatusCode::URI_TOO_LONG,
            Self::RateLimited(_) | Self::MonthlyQuotaExceeded(_) => StatusCode::TOO_MANY_REQUESTS,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
            Self::Overloaded | Self::Unavailable | Self::Fenced | Self::TooOld | Self::NoKeys => {
                StatusCode::SERVICE_UNAVAILABLE
            }
        }
    }

    /// The whole seconds after which the same request may succeed.
    pub fn retry_after(&self) -> Option<u64> {
        match self {
            Self::RateLimited(wait) => Some(wait.as_secs() + 1),
            Self::MonthlyQuotaExceeded(_) => {
                MonthlyQuotaExceeded::wait().map(|wait| wait.as_secs() + 1)
            }
            Self::Overloaded | Self::Unavailable | Self::Fenced => Some(1),
            Self::NoKeys => Some(5),
            _ => None,
        }
    }
}

impl From<MemoryExhausted> for Refusal {
    fn from(_: MemoryExhausted) -> Self {
        Self::Overloaded
    }
}

impl From<SpoolError> for Refusal {
    fn from(error: SpoolError) -> Self {
        if let SpoolError::Disk(_) = error {
            tracing::warn!(%error, "a body could not be spooled");
        }
        Self::Overloaded
    }
}

/// For statements of the gateway's own, whose failure is never the client's fault.
impl From<db::Error> for Refusal {
    fn from(error: db::Error) -> Self {
        match error {
            _ if error.fence_message().is_some() => Self::Fenced,
            db::Error::Unavailable(_) | db::Error::TimedOut => Self::unavailable(error),
            db::Error::Postgres(_) | db::Error::Driver(_) => Self::internal(error),
        }
    }
}

impl From<TenantError> for Refusal {
    fn from(error: TenantError) -> Self {
        match error {
            TenantError::NotFound | TenantError::NoSource => Self::UnknownSpace,
            TenantError::Busy | TenantError::SourceDown(_) | TenantError::SourceHeld(_) => {
                Self::unavailable(error)
            }
            TenantError::Database(error) => error.into(),
            _ => Self::internal(error),
        }
    }
}
