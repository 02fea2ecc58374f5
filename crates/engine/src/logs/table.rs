//! Writes entries to `postern.logs`, and deletes those that are too old.

use postern_control::settings::LogSettings;
use postern_control::tenant::SpaceId;
use postern_pg::db::{self, Database};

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

/// Entries of any number of spaces, as the columns of one insert.
#[derive(Default)]
pub(super) struct Rows {
    spaces: Vec<String>,
    millis: Vec<i64>,
    levels: Vec<i32>,
    messages: Vec<String>,
    data: Vec<String>,
}

impl Rows {
    pub(super) fn of(
        space: &SpaceId,
        entries: impl Iterator<Item = Entry>,
        settings: &LogSettings,
    ) -> Self {
        let mut rows = Self::default();
        for entry in entries {
            rows.spaces.push(space.to_string());
            rows.millis.push(entry.created.as_millisecond());
            rows.levels.push(entry.level.number());
            rows.data.push(entry.data(settings));
            rows.messages.push(entry.message);
        }
        rows
    }

    pub(super) fn is_empty(&self) -> bool {
        self.spaces.is_empty()
    }

    pub(super) fn append(&mut self, other: Self) {
        self.spaces.extend(other.spaces);
        self.millis.extend(other.millis);
        self.levels.extend(other.levels);
        self.messages.extend(other.messages);
        self.data.extend(other.data);
    }

    pub(super) async fn write(&self, db: &Database) -> Result<(), db::Error> {
        let Self { spaces, millis, levels, messages, data } = self;
        let params: db::Params = &[spaces, millis, levels, messages, data, &MAX_ENTRIES];
        db.get().await?.execute(include_str!("append.sql"), params).await.map(drop)
    }
}

/// Deletes the expired entries of every space in the database. Reads already leave them out.
pub(crate) async fn prune(db: &Database) -> Result<(), db::Error> {
    let params: db::Params = &[&PRUNE_BATCH, &i32::from(LogSettings::DEFAULT_DAYS)];
    while db.get().await?.execute(DELETE_EXPIRED, params).await? == PRUNE_BATCH.unsigned_abs() {}
    Ok(())
}
