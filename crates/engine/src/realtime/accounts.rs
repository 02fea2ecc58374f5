//! Applies changes to the clients' own accounts and memberships, so that each takes effect at its
//! position among the other changes.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use postern_compiler::plan::{Caller, Standing};
use postern_model::catalog::{Catalog, Collection};
use postern_model::definition::system;
use postern_pg::feed::{Operation, RowChange};
use postern_query::{Item, Object, Query, Read, Style};
use serde::Deserialize;
use serde_json::Value;

use super::ClientId;
use super::client::{Client, Subscription};
use super::principal::Principal;
use super::queue::EventSender;
use super::state::{SpaceState, StopReason};
use crate::auth::{AccountError, AuthCollection};
use crate::store;

/// A subscription, and the range of a page's changes for which it is in force.
pub(super) struct TimelineEntry {
    pub subscription: Arc<Subscription>,
    pub during: Range<usize>,
}

/// Which subscriptions are in force during which part of one page of changes.
#[derive(Default)]
pub(super) struct Timeline {
    pub entries: Vec<TimelineEntry>,
    /// The streams that end with this page.
    pub closing: Vec<Arc<EventSender>>,
}

/// A change to an account that some clients are signed in with, or to their membership.
struct AccountChange<'a> {
    /// The change's position in the page.
    index: usize,
    collection: &'a Collection,
    client_ids: Vec<ClientId>,
}

#[derive(Deserialize)]
struct RecordId {
    id: String,
}

impl Timeline {
    fn add(&mut self, client: &Client, during: &Range<usize>) {
        let entry = |subscription: &Arc<Subscription>| TimelineEntry {
            subscription: subscription.clone(),
            during: during.clone(),
        };
        self.entries.extend(client.subscriptions.iter().map(entry));
    }
}

impl SpaceState {
    /// Applies the account changes in `page` to the clients, and returns which subscriptions were
    /// in force before, between and after those changes.
    pub(super) async fn advance(&mut self, page: &[RowChange]) -> Result<Timeline, StopReason> {
        let catalog = self.session.catalog().clone();
        let changes = self.find_account_changes(&catalog, page);
        let records = self.render_records(&catalog, page, &changes).await?;
        let (mut timeline, mut since) = (Timeline::default(), HashMap::new());
        for (change, record) in changes.into_iter().zip(records) {
            let AccountChange { index, collection, client_ids } = change;
            // The owner of a deleted account still gets the event of the deletion. A revoked token
            // gets no further event.
            let is_deleted = page[index].operation == Operation::Delete;
            let end = index + usize::from(is_deleted);
            let record = record.filter(|_| !is_deleted);
            for client_id in client_ids {
                let Some(mut client) = self.clients.remove(&client_id) else { continue };
                timeline.add(&client, &(since.insert(client_id.clone(), end).unwrap_or(0)..end));
                match self.caller_after(&client.principal, collection, record.clone())? {
                    Some(caller) => {
                        client.principal.caller = Arc::new(caller);
                        client.replan(&catalog, &mut self.templates);
                        self.clients.insert(client_id, client);
                    }
                    None => timeline.closing.push(client.sender),
                }
            }
        }
        for (client_id, client) in &self.clients {
            timeline.add(client, &(since.get(client_id).copied().unwrap_or(0)..page.len()));
        }
        Ok(timeline)
    }

    /// Who `principal` is now that its account or its membership is `record`, unless it has no access.
    fn caller_after(
        &self,
        principal: &Principal,
        collection: &Collection,
        record: Option<Object>,
    ) -> Result<Option<Caller>, AccountError> {
        let (Some(record), Some(claims), old) = (record, &principal.claims, &*principal.caller)
        else {
            return Ok(None);
        };
        let Some(auth_collection) = AuthCollection::of(collection) else {
            let is_own = record.get(system::ACCOUNT).and_then(Value::as_str) == old.id.as_deref();
            let standing = Standing::Member { record, version: None };
            return Ok(is_own.then(|| Caller { standing, ..old.clone() }));
        };
        let account = auth_collection.account(record, None);
        let is_valid =
            self.node.services.accounts.is_unrevoked(auth_collection, &account, claims)?;
        Ok(is_valid.then(|| Caller { standing: old.standing.clone(), ..account.caller }))
    }

    fn find_account_changes<'a>(
        &self,
        catalog: &'a Catalog,
        page: &[RowChange],
    ) -> Vec<AccountChange<'a>> {
        let auth_collections =
            catalog.collections().iter().filter(|it| AuthCollection::of(it).is_some());
        let mut changes = Vec::new();
        for collection in auth_collections.chain(catalog.members()) {
            let table = self.session.space().feed_table(collection);
            let mut own = page.iter().enumerate().filter(|(_, it)| it.table == *table).peekable();
            if own.peek().is_none() {
                continue;
            }
            let mut holders: HashMap<&str, Vec<ClientId>> = HashMap::new();
            for (client_id, Client { principal, .. }) in &self.clients {
                if let Some(id) = record_of(&principal.caller, collection) {
                    holders.entry(id).or_default().push(client_id.clone());
                }
            }
            changes.extend(own.filter_map(|(index, change)| {
                let RecordId { id } = serde_json::from_str(&change.record).ok()?;
                let client_ids = holders.get(id.as_str())?.clone();
                Some(AccountChange { index, collection, client_ids })
            }));
        }
        changes.sort_by_key(|change| change.index);
        changes
    }

    /// The state in which each change left its record.
    async fn render_records(
        &mut self,
        catalog: &Catalog,
        page: &[RowChange],
        changes: &[AccountChange<'_>],
    ) -> Result<Vec<Option<Object>>, store::Error> {
        let request = crate::system::request();
        let rows: Vec<_> = page.iter().map(|change| change.record.as_str()).collect();
        let mut records = Vec::with_capacity(changes.len());
        let runs: Vec<_> = changes.chunk_by(|a, b| a.collection.id == b.collection.id).collect();
        for changes in runs {
            let collection = changes[0].collection;
            let query = match AuthCollection::of(collection) {
                Some(_) => AuthCollection::query(),
                None => Query::list(Style::PocketBase, Read::of(vec![Item::All])),
            };
            let subscriber = self.templates.subscriber(catalog, &request, collection, &query)?;
            let pairs: Vec<_> = changes.iter().map(|change| (change.index, &subscriber)).collect();
            let rendered = self.session.render(&rows, &pairs).await?;
            records.extend(rendered.into_iter().map(|json| serde_json::from_slice(&json?).ok()));
        }
        Ok(records)
    }
}

/// The id of the caller's account or membership in `collection`, if it has one there.
fn record_of<'a>(caller: &'a Caller, collection: &Collection) -> Option<&'a str> {
    if AuthCollection::of(collection).is_none() {
        return caller.membership()?.get(system::ID)?.as_str();
    }
    caller.id.as_deref().filter(|_| caller.collection.as_ref() == Some(&collection.id))
}
