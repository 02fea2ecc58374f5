//! Why a worker ends.

use std::io;

use rquickjs::CaughtError;

use crate::frame;

#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("the sandbox cannot be set up: {0}")]
    Sandbox(io::Error),
    #[error("{0}")]
    Exception(String),
    #[error("out of memory")]
    OutOfMemory,
    #[error("a frame is too large")]
    TooLarge,
    #[error("a frame came out of turn")]
    OutOfTurn,
    #[error(transparent)]
    Channel(#[from] io::Error),
}

impl Failure {
    /// The name of the frame that reports it.
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::OutOfMemory => frame::OUT_OF_MEMORY,
            Self::TooLarge => frame::TOO_LARGE,
            _ => "",
        }
    }
}

impl From<rquickjs::Error> for Failure {
    fn from(error: rquickjs::Error) -> Self {
        Self::Exception(error.to_string())
    }
}

impl From<CaughtError<'_>> for Failure {
    fn from(error: CaughtError<'_>) -> Self {
        match &error {
            CaughtError::Exception(it) if it.message().as_deref() == Some("out of memory") => {
                Self::OutOfMemory
            }
            _ => Self::Exception(error.to_string()),
        }
    }
}
