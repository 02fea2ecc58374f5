//! The rows of `postern.webhook_events`: writes that a trigger has recorded, and that have yet to
//! become deliveries.

use std::time::SystemTime;

use jiff::Timestamp;
use postern_control::tenant::{Space, SpaceId};
use postern_model::catalog::Ident;
use postern_model::definition::{Definition, Field};
use postern_pg::db::{Connection, Error, Params, Row};

use super::page::Backlog;
use super::webhook::{FollowedTable, WebhookId};

pub(super) const OLDEST: Backlog = Backlog {
    select: "SELECT id, bytes FROM postern.webhook_events WHERE webhook_id = $1 ORDER BY id",
    page_bytes: 1 << 20,
    // As it was fetched, in a statement, as a record, in its payload, and in the next statement.
    copies: 5,
};

/// What a delivery counts against the limits on storage, besides its payload.
const DELIVERY_BYTES: i32 = 1024;

pub(super) struct RecordedEvent {
    pub id: i64,
    pub table: FollowedTable,
    /// `create`, `update` or `delete`.
    pub event: String,
    pub created: Timestamp,
    /// The new row, or the old one for a delete. `None` if the trigger could not copy it.
    pub record: Option<String>,
    /// The old row of an update.
    pub previous: Option<String>,
}

/// What an event has become. One with an error is listed as failed, and is not sent unasked.
pub(super) struct NewDelivery {
    pub event: i64,
    pub kind: String,
    pub payload: Option<String>,
    pub error: Option<String>,
}

/// The events with these ids, grouped by table.
pub(super) async fn fetch(
    connection: &mut Connection,
    webhook: &WebhookId,
    ids: &[String],
) -> Result<Vec<RecordedEvent>, Error> {
    const SQL: &str = "SELECT id, schema_name, table_key, event, created,
            record::text, previous::text
        FROM postern.webhook_events WHERE webhook_id = $1 AND id = ANY ($2::text[]::int8[])
        ORDER BY schema_name, table_key, id";
    connection.query(SQL, &[&webhook.as_str(), &ids]).await?.iter().map(recorded).collect()
}

fn recorded(row: &Row) -> Result<RecordedEvent, Error> {
    let schema = Ident::new(row.try_get("schema_name")?);
    Ok(RecordedEvent {
        id: row.try_get("id")?,
        table: FollowedTable { schema, key: row.try_get("table_key")? },
        event: row.try_get("event")?,
        created: Timestamp::try_from(row.try_get::<_, SystemTime>("created")?).unwrap_or_default(),
        record: row.try_get("record")?,
        previous: row.try_get("previous")?,
    })
}

/// Replaces the events `ids` with their deliveries, in one statement. If the space has changed
/// since it was loaded, a field may have become hidden, so this does nothing and returns `false`.
pub(super) async fn replace(
    space: &Space,
    webhook: &WebhookId,
    ids: &[String],
    deliveries: &[NewDelivery],
) -> Result<bool, Error> {
    const SQL: &str = "WITH taken AS (
            DELETE FROM postern.webhook_events
            WHERE webhook_id = $1 AND id = ANY ($2::text[]::int8[])
              AND (SELECT sum(revision)::int8 FROM postern.spaces WHERE id IN ($3, $10)) = $4
            RETURNING id, created
        ), added AS (
            INSERT INTO postern.webhook_deliveries
                (webhook_id, type, created, payload, error, bytes, status, due)
            SELECT $1, type, created, payload::json, error,
                $9::int4 + coalesce(octet_length(payload), 0),
                CASE WHEN error IS NULL THEN 'pending' ELSE 'failed' END,
                CASE WHEN error IS NULL THEN created END
            FROM unnest($5::int8[], $6::text[], $7::text[], $8::text[])
                AS made(id, type, payload, error)
            JOIN taken USING (id)
        ) SELECT EXISTS (SELECT FROM taken)";
    let (events, kinds, payloads, errors): (Vec<_>, Vec<_>, Vec<_>, Vec<_>) = deliveries
        .iter()
        .map(|it| (it.event, it.kind.as_str(), it.payload.as_deref(), it.error.as_deref()))
        .collect();
    let revision =
        space.source_revision + space.project.as_ref().map_or(0, |it| it.source_revision);
    let values: Params = &[
        &webhook.as_str(),
        &ids,
        &space.id.as_str(),
        &revision,
        &events,
        &kinds,
        &payloads,
        &errors,
        &DELIVERY_BYTES,
        &space.owner().id.as_str(),
    ];
    Ok(space.connection().await?.query_one(SQL, values).await?.try_get(0)?)
}

/// Gives the waiting events of a managed collection the names and shapes of its `new` fields. Call
/// it once the table has been altered, and so is locked against further writes.
pub(crate) async fn change_fields(
    connection: &mut Connection,
    owner: &SpaceId,
    old: &Definition,
    new: &Definition,
) -> Result<(), Error> {
    const SQL: &str = "UPDATE postern.webhook_events
        SET record = postern.with_fields_changed(record, $3, $4, $5),
            previous = postern.with_fields_changed(previous, $3, $4, $5)
        WHERE table_key = $2 AND webhook_id IN (
            SELECT id FROM postern.webhooks WHERE space_id IN (SELECT * FROM postern.spaces_of($1)))";
    let changes = old.fields.iter().map(|field| {
        let now = new.field_by_id(&field.id);
        let shape = now.and_then(|now| new_shape(field, now));
        (field.name.as_str(), now.map(|now| now.name.as_str()), shape)
    });
    let (old_names, new_names, shapes): (Vec<_>, Vec<_>, Vec<_>) =
        changes.filter(|(name, now, shape)| Some(*name) != *now || shape.is_some()).collect();
    if !old_names.is_empty() {
        let values: Params = &[&owner.as_str(), &old.id, &old_names, &new_names, &shapes];
        connection.execute(SQL, values).await?;
    }
    Ok(())
}

fn new_shape(old: &Field, new: &Field) -> Option<&'static str> {
    match (old.is_multiple(), new.is_multiple()) {
        (false, true) => Some("list"),
        (true, false) => Some("one"),
        _ => None,
    }
}

/// Turns the open transaction's create and later update of a record into one create.
pub(crate) async fn merge_into_create(
    connection: &mut Connection,
    space: &Space,
    definition: &Definition,
    record: &str,
) -> Result<(), Error> {
    const SQL: &str = "WITH updated AS (
            DELETE FROM postern.webhook_events e USING postern.webhooks w
            WHERE w.space_id = $1 AND e.webhook_id = w.id AND e.table_key = $2
              AND e.xmin = pg_current_xact_id()::xid AND e.event = 'update' AND e.record ->> 'id' = $3
            RETURNING e.webhook_id, e.record, e.previous
        )
        UPDATE postern.webhook_events e SET record = updated.record FROM updated
        WHERE e.webhook_id = updated.webhook_id AND e.table_key = $2
          AND e.created >= now() AND e.event = 'create' AND e.record = updated.previous";
    connection.query(SQL, &[&space.id.as_str(), &definition.id, &record]).await.map(drop)
}
