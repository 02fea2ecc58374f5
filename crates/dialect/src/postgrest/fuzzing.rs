//! The fuzzer's entry point to this dialect's parsers.

use axum::http::{HeaderMap, header};
use postern_query::{Change, Conflict, Read};

use super::accept::Accept;
use super::handlers::Offer;
use super::media::MediaType;
use super::parameters::Parameters;
use super::payload::{ContentType, RowReader};
use super::prefer::Preferences;
use super::range;

/// What the request would read as a `GET`, and change as a `POST`.
pub fn parse(
    query: &[(String, String)],
    headers: &HeaderMap,
    body: &[u8],
) -> Option<(Read, Option<Change>)> {
    MediaType::negotiate(Accept::Header(headers), &Offer::default()).ok()?;
    let preferences = Preferences::parse(headers).ok()?;
    let Parameters { mut read, columns, on_conflict } = Parameters::parse(query).ok()?;
    if let Some(range) = headers.get(header::RANGE) {
        range::narrow(&mut read.window, range.to_str().ok()?).ok()?;
    }
    let (columns, missing) = (columns.as_deref(), preferences.missing);
    let rows = ContentType::of(headers).and_then(|content| {
        RowReader { content, collection: None, columns, missing }.parse(body, |_| {})
    });
    let conflict =
        preferences.resolution.map(|resolution| Conflict { columns: on_conflict, resolution });
    Some((read, rows.ok().map(|rows| Change::Insert { rows, conflict })))
}
