//! Why the private PostgreSQL cannot be run.

use std::{
    io,
    path::{Path, PathBuf},
};

use crate::db::migrate::OLDEST_POSTGRES;

/// The private PostgreSQL cannot be run.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "PostgreSQL {OLDEST_POSTGRES} or later is not installed: install it (`apt install \
         postgresql`, `brew install postgresql`), or set DATABASE_URL"
    )]
    NotInstalled,
    #[error("the data folder belongs to PostgreSQL {0}, which is not installed")]
    VersionMissing(i32),
    #[error("PostgreSQL does not run as root, and there is no user `postgres` or `nobody`")]
    NoAccount,
    #[error(
        "another gateway is using {}: stop it first. To run several, give each its own data \
         folder, or share a DATABASE_URL",
        .0.display()
    )]
    InUse(PathBuf),
    #[error("initdb failed: {0}")]
    Init(String),
    #[error("PostgreSQL did not start: {0}")]
    Start(String),
    #[error("the PostgreSQL that an earlier gateway left running does not stop")]
    Orphan,
    #[error("cannot use {}: {reason}", .path.display())]
    Io { path: PathBuf, reason: io::Error },
}

impl Error {
    /// Makes the mapping from an I/O error to one that names `path`.
    pub(super) fn at<E: Into<io::Error>>(path: &Path) -> impl FnOnce(E) -> Self {
        move |reason| Self::Io { path: path.to_owned(), reason: reason.into() }
    }
}
