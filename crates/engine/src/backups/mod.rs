//! The backups that a space keeps of itself.
//!
//! A backup is an [archive](crate::transfer::archive) without secrets, stored as one of the space's
//! [files](crate::files). So it counts toward the quota, follows the space when that moves, and is
//! swept once it has been deleted, or if the node dies while making it.

mod error;
mod key;
mod runner;
mod service;
mod table;

pub use self::error::Error;
pub(crate) use self::runner::BackupRunner;
pub(crate) use self::service::Actor;
pub use self::service::SpaceBackups;
pub use self::table::Backup;
