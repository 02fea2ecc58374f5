//! `POST`, `PUT`, `PATCH` and `DELETE` on a table.

use axum::body::Body;
use axum::http::header::LOCATION;
use axum::http::{HeaderValue, StatusCode};
use axum::response::Response;
use bytes::Bytes;
use postern_engine::store::{Class, Page};
use postern_model::catalog::{Action, Collection};
use postern_query::{
    Argument, Change, Conflict, Expr, Item, PredicateKind, Read, Resolution, Row, RowList,
    SqlOperator, Style, Target, Window, Write,
};
use serde_json::Value;

use super::error::Error;
use super::exchange::Exchange;
use super::parameters::{self, Parameters};
use super::prefer::{Preferences, Return};
use super::range::ContentRange;
use super::sent::{Findings, Sent};
use crate::common::url_encoded;

/// The actions of which an upsert needs one.
const UPSERT: [Action; 2] = [Action::Update, Action::Create];

/// What a write did, and the body of its reply if one was asked for.
struct WriteResult {
    page: Page,
    affected: u64,
    body: Option<Bytes>,
}

pub(super) async fn insert(
    mut exchange: Exchange<'_>,
    name: &str,
    body: Body,
) -> Result<Response, Error> {
    let (collection, parameters) = exchange.table(name).await?;
    let Parameters { read, on_conflict, columns: picked } = parameters;
    let key = primary_key(&exchange, &collection);
    let columns = if on_conflict.is_empty() { key.clone() } else { on_conflict };
    let preferences = &mut exchange.preferences;
    preferences.max_affected = None;
    // A table without a key has no duplicates to resolve. A view may have a key that is unknown.
    preferences.resolution.take_if(|_| columns.is_empty() && !collection.is_view);
    let Preferences { resolution, returning, .. } = *preferences;
    let conflict = resolution.map(|resolution| Conflict { columns, resolution });
    let is_merge = resolution == Some(Resolution::Merge);
    let actions: &[_] = if is_merge { &UPSERT } else { &[Action::Create] };
    let sent = Sent::read(&exchange, &collection, actions, picked.as_deref(), body).await?;
    let key = if key.is_empty() { all_keys(&exchange, &collection) } else { key };
    let needs_location = returning == Some(Return::HeadersOnly) && !key.is_empty();
    let read = if needs_location {
        Some(Read::of(key.iter().map(|name| Item::column(name)).collect()))
    } else {
        representation(&exchange, read)
    };
    let change = Change::Insert { rows: sent.rows, conflict };
    let written = run(&mut exchange, &collection, change, sent.findings, read).await?;
    let status = if is_merge { written.upsert_status() } else { StatusCode::CREATED };
    let content_range = ContentRange::none(exchange.preferences.count.and(Some(written.affected)));
    let mut response = exchange.reply(status, Some(content_range), written.body);
    if needs_location && written.affected == 1 {
        let location = location(&exchange.call.prefix, name, &written.page);
        response.headers_mut().extend(location.map(|location| (LOCATION, location)));
    }
    Ok(response)
}

/// `PUT`: an upsert of the one row whose key the URL gives.
pub(super) async fn replace(
    mut exchange: Exchange<'_>,
    name: &str,
    body: Body,
) -> Result<Response, Error> {
    let (collection, mut parameters) = exchange.table(name).await?;
    if parameters.read.window != Window::default() {
        return Err(Error::PutWindow);
    }
    let (filter, columns) = (parameters.read.filter.take(), primary_key(&exchange, &collection));
    if columns.is_empty() && collection.is_view {
        return Err(Error::body(
            "PUT needs a view that shows the primary key of exactly one table",
        ));
    }
    let key =
        filter.as_ref().and_then(|filter| key_values(&columns, filter)).ok_or(Error::PutFilter)?;
    let sent = Sent::read(&exchange, &collection, &UPSERT, None, body).await?;
    let row = only(sent.rows)?;
    if !key.iter().all(|(name, value)| row.values.get(*name).is_some_and(|it| text(it) == *value)) {
        return Err(Error::PutKey);
    }
    exchange.preferences =
        Preferences { resolution: None, missing: None, max_affected: None, ..exchange.preferences };
    let conflict = Some(Conflict { columns, resolution: Resolution::Merge });
    let read = representation(&exchange, parameters.read);
    let change = Change::Insert { rows: row.into(), conflict };
    let written = run(&mut exchange, &collection, change, sent.findings, read).await?;
    let status = written.status(written.upsert_status());
    Ok(exchange.reply(status, None, written.body))
}

