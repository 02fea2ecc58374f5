//! Reads the body of a request for a script.

use axum::body::{Body, Bytes, HttpBody};
use axum::http::header::CONTENT_TYPE;
use postern_engine::hooks;
use postern_query::{Object, Row};

use crate::Call;
use crate::common::{Form, FormError, Uploads, read_form};

/// The most that a route takes besides files. With its escapes, it must fit one message to a worker.
const MAX_CONTENT_BYTES: usize = 6 << 20;
const MAX_MULTIPART_BYTES: u64 = 32 << 20;
/// The largest body of a built-in route that middlewares can read.
const MAX_PEEKED_BYTES: u64 = 1 << 20;
/// The body's own bytes are reserved already. These are for its copies on the way to the worker.
const COPIES: usize = 3;

pub(super) async fn read(call: &Call, body: Body) -> Result<hooks::Body, FormError> {
    if is_of_type(call, "multipart/form-data") {
        return form(call, body).await;
    }
    let content = call.body_within(body, MAX_CONTENT_BYTES.min(call.limits.body_bytes)).await?;
    call.reserve(content.len() * COPIES).await?;
    let is_form = is_of_type(call, "application/x-www-form-urlencoded");
    // Tools such as curl give any body this type, so one that is no form is left to the script.
    let parsed = if is_form { form(call, content.clone().into()).await.ok() } else { None };
    Ok(hooks::Body { content, ..parsed.unwrap_or_default() })
}

/// Reads a small body, and leaves a copy for the built-in route. That route reports a bad one.
pub(super) async fn peek(call: &Call, body: &mut Body) -> Result<Option<hooks::Body>, FormError> {
    if body.size_hint().upper().is_none_or(|size| size > MAX_PEEKED_BYTES) {
        return Ok(None);
    }
    let content: Bytes = call.body(std::mem::take(body)).await?;
    *body = content.clone().into();
    Ok(read(call, content.into()).await.ok())
}

async fn form(call: &Call, body: Body) -> Result<hooks::Body, FormError> {
    let Form { row, uploads } = read_form(call, body, Uploads::Within(MAX_MULTIPART_BYTES)).await?;
    Ok(hooks::Body { content: Bytes::new(), fields: Some(values(row)), uploads })
}

fn values(Row { mut values, documents, .. }: Row) -> Object {
    let parse = |text: &str| serde_json::from_str(text).unwrap_or_default();
    values.extend(documents.into_iter().map(|(key, document)| (key, parse(document.as_str()))));
    values
}

fn is_of_type(call: &Call, media_type: &str) -> bool {
    let header = call.headers().get(CONTENT_TYPE).and_then(|it| it.to_str().ok());
    header
        .and_then(|it| it.split(';').next())
        .is_some_and(|it| it.trim().eq_ignore_ascii_case(media_type))
}
