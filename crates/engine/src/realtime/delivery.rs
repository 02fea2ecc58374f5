//! Turns a page of changes into events. Visibility is checked for all subscribers together, each
//! distinct view of a record is rendered once, and the events are sent in the feed's order.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use bytes::Bytes;
use postern_model::catalog::{Collection, TableName};
use postern_pg::feed::RowChange;
use postern_resources::memory::{MemoryAccount, MemoryExhausted};
use serde_json::value::RawValue;

use super::accounts::TimelineEntry;
use super::client::Subscription;
use super::queue::Audience;
use super::state::{SpaceState, StopReason};
use super::{Event, FieldPicker, Payload, memory};
use crate::store;

/// The most events that are rendered before any of them is sent.
const MAX_EVENTS_AT_ONCE: usize = 10_000;

/// About the most bytes that are rendered at once. One row can have many distinct views.
const MAX_BYTES_AT_ONCE: usize = 1 << 20;

/// The records that are ready to be queued, keyed by the rendered record's address in memory and
/// the key of the field picker.
type Prepared<'a> = HashMap<(usize, Option<&'a str>), Option<Bytes>>;

/// The events that are rendered together.
#[derive(Default)]
struct Batch<'a> {
    /// Each is a change's position in its page, and a subscription that may see the change.
    events: Vec<(usize, &'a Subscription)>,
    records: HashSet<RecordKey<'a>>,
    bytes: usize,
}

/// Events with equal keys have the same record.
#[derive(PartialEq, Eq, Hash)]
struct RecordKey<'a> {
    index: usize,
    view: (store::StatementKey, &'a str),
    fields: Option<&'a str>,
}

impl<'a> RecordKey<'a> {
    fn new(index: usize, subscription: &'a Subscription) -> Self {
        let fields = subscription.pick.as_deref().map(FieldPicker::key);
        Self { index, view: subscription.subscriber.view_key(), fields }
    }
}

impl<'a> Batch<'a> {
    /// An event whose record is in the batch already takes no further bytes, so a large record is
    /// rendered once for all who share it.
    fn has_room_for(&self, index: usize, subscription: &'a Subscription) -> bool {
        self.events.len() < MAX_EVENTS_AT_ONCE
            && (self.bytes < MAX_BYTES_AT_ONCE
                || self.records.contains(&RecordKey::new(index, subscription)))
    }

    fn add(&mut self, index: usize, change: &RowChange, subscription: &'a Subscription) {
        self.events.push((index, subscription));
        if self.records.insert(RecordKey::new(index, subscription)) {
            self.bytes += change.record.len();
        }
    }
}

impl SpaceState {
    pub(super) async fn deliver(&mut self, page: &[RowChange]) -> Result<(), StopReason> {
        let mut tables: HashMap<&TableName, Vec<usize>> = HashMap::new();
        for (index, change) in page.iter().enumerate() {
            tables.entry(&change.table).or_default().push(index);
        }
        self.replan_time_dependent(&tables);
        let timeline = self.advance(page).await?;
        let mut entries: HashMap<_, Vec<&TimelineEntry>> = HashMap::new();
        for entry in &timeline.entries {
            entries
                .entry(self.session.space().feed_table(&entry.subscription.collection))
                .or_default()
                .push(entry);
        }
        let mut audiences = vec![Vec::new(); page.len()];
        for (table, indexes) in &tables {
            if let Some(entries) = entries.get(*table) {
                self.add_to_audiences(page, indexes, entries, &mut audiences).await?;
            }
        }
        let mut batch = Batch::default();
        for (index, (change, audience)) in page.iter().zip(audiences).enumerate() {
            for subscription in audience {
                if !batch.has_room_for(index, subscription) {
                    self.send(page, &std::mem::take(&mut batch).events).await?;
                }
                batch.add(index, change, subscription);
            }
        }
        self.send(page, &batch.events).await?;
        timeline.closing.iter().for_each(|sender| sender.close());
        Ok(())
    }

