//! The middleware before each route of a dialect: it admits the request, and then sets the
//! caching headers of the response and counts it.

use std::sync::Arc;
use std::time::Instant;

use axum::body::HttpBody;
use axum::extract::{Request, State};
use axum::http::header::{CACHE_CONTROL, CONTENT_LENGTH, VARY, WWW_AUTHENTICATE};
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use postern_engine::logs::LogContext;
use postern_engine::store::CacheStatus;

use super::admission::{Admission, Attempt};
use super::context::{DialectContext, ResponseStats};
use super::dependencies::ResponseDependencies;
use super::request_log::Requester;
use super::{no_cache, spool};

const CACHE_STATUS: HeaderName = HeaderName::from_static("cache-status");
/// The request headers that identify the space and the caller.
const IDENTITY: &str =
    "Authorization, X-Org-Id, X-Project-Id, X-Space-Id, X-User-Id, X-User-Roles, X-Server-Key";

pub(crate) async fn handle(
    State(context): State<Arc<DialectContext>>,
    request: Request,
    next: Next,
) -> Response {
    let started = Instant::now();
    let (mut admission, may_write) = (Admission::new(&context), !request.method().is_safe());
    let mut response = if no_cache::is_wanted(request.headers()) {
        // Boxed, to keep the future of every other request small.
        Box::pin(no_cache::serve(&mut admission, request, next)).await
    } else {
        admission.serve(request, next, Attempt::Ordinary).await
    };
    if let Some(space) =
        admission.space.as_ref().filter(|_| may_write && response.status().is_success())
    {
        space.source.feed.send_announcements(started).await;
    }
    let cache = response.extensions().get::<CacheStatus>().copied().unwrap_or_default();
    mark(&mut response, cache);
    spool::mark(&mut response, admission.space.as_ref().map(|space| &space.memory));
    let (status, size) = (response.status(), size(&response));
    let counted =
        ResponseStats { status, bytes: size.unwrap_or(0), from_cache: cache == CacheStatus::Hit };
    context.count(admission.space.as_deref(), counted, started.elapsed());
    if let Some(dependencies) = size.and_then(|_| dependencies(&context, admission, counted)) {
        response.extensions_mut().insert(Arc::new(dependencies));
    }
    response
}

/// Keeps a browser or proxy from giving one caller's reply to another, and says whether the
/// gateway's own cache had it.
fn mark(response: &mut Response, cache: CacheStatus) {
    let status = response.status();
    let headers = response.headers_mut();
    // Leaves room for the headers that outer layers add.
    headers.reserve(10);
    headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("private, no-cache"));
    headers.append(VARY, const { HeaderValue::from_static(IDENTITY) });
    headers.insert(CACHE_STATUS, HeaderValue::from_static(cache.as_str()));
    if status == StatusCode::UNAUTHORIZED {
        headers.entry(WWW_AUTHENTICATE).or_insert(HeaderValue::from_static("Bearer"));
    }
}

fn size(response: &Response) -> Option<u64> {
    let declared = || response.headers().get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok();
    response.body().size_hint().exact().or_else(declared)
}

/// `None` unless the response came wholly from the caches.
fn dependencies(
    context: &Arc<DialectContext>,
    admission: Admission<'_>,
    counted: ResponseStats,
) -> Option<ResponseDependencies> {
    let (recorder, credentials_expire) = admission.cacheable.filter(|_| counted.from_cache)?;
    let (space, charge) = (admission.space?, admission.charge);
    let data = context.engine.data.store.dependencies(&space, &recorder)?;
    Some(ResponseDependencies {
        context: context.clone(),
        space,
        charge,
        data,
        credentials_expire,
        stats: counted,
        requester: LogContext::with(Requester::of)?,
    })
}
