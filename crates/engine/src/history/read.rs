//! Reads a page of a record's history, subject to the collection's view rule.

use bytes::Bytes;
use jiff::Timestamp;
use postern_compiler::plan::{self, Request};
use postern_model::catalog::{Action, Collection, Column, Reader};
use postern_model::definition::{date, system};
use postern_pg::db;
use postern_query::{Item, Object, Query, Row, Style};
use postern_resources::memory::Reservation;
use serde_json::Value;

use super::entry::{Entry, ShownEntry};
use super::log::Log;
use super::{Error, log};
use crate::store::{self, CheckedRow, Session};

pub struct Entries {
    /// A JSON array, newest first.
    pub json: Bytes,
    pub total: u64,
}

impl Entries {
    pub(super) fn new(
        shown: &[ShownEntry<'_>],
        memory: Reservation,
        total: u64,
    ) -> Result<Self, Error> {
        let json = serde_json::to_vec(shown).map_err(|error| db::Error::Driver(error.into()))?;
        Ok(Self { json: store::guarded(json.into(), memory), total })
    }
}

/// The record that has an id now, or that had it last.
struct LatestRecord<'a> {
    born: Timestamp,
    /// The fields whose earlier values the caller may see.
    readable: Vec<&'a str>,
}

/// Up to `limit` entries of the record `id`, after the newest `offset`.
///
/// Anyone may be able to create a record with the id of a deleted one, so passing the rule shows
/// only the history of the latest record with this id. A superuser also sees the history of the
/// earlier ones.
pub async fn read(
    session: &mut Session,
    request: &Request,
    collection: &Collection,
    id: &str,
    (limit, offset): (u64, u64),
) -> Result<Entries, Error> {
    log::check_scope(request, collection)?;
    plan::admit(request, collection, Action::View).map_err(store::Error::from)?;
    let log = Log::of(collection, id)?;
    session.admit_without_hooks(request, collection)?;
    let latest = match live(session, collection, id).await? {
        Some((born, flags)) => {
            let subject = CheckedRow::Stored { id, body: None };
            let readable = readable(session, request, collection, subject, &flags).await?;
            // Check that the record was not replaced by another with the same id while the rules
            // were evaluated.
            let is_same = live(session, collection, id).await?.is_some_and(|it| it.0 == born);
            readable.filter(|_| is_same).map(|readable| LatestRecord { born, readable })
        }
        None => deleted(session, request, collection, &log).await?,
    };
    let latest = latest.ok_or(Error::Refused)?;
    let log = if request.caller.is_superuser() { log } else { log.born_at(latest.born) };
    let total = log.count(session).await?;
    // A superuser is told which hidden fields each entry changed, which takes the one before it.
    let names_hidden =
        request.caller.is_superuser() && log.definition.fields.iter().any(|it| it.hidden);
    let (page, reservation) = log.page(session, limit + u64::from(names_hidden), offset).await?;
    let show = |(at, entry): (usize, _)| {
        let mut shown = Entry::shown_to(entry, log.definition, reader(request), &latest.readable);
        if let Some(earlier) = page.get(at + 1).filter(|_| names_hidden) {
            shown.hidden_changes = entry.hidden_changes(earlier, log.definition);
        }
        shown
    };
    let most = usize::try_from(limit).unwrap_or(usize::MAX);
    let shown: Vec<_> = page.iter().enumerate().take(most).map(show).collect();
    Entries::new(&shown, reservation, total)
}

fn reader(request: &Request) -> Reader {
    Reader::History { is_superuser: request.caller.is_superuser() }
}

/// The record's creation time and visibility flags, if the record exists.
async fn live(
    session: &mut Session,
    collection: &Collection,
    id: &str,
) -> Result<Option<(Timestamp, Object)>, Error> {
    let columns = [Column::CREATED, system::EMAIL_VISIBILITY];
    let columns = columns.into_iter().filter(|name| collection.column(name).is_some());
    let query = Query::record(Style::Table, id, columns.map(Item::column).collect());
    let row = session.read(&crate::system::request(), collection, &query).await?.objects()?.pop();
    Ok(row.and_then(|row| Some((date::parse(row.get(Column::CREATED)?.as_str()?)?, row))))
}

/// The deleted record, if its last snapshot passes the rule.
async fn deleted<'a>(
    session: &mut Session,
    request: &Request,
    collection: &'a Collection,
    log: &Log<'_>,
) -> Result<Option<LatestRecord<'a>>, Error> {
    let (mut page, _reservation) = log.page(session, 1, 0).await?;
    let last = page.pop().ok_or(Error::NoRecord)?;
    let values = last.values(log.definition).map(|(field, value)| (field.name.clone(), value));
    let row = Row { body: Some(Object::new()), ..Row::from(values.collect::<Object>()) };
    let readable =
        readable(session, request, collection, CheckedRow::New(&row), &row.values).await?;
    Ok(readable.map(|readable| LatestRecord { born: last.born, readable }))
}

/// The fields that the history of a record shows, or `None` if the record fails the view rule.
async fn readable<'a>(
    session: &mut Session,
    request: &Request,
    collection: &'a Collection,
    subject: CheckedRow<'_>,
    flags: &Object,
) -> Result<Option<Vec<&'a str>>, Error> {
    if !session.permits(request, collection, Action::View, &subject).await? {
        return Ok(None);
    }
    let mut names = Vec::new();
    for column in &collection.columns {
        let access = column.access(reader(request));
        let is_published =
            access.flag().is_none_or(|flag| flags.get(flag) == Some(&Value::Bool(true)));
        if access.exists()
            && is_published
            && session.may_read(request, collection, column, subject).await?
        {
            names.push(column.name.as_str());
        }
    }
    Ok(Some(names))
}
