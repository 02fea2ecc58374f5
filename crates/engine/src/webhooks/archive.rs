//! Webhooks in archives and clones. A copy of a space must not post to its original's endpoints
//! unasked, or be able to sign as its original, so each arrives disabled and with a new secret.

use postern_control::tenant::Space;
use postern_crypto::Sealer;
use postern_model::catalog::{Catalog, Collection, Ident, TableName};
use postern_model::definition::{Faults, json};
use postern_pg::db::{self, Connection};
use postern_query::Object;

use super::change::WebhookChange;
use super::error::Error;
use super::manage::{self, MAX_WEBHOOKS};
use super::table;
use super::webhook::{FollowedTable, Webhook};

const COPIED: &str = "it was copied from another space: get a new secret for it, and enable it";

/// The space's webhooks, each as a body that would create it. Collections go by their ids.
pub(crate) async fn describe(
    connection: &mut Connection,
    space: &Space,
) -> Result<Vec<Object>, db::Error> {
    let describe = |webhook: Webhook| {
        let ids = webhook.tables.iter().filter_map(|table| collection_id(space, table));
        json::object(&WebhookChange {
            collections: Some(ids.collect()),
            url: Some(webhook.url),
            events: Some(webhook.events),
            filter: Some(webhook.filter),
            enabled: Some(false),
        })
    };
    Ok(table::all(connection, &space.id).await?.into_iter().map(describe).collect())
}

fn collection_id(space: &Space, FollowedTable { schema, key }: &FollowedTable) -> Option<String> {
    if *schema == space.schema().name {
        return Some(key.clone());
    }
    let db = space.attachments.iter().find(|it| it.schema == *schema)?.db.clone();
    let table = TableName { schema: schema.clone(), name: Ident::new(key) };
    Some(Collection::outline(db, table).id.as_str().to_owned())
}

/// Gives a new space the webhooks of an archive, and returns what needs attention.
pub(crate) async fn restore(
    connection: &mut Connection,
    sealer: &Sealer,
    space: &Space,
    catalog: &Catalog,
    archived: &[Object],
) -> Result<Vec<String>, Error> {
    if archived.len() > MAX_WEBHOOKS {
        return Err(Error::TooMany(MAX_WEBHOOKS));
    }
    let mut notes = Vec::new();
    for (number, object) in (1..).zip(archived) {
        notes.push(match copy(object, space, catalog) {
            Ok(webhook) => {
                manage::insert(connection, sealer, space, &webhook).await?;
                format!("the webhook {} is disabled, as {COPIED}", webhook.id)
            }
            Err(faults) => {
                let reason = faults.to_string().replace(char::is_control, " ");
                format!("webhook {number} of the archive is left out. {reason:.300}")
            }
        });
    }
    Ok(notes)
}

/// The webhook, for those of its collections that the new space has.
fn copy(object: &Object, space: &Space, catalog: &Catalog) -> Result<Webhook, Faults> {
    let mut change: WebhookChange = json::read(object)?;
    if let Some(names) = &mut change.collections
        && names.iter().any(|name| catalog.find(name).is_some())
    {
        names.retain(|name| catalog.find(name).is_some());
    }
    let mut webhook = change.apply(Webhook::blank(), space, catalog)?;
    (webhook.enabled, webhook.disabled_reason) = (false, Some(COPIED.to_owned()));
    Ok(webhook)
}
