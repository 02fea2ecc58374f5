//! The SQL statements on `postern.backups`.

use std::time::SystemTime;

use jiff::Timestamp;
use jiff::tz::Offset;
use postern_control::tenant::SpaceId;
use postern_model::definition::date;
use postern_pg::db::{self, Connection, Row};
use serde::Serialize;

use super::Error;
use super::key::Key;
use crate::files;

const MAX_BACKUPS: i64 = 1000;

/// A backup as PocketBase lists it.
#[derive(Serialize)]
pub struct Backup {
    key: String,
    size: i64,
    modified: String,
}

/// Where a backup came from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Scheduled,
    /// Postern made it on request, or the operator or a key uploaded it.
    Trusted,
    /// A superuser uploaded it, who may not choose the space's hooks.
    Untrusted,
}

/// The file that a backup is in.
pub(super) struct Entry {
    pub file: String,
    pub is_trusted: bool,
}

/// The space's backups, the newest first.
pub(super) async fn list(
    connection: &mut Connection,
    space: &SpaceId,
) -> Result<Vec<Backup>, db::Error> {
    const SQL: &str = "SELECT b.key, f.size, f.uploaded
        FROM postern.backups b JOIN postern.files f ON (f.space_id, f.name) = (b.space_id, b.file)
        WHERE b.space_id = $1 ORDER BY f.uploaded DESC";
    let read = |row: &Row| {
        let time = Timestamp::try_from(row.try_get::<_, SystemTime>(2)?).unwrap_or_default();
        let modified = date::display(Offset::UTC.to_datetime(time)).to_string();
        Ok(Backup { key: row.try_get(0)?, size: row.try_get(1)?, modified })
    };
    connection.query(SQL, &[&space.as_str()]).await?.iter().map(read).collect()
}

pub(super) async fn find(
    connection: &mut Connection,
    space: &SpaceId,
    key: &Key,
) -> Result<Option<Entry>, db::Error> {
    // Superusers choose the space's bucket, so they can rewrite a backup that is in it.
    const SQL: &str = "SELECT b.file, b.is_trusted AND f.bucket IS NULL
        FROM postern.backups b JOIN postern.files f ON (f.space_id, f.name) = (b.space_id, b.file)
        WHERE b.space_id = $1 AND b.key = $2";
    let row = connection.query_opt(SQL, &[&space.as_str(), &key.as_str()]).await?;
    row.map(|row| Ok(Entry { file: row.try_get(0)?, is_trusted: row.try_get(1)? })).transpose()
}

/// Fails if the name is taken, or if the space has as many backups as it may.
pub(super) async fn check_room(
    connection: &mut Connection,
    space: &SpaceId,
    key: &Key,
) -> Result<(), Error> {
    const FULL: &str = "SELECT FROM postern.backups WHERE space_id = $1 HAVING count(*) >= $2";
    if find(connection, space, key).await?.is_some() {
        return Err(Error::NameTaken);
    }
    let is_full = connection.query_opt(FULL, &[&space.as_str(), &MAX_BACKUPS]).await?.is_some();
    if is_full { Err(Error::TooMany(MAX_BACKUPS)) } else { Ok(()) }
}

/// Adds a backup that is in the stored `file`, in the connection's transaction.
pub(super) async fn add(
    connection: &mut Connection,
    space: &SpaceId,
    key: &Key,
    file: &str,
    origin: Origin,
) -> Result<(), Error> {
    const SQL: &str = "INSERT INTO postern.backups (space_id, key, file, is_scheduled, is_trusted)
        VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING";
    let (is_scheduled, is_trusted) = (origin == Origin::Scheduled, origin != Origin::Untrusted);
    if connection
        .execute(SQL, &[&space.as_str(), &key.as_str(), &file, &is_scheduled, &is_trusted])
        .await?
        == 0
    {
        return Err(Error::NameTaken);
    }
    if files::hold(connection, space, file).await? { Ok(()) } else { Err(Error::TimedOut) }
}

/// Returns whether there was such a backup. The connection must be in a transaction.
pub(super) async fn remove(
    connection: &mut Connection,
    space: &SpaceId,
    key: &Key,
) -> Result<bool, db::Error> {
    const SQL: &str = "DELETE FROM postern.backups WHERE space_id = $1 AND key = $2 RETURNING file";
    let removed = connection.query(SQL, &[&space.as_str(), &key.as_str()]).await?;
    release(connection, space, &removed).await.map(|()| !removed.is_empty())
}

/// Removes the scheduled backups but the newest `kept`. The connection must be in a transaction.
pub(super) async fn prune(
    connection: &mut Connection,
    space: &SpaceId,
    kept: u64,
) -> Result<(), db::Error> {
    const SQL: &str = "DELETE FROM postern.backups WHERE space_id = $1 AND key IN (
            SELECT b.key
            FROM postern.backups b JOIN postern.files f ON (f.space_id, f.name) = (b.space_id, b.file)
            WHERE b.space_id = $1 AND b.is_scheduled ORDER BY f.uploaded DESC OFFSET $2
        ) RETURNING file";
    let removed = connection.query(SQL, &[&space.as_str(), &kept.cast_signed()]).await?;
    release(connection, space, &removed).await
}

async fn release(
    connection: &mut Connection,
    space: &SpaceId,
    removed: &[Row],
) -> Result<(), db::Error> {
    let names = removed.iter().map(|row| row.try_get(0)).collect::<Result<Vec<&str>, _>>()?;
    files::release(connection, space, &names).await
}
