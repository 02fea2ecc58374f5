//! Parses the JSON of a write into rows, without a tree for the whole of a large body.

use postern_engine::record::ValueUse;
use postern_model::catalog::Collection;
use postern_query::{Object, Row};
use postern_resources::cpu;
use postern_text::input::json::{self, Document};
use serde_json::Value;

/// A body or a row that is shorter than this is parsed whole, which is quicker.
const LARGE_BYTES: usize = 16 << 10;
/// In a large row, a value that is shorter than this is parsed whatever it is for.
const LARGE_VALUE_BYTES: usize = 256;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Malformed {
    #[error(transparent)]
    Json(#[from] serde_json::Error),
    #[error("it must be an object")]
    NotAnObject,
}

/// Calls `visit` with each row of `body`, which is an object or an array of objects, until it fails.
pub(crate) fn each<E: From<Malformed>>(
    body: &[u8],
    collection: Option<&Collection>,
    visit: impl FnMut(Row) -> Result<(), E>,
) -> Result<(), E> {
    cpu::in_proportion(body.len(), || parse_each(body, collection, visit))
}

fn parse_each<E: From<Malformed>>(
    body: &[u8],
    collection: Option<&Collection>,
    mut visit: impl FnMut(Row) -> Result<(), E>,
) -> Result<(), E> {
    json::check(body).map_err(Malformed::Json)?;
    if !is_array(body) {
        return visit(checked_row(body, collection)?);
    }
    if !is_large(body) {
        let items: Vec<Value> = serde_json::from_slice(body).map_err(Malformed::Json)?;
        return items.into_iter().try_for_each(|item| visit(object(item)?.into()));
    }
    let visited = json::items(body, |item| {
        let row = checked_row(item.as_bytes(), collection).map_err(|it| Stop(E::from(it)))?;
        visit(row).map_err(Stop)
    });
    visited.map_err(|Stop(error)| error)
}

/// The row of a body that is one object.
pub(crate) fn one(body: &[u8], collection: Option<&Collection>) -> Result<Row, Malformed> {
    cpu::in_proportion(body.len(), || {
        json::check(body)?;
        checked_row(body, collection)
    })
}

/// `text` is, or is part of, a document that has passed [`json::check`].
fn checked_row(text: &[u8], collection: Option<&Collection>) -> Result<Row, Malformed> {
    if is_array(text) {
        return Err(Malformed::NotAnObject);
    }
    if !is_large(text) || !is_object(text) {
        return Ok(object(serde_json::from_slice(text)?)?.into());
    }
    let mut row = Row::default();
    json::members(text, |key, value| {
        let is_container = value.starts_with(['[', '{']);
        match value_use(collection, &key, value) {
            ValueUse::Document if is_container => row.set_document(key, Document::parse(value)?),
            // The key is kept, since a dialect may refuse it.
            ValueUse::Ignored if is_container => row.set(key, Value::Array(Vec::new())),
            _ => row.set(key, value.parse()?),
        }
        Ok::<_, Malformed>(())
    })?;
    Ok(row)
}

/// What becomes of the `value` of `key` in a large row.
pub(super) fn value_use(collection: Option<&Collection>, key: &str, value: &str) -> ValueUse {
    let collection = collection.filter(|_| value.len() >= LARGE_VALUE_BYTES);
    collection.map_or(ValueUse::Parsed, |collection| ValueUse::of(collection, key))
}

pub(super) fn is_large(text: &[u8]) -> bool {
    text.len() >= LARGE_BYTES
}

pub(super) fn is_array(text: &[u8]) -> bool {
    text.trim_ascii_start().starts_with(b"[")
}

fn is_object(text: &[u8]) -> bool {
    text.trim_ascii_start().starts_with(b"{")
}

fn object(value: Value) -> Result<Object, Malformed> {
    match value {
        Value::Object(object) => Ok(object),
        _ => Err(Malformed::NotAnObject),
    }
}

/// The caller's error, in a form that the parser's error converts to.
struct Stop<E>(E);

impl<E: From<Malformed>> From<serde_json::Error> for Stop<E> {
    fn from(error: serde_json::Error) -> Self {
        Self(Malformed::Json(error).into())
    }
}
