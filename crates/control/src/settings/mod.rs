//! What a space's superusers set for themselves: its name, mail server, bucket, log, backups and limits.

mod backups;
mod check;
mod document;
mod logs;
mod proxy;
mod sections;
mod store;

use postern_crypto::SealError;
use postern_model::definition::Faults;
use postern_pg::db;
use postern_text::input::precondition::PreconditionFailed;

pub use self::backups::BackupSettings;
pub use self::document::{Defaults, Settings};
pub use self::logs::LogSettings;
pub use self::proxy::remove_ineffective;
pub use self::sections::{BatchSettings, Meta, S3, Smtp};
pub use self::store::{SealedBucket, SettingsStore};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the settings are not valid: {0}")]
    Invalid(Faults),
    #[error(transparent)]
    Precondition(#[from] PreconditionFailed),
    #[error("the stored settings cannot be read")]
    Damaged,
    #[error(transparent)]
    Seal(#[from] SealError),
    #[error(transparent)]
    Database(#[from] db::Error),
}
