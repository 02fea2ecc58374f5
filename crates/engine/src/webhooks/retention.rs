//! Bounds what webhooks store. A delivery that is still pending is never deleted: a webhook with
//! too many of those stops recording instead.

use postern_pg::db::{self, Database};

use super::error::JobError;
use super::service::Webhooks;
use super::webhook::WebhookId;
use crate::space_by_id;

const KEEP_DAYS: i32 = 7;
/// For each webhook, of deliveries that have succeeded or failed.
const MAX_FINISHED_BYTES: i64 = 256 << 20;
const MAX_PENDING_BYTES: i64 = 1 << 30;
const BATCH: i64 = 20_000;

/// The webhooks that have anything to prune, or too much that is pending.
const SURVEY: &str = "SELECT w.id, w.space_id, w.enabled AND stored.pending > $3
    FROM postern.webhooks w, LATERAL (
        SELECT coalesce(sum(bytes) FILTER (WHERE due IS NOT NULL), 0) AS pending,
               sum(bytes) FILTER (WHERE due IS NULL) AS finished,
               min(coalesce(attempted, queued)) FILTER (WHERE due IS NULL) AS oldest
        FROM postern.webhook_deliveries WHERE webhook_id = w.id
    ) AS stored
    WHERE oldest < now() - make_interval(days => $1) OR finished > $2 OR pending > $3";

/// Failed deliveries are kept in preference to delivered ones, as they may be sent again.
const DELETE_FINISHED: &str = "DELETE FROM postern.webhook_deliveries
    WHERE webhook_id = $1 AND due IS NULL AND id IN (
        SELECT id FROM (
            SELECT id, coalesce(attempted, queued) AS ended,
                   sum(bytes) OVER (ORDER BY status = 'delivered', created DESC) AS kept
            FROM postern.webhook_deliveries WHERE webhook_id = $1 AND due IS NULL
        ) AS finished
        WHERE ended < now() - make_interval(days => $2) OR kept > $3 LIMIT $4)";

/// Events have no foreign key, so they outlive a deleted space.
const DELETE_ORPHANS: &str = "DELETE FROM postern.webhook_events WHERE ctid = ANY (ARRAY(
    SELECT ctid FROM postern.webhook_events e
    WHERE NOT EXISTS (SELECT FROM postern.webhooks WHERE id = e.webhook_id) LIMIT $1))";

pub(super) async fn prune(webhooks: &Webhooks, db: &Database) -> Result<(), JobError> {
    delete_all(db, DELETE_ORPHANS, &[&BATCH]).await?;
    let limits: db::Params = &[&KEEP_DAYS, &MAX_FINISHED_BYTES, &MAX_PENDING_BYTES];
    let found = db.get().await?.query(SURVEY, limits).await?;
    for row in &found {
        let (id, space, is_full) = surveyed(row)?;
        if is_full {
            let space = space_by_id::load(&webhooks.spaces, db, space).await?;
            let reason = "more than 1 GiB of deliveries was waiting to be sent";
            webhooks.disable(&space, &WebhookId::new(id), reason).await?;
        }
        delete_all(db, DELETE_FINISHED, &[&id, &KEEP_DAYS, &MAX_FINISHED_BYTES, &BATCH]).await?;
    }
    Ok(())
}

fn surveyed(row: &db::Row) -> Result<(&str, &str, bool), db::Error> {
    Ok((row.try_get(0)?, row.try_get(1)?, row.try_get(2)?))
}

async fn delete_all(db: &Database, sql: &str, values: db::Params<'_>) -> Result<(), db::Error> {
    while db.get().await?.execute(sql, values).await? == BATCH.unsigned_abs() {}
    Ok(())
}
