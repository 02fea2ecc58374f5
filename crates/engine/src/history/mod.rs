//! The history of records: reading it, restoring a snapshot, and deleting expired entries.
//!
//! Nothing here writes an entry. A trigger on the table does, in the write's own transaction, so
//! that every dialect, batch, cascade and SQL statement counts.

mod deleted;
mod entry;
mod log;
mod read;
mod restore;
mod retention;

use postern_pg::db;

pub use self::deleted::deleted;
pub use self::read::{Entries, read};
pub use self::restore::{Restore, restore};
pub(crate) use self::retention::prune;
use crate::record;
use crate::store;

/// Why history could not be read or restored. The message is safe to send to a client.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("this collection keeps no history")]
    Off,
    #[error("there is no such record")]
    NoRecord,
    #[error("the record has no snapshot from that time or earlier")]
    NoSnapshot,
    #[error("the record has been deleted: add undelete=true to bring it back")]
    Deleted,
    #[error("the record is not at the expected version")]
    Changed,
    #[error("the collection's viewRule does not allow this")]
    Refused,
    #[error("only superusers may list deleted records, or restore a record")]
    NotSuperuser,
    #[error("only the operator or a key may use the history of a collection of project scope")]
    OfProject,
    #[error(transparent)]
    Record(#[from] record::Error),
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        Self::Record(error.into())
    }
}

impl From<db::Error> for Error {
    fn from(error: db::Error) -> Self {
        Self::Record(error.into())
    }
}
