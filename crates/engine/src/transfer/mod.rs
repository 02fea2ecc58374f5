//! Exporting and importing a whole space as an archive: for backups, clones, moves to another
//! source or installation, and migration from PocketBase.
//!
//! An archive is untrusted data. Its definitions and settings are validated as the API validates
//! them, its rows are only values for `COPY`, and the space appears in one commit or not at all.

pub mod archive;
mod attached;
mod export;
mod import;
pub mod left_behind;
mod limiter;
mod options;
mod rows;
mod secrets;

use std::time::Duration;

use postern_control::settings;
use postern_control::settings::SettingsStore;
use postern_control::tenant;
use postern_control::tenant::Spaces;
use postern_crypto::Sealer;
use postern_pg::db;

pub use self::export::{Contents, Snapshot};
pub use self::import::{Import, Imported, Report};
pub use self::limiter::{TransferLimiter, TransferPermit};
pub use self::options::{ArchiveOrigin, OperatorOptions};
use crate::files;
use crate::files::Files;
use crate::schema;
use crate::scripts::{self, Scripts};
use crate::{store, webhooks};

/// Enough to check the relations of a large table.
const STATEMENT_TIMEOUT: Duration = Duration::from_hours(1);

/// What exporting and importing a space use.
#[derive(Clone)]
pub struct Services {
    pub files: Files,
    pub scripts: Scripts,
    pub sealer: Sealer,
    pub settings: SettingsStore,
    pub spaces: Spaces,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Archive(#[from] archive::Error),
    /// The archive is intact, but its contents are not a valid space.
    #[error("{0}")]
    Invalid(String),
    #[error("{0} exists already: choose another name, or delete it first")]
    Exists(tenant::SpacePath),
    #[error("the space's collections are being changed; try again")]
    Busy,
    #[error(transparent)]
    Full(#[from] tenant::StorageQuotaExceeded),
    #[error(transparent)]
    Tenant(#[from] tenant::Error),
    #[error(transparent)]
    Schema(#[from] schema::Error),
    #[error(transparent)]
    Settings(#[from] settings::Error),
    #[error(transparent)]
    Hooks(#[from] scripts::Error),
    #[error(transparent)]
    Files(#[from] files::Error),
    #[error(transparent)]
    Database(#[from] db::Error),
}

impl Error {
    /// Converts the error of a statement that fails if the archive's `part` is invalid.
    fn in_part(part: &str, error: db::Error) -> Self {
        match schema::Error::of_statement(error) {
            schema::Error::Refused(reason) => Self::Invalid(format!("{part}: {reason}")),
            other => other.into(),
        }
    }
}

impl From<webhooks::Error> for Error {
    fn from(error: webhooks::Error) -> Self {
        match error {
            webhooks::Error::Store(store::Error::Database(error)) => error.into(),
            webhooks::Error::Seal(error) => schema::Error::from(error).into(),
            other => Self::Invalid(format!("webhooks: {other}")),
        }
    }
}
