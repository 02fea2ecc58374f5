//! Keeps a space's webhooks, and the events that wait for them, in step with its schema.

use postern_control::tenant::{Space, SpaceId};
use postern_model::catalog::{Catalog, Rule};
use postern_pg::db::Connection;

use super::owner::Owner;
use super::{Error, renames};
use crate::webhooks::{self, Webhook, table};

/// What has changed the collections.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    Edit,
    /// A webhook keeps a collection that a restore takes away, since another may bring it back.
    Restore,
}

/// Call it after the tables have been migrated from `before` to `after`, in the same transaction.
pub(super) async fn follow(
    connection: &mut Connection,
    space: &Space,
    before: &Catalog,
    after: &Catalog,
) -> Result<(), Error> {
    if space.is_pooled() {
        return follow_in_pool(connection, &Owner::of(space), before, after).await;
    }
    let all = table::all(connection, &space.id).await?;
    if all.is_empty() {
        return Ok(());
    }
    for mut webhook in all {
        let is_changed = revise(&mut webhook, before, after, Cause::Edit).map_err(|reason| {
            Error::Refused(format!(
                "the filter of the webhook {} would break: {reason}",
                webhook.id
            ))
        })?;
        if is_changed {
            table::save(connection, &space.id, &webhook).await?;
        }
    }
    follow_events(connection, &space.id, before, after).await
}

/// As [`follow`], for all the spaces that a pooled project has in one source. No space's webhook can
/// refuse a change to the project, so one whose filter would break is disabled.
pub(super) async fn follow_in_pool(
    connection: &mut Connection,
    owner: &Owner,
    before: &Catalog,
    after: &Catalog,
) -> Result<(), Error> {
    if only_adds(before, after) {
        return Ok(());
    }
    for space in table::spaces_with_any(connection, &owner.id).await? {
        revise_or_disable(connection, &space, before, after, Cause::Edit).await?;
    }
    follow_events(connection, &owner.id, before, after).await
}

/// As [`follow`], when a restore has replaced a space's own tables. No webhook may stand in its way.
pub(crate) async fn follow_restore(
    connection: &mut Connection,
    space: &SpaceId,
    before: &Catalog,
    after: &Catalog,
) -> Result<(), Error> {
    revise_or_disable(connection, space, before, after, Cause::Restore).await?;
    follow_events(connection, space, before, after).await
}

async fn revise_or_disable(
    connection: &mut Connection,
    space: &SpaceId,
    before: &Catalog,
    after: &Catalog,
    cause: Cause,
) -> Result<(), Error> {
    for mut webhook in table::all(connection, space).await? {
        let is_changed = revise(&mut webhook, before, after, cause).unwrap_or_else(|reason| {
            webhook.enabled = false;
            webhook.disabled_reason =
                Some(format!("a change to the collections broke its filter: {reason}"));
            true
        });
        if is_changed {
            table::save(connection, space, &webhook).await?;
        }
    }
    Ok(())
}

/// Whether every collection and field is still there, under its name and with its options.
fn only_adds(before: &Catalog, after: &Catalog) -> bool {
    before.collections().iter().filter_map(|it| Some((&it.id, it.definition()?))).all(
        |(id, old)| {
            let new = after.get(id).and_then(|it| it.definition());
            new.is_some_and(|new| {
                new.name == old.name && old.fields.iter().all(|it| new.fields.contains(it))
            })
        },
    )
}

/// Gives a webhook the new names, and returns whether it has changed.
fn revise(
    webhook: &mut Webhook,
    before: &Catalog,
    after: &Catalog,
    cause: Cause,
) -> Result<bool, String> {
    let count = webhook.tables.len();
    if cause == Cause::Edit {
        // A new collection may get the id of one that is gone, and must not inherit its webhooks.
        webhook.tables.retain(|it| it.find(before).is_some() == it.find(after).is_some());
    }
    let filter = new_filter(webhook, before, after)?;
    let is_changed = filter != webhook.filter || count != webhook.tables.len();
    webhook.filter = filter;
    Ok(is_changed)
}

async fn follow_events(
    connection: &mut Connection,
    owner: &SpaceId,
    before: &Catalog,
    after: &Catalog,
) -> Result<(), Error> {
    for old in before.collections() {
        let new = after.get(&old.id).and_then(|new| new.definition());
        if let (Some(old), Some(new)) = (old.definition(), new) {
            webhooks::change_fields(connection, owner, old, new).await?;
        }
    }
    Ok(())
}

/// The filter with its new names, which must be the same for all of the webhook's collections.
/// One that was broken already is left as it is.
fn new_filter(webhook: &Webhook, before: &Catalog, after: &Catalog) -> Result<String, String> {
    let (rule, mut agreed) = (Rule::new(Some(&webhook.filter)), None);
    for table in webhook.tables.iter().filter(|_| !webhook.filter.is_empty()) {
        let Some(new) = table.find(after) else { continue };
        let Some(old) = table.find(before) else {
            // A restore has brought the collection back.
            webhooks::check_filter(after, new, &webhook.filter).map_err(|it| it.to_string())?;
            continue;
        };
        if webhooks::check_filter(before, old, &webhook.filter).is_err() {
            continue;
        }
        let rewritten = renames::rewrite_filter(before, after, old, &rule)?;
        let text = rewritten.as_ref().and_then(Rule::source).unwrap_or(&webhook.filter);
        webhooks::check_filter(after, new, text).map_err(|error| error.to_string())?;
        if *agreed.get_or_insert_with(|| text.to_owned()) != text {
            return Err("a field would have different names in its collections".to_owned());
        }
    }
    Ok(agreed.unwrap_or_else(|| webhook.filter.clone()))
}
