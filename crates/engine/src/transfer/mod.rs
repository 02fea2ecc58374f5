//! A whole space as an archive: for exports, imports and clones, restores in place, moves to another
//! source, and migration from PocketBase.
//!
//! An archive is untrusted data. Its definitions and settings are validated as the API validates
//! them, its rows are only values for `COPY`, and it takes effect in one commit or not at all.

pub mod archive;
mod attached;
mod destination;
mod export;
mod import;
pub mod left_behind;
mod limiter;
mod load;
mod options;
mod relocate;
mod replaceable;
mod restore;
mod rows;
mod secrets;

use std::time::Duration;

use postern_control::settings;
use postern_control::settings::SettingsStore;
use postern_control::tenant;
use postern_control::tenant::{Sources, Spaces};
use postern_crypto::Sealer;
use postern_pg::db::{self, SqlState};

pub(crate) use self::export::LostFiles;
pub use self::export::{Contents, Snapshot};
pub use self::import::{Import, Imported};
pub use self::limiter::{TransferLimiter, TransferPermit};
pub use self::load::Report;
pub use self::options::{ArchiveOrigin, OperatorOptions};
pub use self::relocate::relocate;
pub(crate) use self::restore::Restore;
pub(crate) use self::secrets::withhold_secrets;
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
    pub sources: Sources,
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
    #[error("a long transaction, an export, a restore or a move is using the space; try again")]
    InUse,
    #[error("this would lose what was made in SQL, which the operator must drop first: {}", .0.join("; "))]
    MadeInSql(Vec<String>),
    #[error(
        "the storage has lost the file {0}: restore a backup that has it, or take it off its record"
    )]
    LostFile(String),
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
    /// Converts the error of a statement that waits for the space's other users.
    fn of_lock(error: db::Error) -> Self {
        match error.code() {
            Some(&SqlState::LOCK_NOT_AVAILABLE | &SqlState::T_R_DEADLOCK_DETECTED) => Self::InUse,
            _ => error.into(),
        }
    }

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
