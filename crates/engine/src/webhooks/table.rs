//! The rows of `postern.webhooks` and `postern.webhook_tables`.

use std::collections::BTreeSet;
use std::time::Duration;

use postern_control::tenant::SpaceId;
use postern_pg::db::{Connection, Error, Params};
use postern_pg::feed::triggers;

use super::webhook::{FollowedTable, Webhook, WebhookId};

/// A space's webhooks, the oldest first.
pub(crate) async fn all(
    connection: &mut Connection,
    space: &SpaceId,
) -> Result<Vec<Webhook>, Error> {
    select(connection, space, None).await
}

/// The spaces that have the collections of `owner`, and webhooks.
pub(crate) async fn spaces_with_any(
    connection: &mut Connection,
    owner: &SpaceId,
) -> Result<Vec<SpaceId>, Error> {
    const SQL: &str = "SELECT DISTINCT space_id FROM postern.webhooks
        WHERE space_id IN (SELECT * FROM postern.spaces_of($1))";
    let rows = connection.query(SQL, &[&owner.as_str()]).await?;
    rows.iter().map(|row| Ok(SpaceId::new(row.try_get(0)?))).collect()
}

pub(super) async fn find(
    connection: &mut Connection,
    space: &SpaceId,
    id: &WebhookId,
) -> Result<Option<Webhook>, Error> {
    Ok(select(connection, space, Some(id)).await?.pop())
}

async fn select(
    connection: &mut Connection,
    space: &SpaceId,
    id: Option<&WebhookId>,
) -> Result<Vec<Webhook>, Error> {
    const SQL: &str = "SELECT to_json(shown)::text FROM (
        SELECT id, url, events, filter, enabled, disabled_reason, created, updated, ARRAY(
            SELECT json_build_object('schema', schema_name, 'key', table_key)
            FROM postern.webhook_tables WHERE webhook_id = w.id ORDER BY position) AS tables
        FROM postern.webhooks w WHERE space_id = $1 AND id = coalesce($2, id)
    ) AS shown ORDER BY created";
    let rows = connection.query(SQL, &[&space.as_str(), &id.map(WebhookId::as_str)]).await?;
    let parse = |json: &str| serde_json::from_str(json).map_err(|it| Error::Driver(it.into()));
    rows.iter().map(|row| parse(row.try_get(0)?)).collect()
}

/// Adds a webhook that has no values yet. [`save`] gives it those.
pub(super) async fn add(
    connection: &mut Connection,
    space: &SpaceId,
    id: &WebhookId,
    sealed_secret: &str,
) -> Result<(), Error> {
    const SQL: &str = "INSERT INTO postern.webhooks
        (id, space_id, sealed_secret, url, events, filter, enabled)
        VALUES ($1, $2, $3, '', '{}', '', false)";
    connection.execute(SQL, &[&id.as_str(), &space.as_str(), &sealed_secret]).await.map(drop)
}

/// Stores a webhook's values. The caller holds the lock on the space's row, and then calls
/// [`sync_triggers`].
pub(crate) async fn save(
    connection: &mut Connection,
    space: &SpaceId,
    webhook: &Webhook,
) -> Result<(), Error> {
    const UPDATE: &str =
        "WITH cleared AS (DELETE FROM postern.webhook_tables WHERE webhook_id = $1)
        UPDATE postern.webhooks SET url = $2, events = $3, filter = $4, enabled = $5,
            disabled_reason = $6, updated = clock_timestamp() WHERE id = $1";
    const FOLLOW: &str = "INSERT INTO postern.webhook_tables
            (webhook_id, position, schema_name, table_key, is_managed, tenant_column, tenant_value)
        SELECT $1::text, n, schema, key, is_managed,
               CASE WHEN is_pooled THEN '_space' WHEN is_managed THEN '' END,
               CASE WHEN is_pooled THEN lower(s.id) WHEN is_managed THEN '' END
        FROM postern.spaces s, unnest($2::text[], $3::text[]) WITH ORDINALITY AS followed(schema, key, n),
        LATERAL (
            SELECT schema IN (postern.schema_of(s.id)::text, postern.schema_of(s.project_id)::text),
                   EXISTS (SELECT FROM postern.collections c
                           WHERE (c.space_id, c.id) = (s.project_id, key) AND c.definition ->> 'scope' IS NULL)
        ) AS kind(is_managed, has_definition), LATERAL (SELECT is_managed AND has_definition) AS pooled(is_pooled)
        WHERE s.id = $4";
    let Webhook { id, url, tables, events, filter, enabled, disabled_reason, .. } = webhook;
    let events: Vec<_> = events.iter().map(|event| event.as_str()).collect();
    let values: Params = &[&id.as_str(), url, &events, filter, enabled, disabled_reason];
    connection.execute(UPDATE, values).await?;
    let (schemas, keys): (Vec<_>, Vec<_>) =
        tables.iter().map(|table| (table.schema.as_str(), table.key.as_str())).unzip();
    connection.execute(FOLLOW, &[&id.as_str(), &schemas, &keys, &space.as_str()]).await?;
    connection.execute("SELECT postern.confine_webhooks($1)", &[&space.as_str()]).await.map(drop)
}

/// Adds and removes triggers, after a change to the webhooks that follow or followed `tables`.
pub(super) async fn sync_triggers(
    connection: &mut Connection,
    tables: &[FollowedTable],
) -> Result<(), Error> {
    // Sorted, because each schema takes a lock and a fixed order prevents deadlocks.
    let schemas: BTreeSet<_> = tables.iter().map(|table| &table.schema).collect();
    for schema in schemas {
        triggers::sync_webhooks(connection, schema).await?;
    }
    Ok(())
}

pub(super) async fn delete(connection: &mut Connection, id: &WebhookId) -> Result<(), Error> {
    const SQL: &str = "WITH events AS (DELETE FROM postern.webhook_events WHERE webhook_id = $1)
        DELETE FROM postern.webhooks WHERE id = $1";
    connection.execute(SQL, &[&id.as_str()]).await.map(drop)
}

/// Stops a webhook from recording writes, and returns whether it still was.
pub(super) async fn disable(
    connection: &mut Connection,
    id: &WebhookId,
    reason: &str,
) -> Result<bool, Error> {
    const SQL: &str = "UPDATE postern.webhooks
        SET enabled = false, disabled_reason = $2, updated = now() WHERE id = $1 AND enabled";
    Ok(connection.execute(SQL, &[&id.as_str(), &reason]).await? > 0)
}

/// Stores a new secret. The present one goes on signing for `overlap`.
pub(super) async fn replace_secret(
    connection: &mut Connection,
    space: &SpaceId,
    id: &WebhookId,
    sealed_secret: &str,
    overlap: Duration,
) -> Result<(), Error> {
    const SQL: &str = "UPDATE postern.webhooks SET sealed_secret = $3, old_secret = sealed_secret,
            old_secret_until = now() + make_interval(secs => $4), updated = now()
        WHERE space_id = $1 AND id = $2";
    let values: Params = &[&space.as_str(), &id.as_str(), &sealed_secret, &overlap.as_secs_f64()];
    connection.execute(SQL, values).await.map(drop)
}
