//! What a superuser may set on a webhook, and how it is checked.

use std::collections::HashSet;

use postern_control::outbound::Guard;
use postern_control::tenant::Space;
use postern_model::catalog::attached::Policies;
use postern_model::catalog::{Catalog, Collection};
use postern_model::definition::{Fault, Faults};
use serde::{Deserialize, Serialize};

use super::filter;
use super::webhook::{Event, FollowedTable, Webhook};

const MAX_URL_CHARACTERS: usize = 2000;
const MAX_COLLECTIONS: usize = 100;

/// New values for a webhook. What is left out stays as it is.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WebhookChange {
    pub(super) url: Option<String>,
    pub(super) collections: Option<Vec<String>>,
    pub(super) events: Option<Vec<Event>>,
    pub(super) filter: Option<String>,
    pub(super) enabled: Option<bool>,
}

impl WebhookChange {
    /// The webhook with the new values, if they are valid. Values that stay are not checked again,
    /// so a webhook can be disabled whatever has become of its collections.
    pub(super) fn apply(
        self,
        mut webhook: Webhook,
        space: &Space,
        catalog: &Catalog,
    ) -> Result<Webhook, Faults> {
        let (mut faults, is_new) = (Faults::new(), webhook.url.is_empty());
        let affects_filter = self.filter.is_some() || self.collections.is_some();
        if let Some(url) = self.url.or(is_new.then(String::new)) {
            faults.check("url", check_url(&url));
            webhook.url = url;
        }
        if let Some(names) = self.collections.or(is_new.then(Vec::new)) {
            let tables = faults.check("collections", tables(space, catalog, &names));
            webhook.tables = tables.unwrap_or_default();
        }
        if let Some(events) = self.events {
            webhook.events = Event::ALL.into_iter().filter(|it| events.contains(it)).collect();
            if events.is_empty() {
                faults.add("events", Fault::required());
            }
        }
        if let Some(filter) = self.filter {
            filter.trim().clone_into(&mut webhook.filter);
        }
        if affects_filter {
            faults.check("filter", check_filter(&webhook, catalog));
        }
        if let Some(enabled) = self.enabled {
            (webhook.enabled, webhook.disabled_reason) = (enabled, None);
        }
        faults.into_result().map(|()| webhook)
    }
}

pub(super) fn url_fault(message: impl Into<String>) -> Fault {
    Fault::new("validation_invalid_url", message)
}

/// Checks the URL's form. Whether its host may be reached is up to the node's guard.
fn check_url(text: &str) -> Result<(), Fault> {
    Fault::unless_length(text, 1, MAX_URL_CHARACTERS)?;
    let url = Guard::open().url(text).ok().filter(|_| !text.contains(char::is_control));
    let url = url.ok_or_else(|| url_fault("Use an http or https URL."))?;
    if url.username().is_empty() && url.password().is_none() {
        return Ok(());
    }
    Err(url_fault("Use a URL without a password: the signature tells who sent a request."))
}

fn tables(space: &Space, catalog: &Catalog, names: &[String]) -> Result<Vec<FollowedTable>, Fault> {
    let fault = |message: String| Fault::new("validation_invalid_collection", message);
    if names.is_empty() {
        return Err(Fault::required());
    }
    if names.len() > MAX_COLLECTIONS {
        return Err(fault(format!("Use at most {MAX_COLLECTIONS} collections.")));
    }
    let (mut tables, mut seen) = (Vec::new(), HashSet::new());
    for name in names {
        let found = catalog.find(name);
        let found =
            found.ok_or_else(|| fault(format!("There is no collection \"{name:.100}\".")))?;
        if !can_be_followed(space, found) {
            return Err(fault(format!("\"{name}\" is neither a managed nor a watched table.")));
        }
        if !filter::may_read(found) {
            return Err(fault(format!("The database role of superusers may not read \"{name}\".")));
        }
        if seen.insert(&found.id) {
            tables.push(FollowedTable::of(found));
        }
    }
    Ok(tables)
}

/// A watched table with policies has its triggers too. It does not count as being on the feed only
/// because a policy may read other tables, which matters to caches. No view has a primary key.
fn can_be_followed(space: &Space, collection: &Collection) -> bool {
    let schema = &collection.table.schema;
    let is_watched = space.attachments.iter().any(|it| it.watch && it.schema == *schema);
    let has_policies = collection.traits().policies != Policies::None;
    collection.is_on_feed() || (is_watched && has_policies && !collection.key.is_empty())
}

fn check_filter(webhook: &Webhook, catalog: &Catalog) -> Result<(), Fault> {
    let fault = |message: String| Fault::new("validation_invalid_filter", message);
    if webhook.filter.len() > postern_query::MAX_LENGTH || webhook.filter.contains('\0') {
        return Err(fault(format!("Use at most {} bytes, and no NUL.", postern_query::MAX_LENGTH)));
    }
    for collection in webhook.tables.iter().filter_map(|table| table.find(catalog)) {
        filter::check(catalog, collection, &webhook.filter).map_err(|error| {
            fault(format!("The filter does not fit \"{}\": {error}.", collection.name()))
        })?;
    }
    Ok(())
}
