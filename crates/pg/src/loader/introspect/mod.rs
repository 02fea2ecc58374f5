//! Reads attached schemas from PostgreSQL's own catalogs.

mod lineage;
mod routines;
mod rows;
mod tables;
mod types;

use postern_model::catalog::Attachment;

pub(super) use self::lineage::lineage;
pub(super) use self::routines::routines;
use self::rows::schemas;
pub(super) use self::tables::collections;
pub(super) use self::types::cast_types;
use crate::db::{Connection, Error};

/// A value that changes with any DDL that [`collections`] or [`routines()`] would see.
pub(super) async fn fingerprint(
    connection: &mut Connection,
    attachments: &[Attachment],
) -> Result<String, Error> {
    if attachments.is_empty() {
        return Ok(String::new());
    }
    let row =
        connection.query_one(include_str!("fingerprint.sql"), &[&schemas(attachments)]).await?;
    Ok(row.try_get(0)?)
}
