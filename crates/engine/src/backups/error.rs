//! Why a backup could not be made, found or restored.

use std::io;

use postern_pg::db;

use crate::transfer;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no such backup")]
    NotFound,
    #[error("{0}")]
    BadName(&'static str),
    #[error("a backup has this name already")]
    NameTaken,
    #[error("a space may keep {0} backups: delete one first")]
    TooMany(i64),
    #[error("another backup or restore is running; try again later")]
    Busy,
    #[error("it took too long")]
    TimedOut,
    #[error(transparent)]
    Transfer(transfer::Error),
}

impl<E: Into<transfer::Error>> From<E> for Error {
    fn from(error: E) -> Self {
        Self::Transfer(error.into())
    }
}

impl Error {
    pub(super) fn of_disk(error: io::Error) -> Self {
        crate::files::Error::Disk(error).into()
    }

    /// What the space's superusers may be told, which leaves out the installation's hosts and paths.
    pub(super) fn public_message(&self) -> String {
        match self {
            Self::Transfer(
                transfer::Error::Files(_)
                | transfer::Error::Archive(transfer::archive::Error::Io(_)),
            ) => "the file storage failed: if the space has a bucket, test it".to_owned(),
            Self::Transfer(transfer::Error::Database(error)) => describe(error).to_owned(),
            Self::Transfer(transfer::Error::Tenant(_) | transfer::Error::Settings(_)) => {
                "the space could not be read".to_owned()
            }
            _ => self.to_string(),
        }
    }
}

fn describe(error: &db::Error) -> &str {
    error.fence_message().unwrap_or("the database failed")
}
