//! Why a script did not run to its end. What a script throws is not among these: the library
//! returns that as the result of the run.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::limits::Limit;

/// Its text holds nothing of the gateway or of another space.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("the script {0}, and was stopped")]
    Limit(#[from] Limit),
    #[error("the node has no room to run a script now; try again shortly")]
    Busy,
    #[error("scripts cannot run on this node: {0}")]
    Unavailable(String),
    #[error("the script's process ended unexpectedly")]
    Crashed,
    #[error(transparent)]
    Load(#[from] LoadError),
    /// An exception that got past the library.
    #[error("the script failed: {0}")]
    Uncaught(String),
}

/// A file that does not load.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
pub struct LoadError {
    pub file: String,
    pub line: Option<u32>,
    pub message: String,
}

impl Error {
    /// The HTTP status of a request that fails for this reason.
    pub fn status(&self) -> u16 {
        match self {
            Self::Busy | Self::Unavailable(_) => 503,
            Self::Limit(Limit::Wall(_)) => 504,
            Self::Limit(_) | Self::Crashed | Self::Load(_) | Self::Uncaught(_) => 500,
        }
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, line, message } = self;
        match line {
            Some(line) => write!(f, "{file}:{line}: {message}"),
            None => write!(f, "{file}: {message}"),
        }
    }
}
