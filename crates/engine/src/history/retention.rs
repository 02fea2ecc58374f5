//! Deletes the history entries that are older than their collection's retention period. Reads
//! already leave out expired entries, so the deletion need not be prompt.

use postern_pg::db::{self, Database};

const BATCH: i64 = 5000;

const DELETE_EXPIRED: &str = "DELETE FROM postern.history WHERE ctid = ANY (ARRAY(
    SELECT expired.ctid
    FROM postern.collections AS c
    CROSS JOIN LATERAL (SELECT (c.definition ->> 'history_retention_days')::int AS days) AS kept
    CROSS JOIN LATERAL (
        SELECT h.ctid FROM postern.history AS h
        WHERE h.space_id IN (SELECT * FROM postern.spaces_of(c.space_id)) AND h.collection_id = c.id
          AND h.at <= now() - make_interval(days => kept.days)
        LIMIT $1 FOR UPDATE SKIP LOCKED
    ) AS expired
    WHERE kept.days > 0
    LIMIT $1
))";

/// Deletes the expired entries of every collection in the database.
pub(crate) async fn prune(db: &Database) -> Result<(), db::Error> {
    while db.get().await?.execute(DELETE_EXPIRED, &[&BATCH]).await? == BATCH.unsigned_abs() {}
    Ok(())
}