    /// Plans again each client that subscribes to one of the tables with a rule or filter that
    /// depends on the current time.
    fn replan_time_dependent(&mut self, tables: &HashMap<&TableName, Vec<usize>>) {
        for client in self.clients.values_mut() {
            let reads_clock = |it: &Arc<Subscription>| {
                it.subscriber.is_volatile()
                    && tables.contains_key(&*self.session.space().feed_table(&it.collection))
            };
            if client.subscriptions.iter().any(reads_clock) {
                client.replan(self.session.catalog(), &mut self.templates);
            }
        }
    }

    /// Adds each subscription to the audiences of the changes that it may see. `indexes` are the
    /// positions in `page` of one table's changes, and `entries` are that table's subscriptions.
    async fn add_to_audiences<'a>(
        &mut self,
        page: &[RowChange],
        indexes: &[usize],
        entries: &[&'a TimelineEntry],
        audiences: &mut [Vec<&'a Subscription>],
    ) -> Result<(), store::Error> {
        let rows: Vec<_> = indexes.iter().map(|index| page[*index].record.as_str()).collect();
        let subscribers: Vec<_> =
            entries.iter().map(|entry| &entry.subscription.subscriber).collect();
        let has_all_columns =
            entries.first().is_some_and(|it| has_columns(&it.subscription.collection, &rows));
        let visibility = if has_all_columns {
            self.session.judge(&rows, &subscribers).await?
        } else {
            vec![None; entries.len()]
        };
        for (TimelineEntry { subscription, during }, visible) in entries.iter().zip(visibility) {
            let Some(visible) = visible else {
                subscription.sender.close();
                continue;
            };
            for index in visible.iter().map(|row| indexes[*row]).filter(|it| during.contains(it)) {
                audiences[index].push(subscription);
            }
        }
        Ok(())
    }

    async fn send(
        &mut self,
        page: &[RowChange],
        events: &[(usize, &Subscription)],
    ) -> Result<(), StopReason> {
        let rows: Vec<_> = page.iter().map(|change| change.record.as_str()).collect();
        let pairs: Vec<_> =
            events.iter().map(|(index, subscription)| (*index, &subscription.subscriber)).collect();
        let (records, mut prepared) = (self.session.render(&rows, &pairs).await?, Prepared::new());
        let account = self.session.space().memory.clone();
        let audience = if self.clients.len() > 1 { Audience::Shared } else { Audience::Alone };
        for ((index, subscription), record) in events.iter().zip(&records) {
            match prepare(subscription, record.as_ref(), &mut prepared, &account).await? {
                Some(record) => {
                    let payload = Payload::Record(page[*index].operation, record);
                    let event = Event { topic: subscription.topic.clone(), payload };
                    subscription.sender.send(event, audience).await;
                }
                None => subscription.sender.close(),
            }
            tokio::task::consume_budget().await;
        }
        Ok(())
    }
}

/// Whether every row has all of the collection's columns. A row from before or after a schema
/// change may not, and a rule would then see NULL for the missing columns.
fn has_columns(collection: &Collection, rows: &[&str]) -> bool {
    rows.iter().all(|row| {
        serde_json::from_str::<HashMap<String, &RawValue>>(row)
            .is_ok_and(|row| collection.columns.iter().all(|it| row.contains_key(it.name.as_str())))
    })
}

/// The subscription's fields of a rendered record, charged to `account`, or `None` if rendering or
/// picking failed. Subscriptions that pick the same fields of a record share the result.
async fn prepare<'a>(
    subscription: &'a Subscription,
    record: Option<&Bytes>,
    prepared: &mut Prepared<'a>,
    account: &MemoryAccount,
) -> Result<Option<Bytes>, MemoryExhausted> {
    let Some(record) = record else { return Ok(None) };
    let picker = subscription.pick.as_deref();
    let slot = match prepared.entry((record.as_ptr().addr(), picker.map(FieldPicker::key))) {
        Entry::Occupied(known) => return Ok(known.get().clone()),
        Entry::Vacant(slot) => slot,
    };
    let json = picker.map_or_else(|| Some(record.clone()), |picker| picker.apply(record));
    let charged = match json {
        Some(json) => Some(memory::charge(account, json).await?),
        None => None,
    };
    Ok(slot.insert(charged).clone())
}
