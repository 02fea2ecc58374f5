//! `Cache-Control: no-cache`: the reply reflects all that any node has acknowledged.
//!
//! A plain read or write is first tried with the node's cached rules and identity. Its statement
//! checks that they are current, which costs no round trip. If they are not, or if no statement
//! ran, the node catches up with the change feed and serves the request again. Other routes always
//! catch up first.

use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::Request;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use postern_dialect::ingest::Chunks;
use postern_engine::store::FreshnessCheck;
use postern_resources::ablation::Mechanism;
use postern_resources::memory::Reservation;

use super::admission::{Admission, Attempt};
use super::context::DialectContext;

/// The largest body that is kept for a second attempt.
const MAX_REPEATED_BYTES: usize = 64 * 1024;
/// Those bodies are read before their space is known, so together they may hold only one part in this many of the memory budget.
const BUDGET_PARTS: usize = 16;

pub(crate) fn is_wanted(headers: &HeaderMap) -> bool {
    let values = headers.get_all(CACHE_CONTROL).into_iter().filter_map(|value| value.to_str().ok());
    values.flat_map(|value| value.split(',')).any(|directive| {
        ["no-cache", "no-store", "max-age=0"]
            .iter()
            .any(|it| it.eq_ignore_ascii_case(directive.trim()))
    })
}

pub(crate) async fn serve(admission: &mut Admission<'_>, request: Request, next: Next) -> Response {
    let context = admission.context;
    let Some(memory) = reserve_repeat(context, &request) else {
        context.engine.control.feed().catch_up().await;
        return admission.serve(request, next, Attempt::CaughtUp).await;
    };
    let (parts, body) = request.into_parts();
    let (bytes, timeout) = (memory.bytes(), context.config.limits.body_timeout);
    let body = match async { Chunks::new(body, bytes, timeout)?.collect().await }.await {
        Ok(bytes) => bytes,
        Err(refusal) => return context.refuse(&refusal),
    };
    let freshness_check = Arc::new(FreshnessCheck::default());
    let first = Request::from_parts(parts.clone(), Body::from(body.clone()));
    let response =
        admission.serve(first, next.clone(), Attempt::Optimistic(freshness_check.clone())).await;
    // After a timeout or a lost connection a write may have happened, and must not happen twice.
    let is_final = freshness_check.is_confirmed()
        || response.status() == StatusCode::TOO_MANY_REQUESTS
        || (response.status().is_server_error() && !freshness_check.is_refuted());
    if is_final {
        return response;
    }
    context.engine.control.feed().catch_up().await;
    admission.serve(Request::from_parts(parts, Body::from(body)), next, Attempt::Retry).await
}

/// The memory in which to keep the body for a second attempt, or `None` if there is to be none.
/// Uploads are stored before the statement runs, so a request with files is not repeated.
fn reserve_repeat(context: &DialectContext, request: &Request) -> Option<Reservation> {
    let content_type = request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let size = usize::try_from(request.body().size_hint().upper()?).ok()?;
    let can_repeat = Mechanism::FreshnessCheck.is_on()
        && (context.dialect.is_plain)(request.uri().path())
        && size <= MAX_REPEATED_BYTES
        && !content_type.is_some_and(|kind| kind.to_ascii_lowercase().contains("multipart"));
    let (budget, account) = (&context.engine.memory, &context.engine.unadmitted);
    let has_room = account.used() <= budget.total() / BUDGET_PARTS;
    (can_repeat && (has_room || size == 0)).then(|| account.try_reserve(size).ok())?
}
