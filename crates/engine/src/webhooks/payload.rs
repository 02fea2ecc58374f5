//! Turns recorded events into deliveries: the planner confines their rows to the space, applies
//! the filter, and writes each row as a record.

use bytes::Bytes;
use jiff::Timestamp;
use postern_model::catalog::{Collection, Column, Reader};
use serde_json::Value;

use super::error::JobError;
use super::events::{NewDelivery, RecordedEvent};
use super::filter;
use crate::store::{self, Session, Subscriber};

const GONE: &str = "the collection was deleted or detached before the record could be read";
const DENIED: &str = "the database role of superusers may not read the table";
const NOT_COPIED: &str = "the record was too large, or could not be printed";
const UNREADABLE: &str = "the record no longer fits its table, or the database role was denied it";
const UNJUDGED: &str = "the filter could not be evaluated on this record";

/// The body of a request. `record` and `previous` are JSON.
pub(super) fn body(kind: &str, time: Timestamp, record: &[u8], previous: &[u8]) -> String {
    let [record, previous] = [record, previous].map(String::from_utf8_lossy);
    format!(
        r#"{{"type":{},"timestamp":"{time}","data":{{"record":{record},"previous":{previous}}}}}"#,
        Value::from(kind)
    )
}

pub(super) struct Renderer<'a> {
    pub session: &'a mut Session,
    pub filter: &'a str,
}

impl Renderer<'_> {
    /// The deliveries for events of one table. An event that the filter rejects has none.
    pub(super) async fn deliveries(
        &mut self,
        events: &[RecordedEvent],
    ) -> Result<Vec<NewDelivery>, JobError> {
        let Some(table) = events.first().map(|event| &event.table) else { return Ok(Vec::new()) };
        if table.find(self.session.catalog()).is_none() {
            self.session.refresh().await?;
        }
        let catalog = self.session.catalog().clone();
        let name = table.name(&catalog);
        let failed = |event: &RecordedEvent, reason: &str| NewDelivery {
            event: event.id,
            kind: format!("{name}.{}", event.event),
            payload: None,
            error: Some(reason.to_owned()),
        };
        let Some(collection) = table.find(&catalog) else {
            return Ok(events.iter().map(|event| failed(event, GONE)).collect());
        };
        if !filter::may_read(collection) {
            return Ok(events.iter().map(|event| failed(event, DENIED)).collect());
        }
        let (copied, lost): (Vec<_>, Vec<_>) = events.iter().partition(|it| it.record.is_some());
        let mut deliveries: Vec<_> = lost.into_iter().map(|it| failed(it, NOT_COPIED)).collect();
        if copied.is_empty() {
            return Ok(deliveries);
        }
        if let Some(made) = self.render(collection, &name, &copied).await? {
            deliveries.extend(self.filtered(collection, &copied, made).await?);
        } else {
            self.blame_one(&copied).await?;
            deliveries.extend(copied.iter().map(|event| failed(event, UNREADABLE)));
        }
        Ok(deliveries)
    }

    /// A delivery for each event whose row is the space's, or `None` if PostgreSQL refused the rows.
    async fn render(
        &mut self,
        collection: &Collection,
        name: &str,
        events: &[&RecordedEvent],
    ) -> Result<Option<Vec<NewDelivery>>, JobError> {
        let rows = events.iter().flat_map(|it| it.record.iter().chain(&it.previous));
        let rows: Vec<_> = rows.map(String::as_str).collect();
        let Some(records) = self.records(collection, &rows).await? else { return Ok(None) };
        let (mut records, mut deliveries) = (records.into_iter(), Vec::new());
        for event in events {
            let record = records.next().flatten();
            let previous = event.previous.as_ref().and_then(|_| records.next().flatten());
            let Some(record) = record else { continue };
            let kind = format!("{name}.{}", event.event);
            let previous = previous.unwrap_or(Bytes::from_static(b"null"));
            let payload = Some(body(&kind, event.created, &record, &previous));
            deliveries.push(NewDelivery { event: event.id, kind, payload, error: None });
        }
        Ok(Some(deliveries))
    }

    /// Each row as a record without its hidden fields, unless it belongs to another tenant.
    async fn records(
        &mut self,
        collection: &Collection,
        rows: &[&str],
    ) -> Result<Option<Vec<Option<Bytes>>>, JobError> {
        let columns = collection.columns.iter().filter(|it| !is_hidden(it)).cloned().collect();
        let shown = Collection { columns, ..collection.clone() };
        let Ok(reader) =
            filter::subscriber(self.session.space_id(), self.session.catalog(), &shown, "")
        else {
            return Ok(None);
        };
        let Some(own) = self.passing(rows, &reader).await? else { return Ok(None) };
        let pairs: Vec<_> = own.iter().map(|index| (*index, &reader)).collect();
        let mut records = vec![None; rows.len()];
        for (index, record) in own.iter().zip(self.session.render(rows, &pairs).await?) {
            let (Some(slot), Some(record)) = (records.get_mut(*index), record) else {
                return Ok(None);
            };
            *slot = Some(record);
        }
        Ok(Some(records))
    }

    /// The deliveries whose records pass the filter. If the filter cannot say, they are kept as
    /// failed, so that they are neither sent in error nor lost.
    async fn filtered(
        &mut self,
        collection: &Collection,
        events: &[&RecordedEvent],
        mut deliveries: Vec<NewDelivery>,
    ) -> Result<Vec<NewDelivery>, JobError> {
        let rows: Vec<_> = events.iter().filter_map(|event| event.record.as_deref()).collect();
        let reason = match filter::subscriber(
            self.session.space_id(),
            self.session.catalog(),
            collection,
            self.filter,
        ) {
            Ok(reader) => {
                if let Some(passing) = self.passing(&rows, &reader).await? {
                    let passing = passing.iter().filter_map(|index| events.get(*index));
                    let ids: Vec<_> = passing.map(|event| event.id).collect();
                    deliveries.retain(|delivery| ids.contains(&delivery.event));
                    return Ok(deliveries);
                }
                self.blame_one(events).await?;
                UNJUDGED.to_owned()
            }
            Err(_) if self.session.refresh().await? => return Err(JobError::Unreadable),
            Err(error) => format!("the filter no longer fits its collection: {error}"),
        };
        for delivery in &mut deliveries {
            delivery.error = Some(reason.clone());
        }
        Ok(deliveries)
    }

    /// The indexes of the rows that `reader` gets, or `None` if PostgreSQL refused the statement.
    async fn passing(
        &mut self,
        rows: &[&str],
        reader: &Subscriber,
    ) -> Result<Option<Vec<usize>>, store::Error> {
        let verdicts = self.session.judge_or(rows, &[reader], None).await?;
        Ok(verdicts.into_iter().next().flatten().map(|indexes| indexes.to_vec()))
    }

    /// After a refused statement, succeeds only if one event must be the cause. Otherwise the job
    /// fails, and its next attempt takes the events one at a time, with the current catalog.
    async fn blame_one(&mut self, events: &[&RecordedEvent]) -> Result<(), JobError> {
        let was_stale = self.session.refresh().await?;
        if was_stale || events.len() > 1 { Err(JobError::Unreadable) } else { Ok(()) }
    }
}

/// Whether only superusers see the column.
fn is_hidden(column: &Column) -> bool {
    column.access(Reader::Superuser).exists() && !column.access(Reader::Client).exists()
}