pub(super) async fn update(
    mut exchange: Exchange<'_>,
    name: &str,
    body: Body,
) -> Result<Response, Error> {
    let (collection, mut parameters) = exchange.table(name).await?;
    let target = target(&mut exchange, &mut parameters.read);
    let columns = parameters.columns.as_deref();
    let sent = Sent::read(&exchange, &collection, &[Action::Update], columns, body).await?;
    let row = if sent.rows.is_empty() { None } else { Some(only(sent.rows)?) };
    let no_rows = || Target::Filter(Expr::Or(Vec::new()));
    // A body that sets nothing needs no filter, as it then affects no row.
    let target = match (target, &row) {
        (Ok(_) | Err(Error::NoFilter), None) => no_rows(),
        (Err(Error::NoFilter), Some(row)) if *row == Row::default() => no_rows(),
        (target, _) => target?,
    };
    let change = Change::Update { target, row: row.unwrap_or_default() };
    let read = representation(&exchange, parameters.read);
    let written = run(&mut exchange, &collection, change, sent.findings, read).await?;
    let total = exchange.preferences.count.and(Some(written.affected));
    let content_range = ContentRange { offset: 0, len: written.affected, total };
    Ok(exchange.reply(written.status(StatusCode::OK), Some(content_range), written.body))
}

pub(super) async fn delete(mut exchange: Exchange<'_>, name: &str) -> Result<Response, Error> {
    let (collection, mut parameters) = exchange.table(name).await?;
    let target = target(&mut exchange, &mut parameters.read)?;
    exchange.preferences.missing = None;
    let read = representation(&exchange, parameters.read);
    let written =
        run(&mut exchange, &collection, Change::Delete { target }, Findings::default(), read)
            .await?;
    let content_range = ContentRange::none(exchange.preferences.count.and(Some(written.affected)));
    Ok(exchange.reply(written.status(StatusCode::OK), Some(content_range), written.body))
}

impl WriteResult {
    fn status(&self, with_body: StatusCode) -> StatusCode {
        if self.body.is_some() { with_body } else { StatusCode::NO_CONTENT }
    }

    fn upsert_status(&self) -> StatusCode {
        if self.page.produced > Some(0) { StatusCode::CREATED } else { StatusCode::OK }
    }
}

async fn run(
    exchange: &mut Exchange<'_>,
    collection: &Collection,
    mut change: Change,
    findings: Findings,
    returning: Option<Read>,
) -> Result<WriteResult, Error> {
    let (call, table) = (exchange.call, || collection.name().to_owned());
    let unknown_key = findings.unknown_key.map(|key| Error::UnknownKey { key, table: table() });
    if findings.has_unconverted_input {
        let converting = exchange.session.convert_inputs(&call.request, collection, &mut change);
        if let Err(error) = Box::pin(converting).await {
            return Err(unknown_key.unwrap_or_else(|| error.into()));
        }
    }
    let write = Write { change, returning, style: Style::Postgrest };
    let records = call.space.records();
    records.prepare_transaction(&mut exchange.session, collection).await?;
    exchange.begin().await?;
    let page = records.write(&mut exchange.session, &call.request, collection, write).await;
    let page = page.map_err(|error| {
        let is_unknown = error.class() == Class::UnknownName;
        unknown_key.filter(|_| is_unknown).unwrap_or_else(|| error.into())
    })?;
    let affected = page.total.unwrap_or_default();
    exchange.media.check_row_count(affected)?;
    let mut body = None;
    if exchange.preferences.returning == Some(Return::Representation) {
        exchange.media.check_row_count(page.len as u64)?;
        body = Some(exchange.render(page.json.clone())?);
    }
    exchange.end(affected).await?;
    Ok(WriteResult { page, affected, body })
}

