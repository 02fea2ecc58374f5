//! `/rpc/{name}`: calls of database functions.

use std::collections::HashSet;
use std::fmt::Write as _;

use axum::body::Body;
use axum::http::StatusCode;
use axum::response::Response;
use bytes::Bytes;
use postern_engine::store::FunctionResult;
use postern_model::catalog::{Overload, Routine};
use postern_query::{Arguments, BodyType, Invocation, Object, Selector};
use serde_json::Value;

use super::csv_body::CsvBody;
use super::error::Error;
use super::exchange::Exchange;
use super::media::{self, MediaType};
use super::parameters::{self, Parameters};
use super::payload::{self, ContentType};
use super::prefer::Preferences;
use super::range::ContentRange;
use super::{grammar, read};

/// Calls a function. `body` is set for a `POST`; otherwise the arguments are in the query string.
pub(super) async fn call(
    mut exchange: Exchange<'_>,
    name: &str,
    body: Option<Body>,
) -> Result<Response, Error> {
    let (call, routine) = (exchange.call, exchange.routine(name).await?);
    let read_only = body.is_none();
    let pairs = call.query().iter().filter(|pair| !is_skipped(&routine, &pair.0));
    let (texts, rest): (Vec<_>, Vec<_>) =
        pairs.partition(|(name, value)| read_only && is_argument(&routine, name, value));
    let Parameters { mut read, columns, .. } = Parameters::parse(rest)?;
    read::apply_limits(call, &mut read)?;
    let arguments = match body {
        Some(body) => {
            let content = ContentType::of(call.headers())?;
            arguments(content, &content.read_whole(call, body).await?, columns.as_deref())?
        }
        None => Arguments::Texts(texts.into_iter().cloned().collect()),
    };
    exchange.negotiate_result(&routine, &arguments, &mut read)?;
    let Preferences { count, max_affected, .. } = exchange.preferences;
    exchange.preferences = exchange.preferences.for_read();
    exchange.preferences.max_affected = max_affected.filter(|_| !read_only);
    let invocation = Invocation { arguments, read, count: count.is_some(), read_only };
    run(exchange, &routine, &invocation).await
}

async fn run(
    mut exchange: Exchange<'_>,
    routine: &Routine,
    invocation: &Invocation,
) -> Result<Response, Error> {
    let request = &exchange.call.request;
    let may_write = !invocation.read_only && routine.overloads.iter().any(|it| it.is_volatile);
    // A rollback would show a caller the result but undo side effects, such as counting attempts.
    if may_write && exchange.preferences.rolls_back() && !request.caller.is_superuser() {
        return Err(Error::CallRollback);
    }
    if may_write {
        exchange.begin().await?;
    }
    let FunctionResult { page, is_set, is_void } =
        exchange.session.call(request, routine, invocation).await?;
    if !is_set && exchange.preferences.max_affected.is_some() {
        return Err(Error::NotASet);
    }
    let len = exchange.row_count(&page);
    exchange.media.check_row_count(len)?;
    exchange.end(page.produced.unwrap_or(len)).await?;
    let content_range =
        ContentRange { offset: invocation.read.window.offset, len, total: page.total };
    if is_void {
        return Ok(exchange.reply(StatusCode::NO_CONTENT, Some(content_range), None));
    }
    let body = match exchange.media {
        _ if exchange.is_head() => Bytes::new(),
        MediaType::Array { .. } if !is_set => media::only_item(&exchange.render(page.json)?),
        _ => exchange.render(page.json)?,
    };
    Ok(exchange.reply(content_range.status()?, Some(content_range), Some(body)))
}

fn is_parameter(routine: &Routine, name: &str) -> bool {
    routine.overloads.iter().any(|overload| overload.parameter(name).is_some())
}

/// Whether a parameter is skipped because the rule, or Supabase's own gateway, reads it.
fn is_skipped(routine: &Routine, name: &str) -> bool {
    !is_parameter(routine, name)
        && !is_column(routine, name)
        && !parameters::is_reserved(name)
        && (name == parameters::API_KEY || routine.rule.reads_parameter(name))
}

fn is_column(routine: &Routine, name: &str) -> bool {
    routine.overloads.iter().flat_map(Overload::columns).any(|column| column.name == *name)
}

/// Whether a query parameter is an argument of the function. If its name allows both readings, a
/// value that parses as a filter makes it a filter.
fn is_argument(routine: &Routine, name: &str, value: &str) -> bool {
    let is_filter = || grammar::filter(Selector::column(name), value).is_ok();
    !name.is_empty()
        && !parameters::is_reserved(name)
        && ((is_parameter(routine, name) && !is_column(routine, name)) || !is_filter())
}

fn arguments(
    content: ContentType,
    body: &[u8],
    columns: Option<&[String]>,
) -> Result<Arguments, Error> {
    let text =
        || String::from_utf8(body.to_vec()).map_err(|_| Error::body("The body is not UTF-8"));
    Ok(match content {
        ContentType::Json if body.is_empty() => Arguments::Json(Object::new().into()),
        ContentType::Json => {
            let mut json = payload::json(body)?;
            if let Some(columns) = columns {
                keep_keys(&mut json, &columns.iter().collect());
            }
            Arguments::Json(json)
        }
        ContentType::Form => Arguments::Texts(payload::form(body)?),
        ContentType::Text => Arguments::Whole(BodyType::Text, text()?),
        ContentType::Xml => Arguments::Whole(BodyType::Xml, text()?),
        ContentType::Binary => Arguments::Whole(BodyType::Bytes, hex(body)),
        ContentType::Csv => Arguments::Texts(CsvBody::new(body, None)?.first_row()?),
    })
}

/// Removes the keys that are not `wanted` from an object, or from each object of a list.
fn keep_keys(json: &mut Value, wanted: &HashSet<&String>) {
    let items = match json {
        Value::Array(items) => items.as_mut_slice(),
        one => std::slice::from_mut(one),
    };
    for object in items.iter_mut().filter_map(Value::as_object_mut) {
        object.retain(|key, _| wanted.contains(key));
    }
}

/// Encodes bytes in the hex format of `bytea`.
fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold("\\x".to_owned(), |mut text, byte| {
        // Writing to a `String` cannot fail.
        let _ = write!(text, "{byte:02x}");
        text
    })
}
