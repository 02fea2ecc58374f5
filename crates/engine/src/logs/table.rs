//! Writes entries to `postern.logs`, and deletes those that are too old.

use std::sync::Arc;

use ahash::HashMap;
use postern_control::settings::{LogSettings, Settings};
use postern_control::tenant::{Space, SpaceId};
use postern_pg::db::{self, Connection, CopyRows, Database};

use super::entry::Entry;

/// The most entries that a space's log holds.
const MAX_ENTRIES: i64 = 100_000;
const PRUNE_BATCH: i64 = 5000;

/// Only the logs whose first entry has expired are searched. The days are compared as `numeric`,
/// since the setting may hold any number. The operators of `json` refuse a document with an escaped NUL.
const DELETE_EXPIRED: &str = r"DELETE FROM postern.logs WHERE ctid = ANY (ARRAY(
    SELECT expired.ctid
    FROM postern.log_counters AS counter
    LEFT JOIN postern.settings USING (space_id)
    CROSS JOIN LATERAL (
        SELECT replace(document::text, '\u0000', '\u0020')::json #>> '{logs,maxDays}' AS days
    ) AS setting
    CROSS JOIN LATERAL (
        SELECT now() - interval '1 day'
            * CASE WHEN days ~ '^[0-9]+$' THEN least(days::numeric, 65535)::int ELSE $2 END AS since
    ) AS kept
    CROSS JOIN LATERAL (
        SELECT ctid FROM postern.logs WHERE space_id = counter.space_id AND created < since LIMIT $1
    ) AS expired
    WHERE since > (
        SELECT created FROM postern.logs WHERE space_id = counter.space_id ORDER BY id LIMIT 1)
    LIMIT $1
))";

/// `COPY` takes PostgreSQL a third less time for each entry than an insert from arrays.
const COPY: &str = "COPY postern.logs (space_id, id, created, level, message, data) FROM STDIN";

/// The new entries of one space.
pub(super) struct Kept {
    pub space: Arc<Space>,
    pub settings: Arc<Settings>,
    pub entries: Vec<Entry>,
}

/// Adds to the logs of any number of spaces of `db`, each of which is given once.
pub(super) async fn append(db: &Database, logs: Vec<Kept>) -> Result<(), db::Error> {
    let mut connection = db.get().await?;
    connection.begin().await?;
    let last_numbers = reserve(&mut connection, &logs).await?;
    let mut rows = CopyRows::default();
    for Kept { space, settings, entries } in logs {
        let Some(last) = last_numbers.get(space.id.as_str()) else { continue };
        for (number, entry) in (last + 1..).zip(entries) {
            push(&mut rows, &space.id, number, entry, &settings.logs);
        }
        if rows.is_full() {
            connection.copy_in(COPY, rows.take()).await?;
        }
    }
    connection.copy_in(COPY, rows.take()).await?;
    connection.commit().await
}

/// The number after which each space's new entries go. A space that is being deleted has none.
async fn reserve(
    connection: &mut Connection,
    logs: &[Kept],
) -> Result<HashMap<String, i64>, db::Error> {
    let count = |it: &Kept| i64::try_from(it.entries.len()).unwrap_or(i64::MAX);
    let (spaces, counts): (Vec<_>, Vec<_>) =
        logs.iter().map(|it| (it.space.id.as_str(), count(it))).unzip();
    let params: db::Params = &[&spaces, &counts, &MAX_ENTRIES];
    let rows = connection.query(include_str!("reserve.sql"), params).await?;
    rows.iter().map(|row| Ok((row.try_get(0)?, row.try_get(1)?))).collect()
}

fn push(rows: &mut CopyRows, space: &SpaceId, number: i64, entry: Entry, settings: &LogSettings) {
    rows.push(Some(space.as_str()));
    rows.push(Some(&format!("{number:015}")));
    rows.push(Some(&format!("{:.3}", entry.created)));
    rows.push(Some(itoa::Buffer::new().format(entry.level.number())));
    rows.push(Some(&entry.message));
    rows.push(Some(&entry.into_data(settings)));
    rows.end_row();
}

/// Deletes the expired entries of every space in the database. Reads already leave them out.
pub(crate) async fn prune(db: &Database) -> Result<(), db::Error> {
    let params: db::Params = &[&PRUNE_BATCH, &i32::from(LogSettings::DEFAULT_DAYS)];
    while db.get().await?.execute(DELETE_EXPIRED, params).await? == PRUNE_BATCH.unsigned_abs() {}
    Ok(())
}
