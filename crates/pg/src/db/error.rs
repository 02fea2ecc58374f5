//! What can go wrong in talking to PostgreSQL, sorted by what the caller should do about it.

use std::{error::Error as StdError, io};

use tokio_postgres::error::{DbError, Severity, SqlState};

/// A statement failed, or there was no connection to run it on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Nothing is wrong with the request, which may succeed later.
    #[error("the database is unavailable: {0}")]
    Unavailable(Outage),
    #[error("the statement took too long and was cancelled")]
    TimedOut,
    /// PostgreSQL refused the statement. The detail is not displayed, as it quotes rows.
    #[error("{} (SQLSTATE {})", .0.message(), .0.code().code())]
    Postgres(Box<DbError>),
    /// A value or a result did not have the shape that the caller expected.
    #[error("{}", with_causes(.0.as_ref()))]
    Driver(Box<dyn StdError + Send + Sync>),
}

/// Why the database is unavailable. The text may name hosts and roles, so it must only be logged.
#[derive(Debug, thiserror::Error)]
pub enum Outage {
    #[error("every connection is busy")]
    PoolExhausted,
    #[error("too many of the space's requests are waiting for a connection")]
    ShareFull,
    #[error("a slow statement had to give up a connection that is reserved for quick ones")]
    Preempted,
    #[error("the server is not a standby")]
    NoStandby,
    #[error("PostgreSQL did not answer in time")]
    Unresponsive,
    #[error("a statement that was shared with other requests has failed")]
    BatchFailed,
    #[error("the gateway is shutting down")]
    Closed,
    #[error("{}", with_causes(.0))]
    Connection(tokio_postgres::Error),
}

impl Outage {
    /// Whether the outage may end by itself, unlike a wrong password or certificate.
    pub fn is_transient(&self) -> bool {
        let Self::Connection(error) = self else { return true };
        match error.code() {
            // The server is starting or stopping, or has too many connections.
            Some(code) => matches!(code.code(), "57P01" | "57P02" | "57P03" | "53300"),
            None => is_lost(error),
        }
    }
}

impl Error {
    /// The SQLSTATE of a statement that PostgreSQL refused.
    pub fn code(&self) -> Option<&SqlState> {
        match self {
            Self::Postgres(error) => Some(error.code()),
            _ => None,
        }
    }

    /// PostgreSQL's message, if a write was refused because its space is being restored or moved.
    pub fn fence_message(&self) -> Option<&str> {
        match self {
            Self::Postgres(error) if error.constraint() == Some("postern_fence") => {
                Some(error.message())
            }
            _ => None,
        }
    }
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        match error.as_db_error() {
            Some(db_error) if ends_session(db_error) => {
                Self::Unavailable(Outage::Connection(error))
            }
            Some(db_error) if *db_error.code() == SqlState::QUERY_CANCELED => Self::TimedOut,
            Some(db_error) => Self::Postgres(Box::new(db_error.clone())),
            None if is_lost(&error) => Self::Unavailable(Outage::Connection(error)),
            None => Self::Driver(error.into()),
        }
    }
}

/// Whether the error means that the session is over. An error from a pooler has no parsed severity,
/// so its class (08, connection exception) decides.
fn ends_session(db_error: &DbError) -> bool {
    match db_error.parsed_severity() {
        Some(severity) => matches!(severity, Severity::Fatal | Severity::Panic),
        None => db_error.code().code().starts_with("08"),
    }
}

/// Whether the connection was lost. A NUL in a statement's text and a bad certificate are I/O
/// errors too, but of the kinds for invalid data.
fn is_lost(error: &tokio_postgres::Error) -> bool {
    use io::ErrorKind::{InvalidData, InvalidInput};
    let cause = error.source().and_then(|source| source.downcast_ref::<io::Error>());
    error.is_closed()
        || cause.is_some_and(|cause| !matches!(cause.kind(), InvalidData | InvalidInput))
}

/// Formats an error with its chain of sources. The driver's own `Display` gives only the kind of
/// error, and leaves the reason to the source.
pub(super) fn with_causes(error: &(dyn StdError + 'static)) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