fn only(rows: RowList) -> Result<Row, Error> {
    let row = (rows.len() == 1).then(|| rows.into_rows().next()?.ok()).flatten();
    row.ok_or_else(|| Error::body("The body must hold exactly one row"))
}

/// The read for `return=representation`. The filter is dropped, since it selects the rows to write
/// and not the rows to return.
fn representation(exchange: &Exchange, read: Read) -> Option<Read> {
    let is_wanted = exchange.preferences.returning == Some(Return::Representation);
    is_wanted.then_some(Read { filter: None, ..read })
}

/// Moves the filter out of `read`, as the target of an update or a delete.
///
/// A `limit` does not select among the matching rows. It acts as `max-affected`, so a write that
/// matches more rows fails.
fn target(exchange: &mut Exchange, read: &mut Read) -> Result<Target, Error> {
    let Window { limit, offset, .. } = std::mem::take(&mut read.window);
    if offset > 0 {
        return Err(Error::WriteOffset);
    }
    let preferences = &mut exchange.preferences;
    preferences.resolution = None;
    preferences.max_affected = preferences.max_affected.into_iter().chain(limit).min();
    read.filter.take().map(Target::Filter).ok_or(Error::NoFilter)
}

fn primary_key(exchange: &Exchange, collection: &Collection) -> Vec<String> {
    let key = exchange.session.catalog().primary_key(collection);
    key.iter().map(|name| name.as_str().to_owned()).collect()
}

/// The columns of every primary key that a view exposes, which together identify one of its rows.
fn all_keys(exchange: &Exchange, collection: &Collection) -> Vec<String> {
    let keys = exchange.session.catalog().inherited(collection).map(|it| it.keys.concat());
    let columns = collection.columns.iter().map(|column| &column.name);
    let in_keys = columns.filter(|name| keys.as_ref().is_some_and(|keys| keys.contains(name)));
    in_keys.map(|name| name.as_str().to_owned()).collect()
}

/// The primary key's values, if the filter is `eq` on each of its columns and nothing else.
fn key_values<'a>(key: &[String], filter: &'a Expr) -> Option<Vec<(&'a str, &'a str)>> {
    let parts = match filter {
        Expr::And(parts) => parts.as_slice(),
        one => std::slice::from_ref(one),
    };
    let equality = |part: &'a Expr| {
        let Expr::Predicate(leaf) = part else { return None };
        let PredicateKind::Compare(SqlOperator::Eq, Argument::One(value)) = &leaf.kind else {
            return None;
        };
        leaf.subject.json.is_empty().then_some((leaf.subject.column.as_str(), value.as_str()))
    };
    let pairs: Vec<_> = parts.iter().map(equality).collect::<Option<_>>()?;
    let is_covered = key.iter().all(|name| pairs.iter().any(|pair| name == pair.0));
    (is_covered && pairs.len() == key.len()).then_some(pairs)
}

/// A JSON value as it would be written in a filter.
fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// The `Location` of the new row, if the caller may read the row. `page` holds its primary key.
fn location(prefix: &str, table: &str, page: &Page) -> Option<HeaderValue> {
    let key = page.objects().ok()?.pop()?;
    let mut query = form_urlencoded::Serializer::new(String::new());
    for (name, value) in &key {
        let filter = if value.is_null() { "is.null".into() } else { format!("eq.{}", text(value)) };
        query.append_pair(&parameters::filter_name(name), &filter);
    }
    let table = url_encoded(table);
    format!("{prefix}/rest/v1/{table}?{}", query.finish()).try_into().ok()
}
