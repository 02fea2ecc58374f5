//! `{prefix}/openapi.json`: the collections and routes of a space that the caller may use.

mod audience;
mod body;
mod builder;
mod document;
mod operation;
mod postgrest;
mod records;
mod reply;
pub(crate) mod swagger;
mod value;
mod visible;

use std::sync::Arc;

use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use bytes::Bytes;
use moka::future::Cache;
use postern_model::catalog::Catalog;

use self::audience::Audience;
use super::pocketbase::ApiError;
use crate::{Call, Refusal};

pub(crate) const ROOT: &str = "/openapi.json";

const CACHE_BYTES: u64 = 32 << 20;

/// Rendered documents are cached, because anyone may ask and a large schema is slow to describe.
type DocumentCache = Cache<CacheKey, Bytes>;

/// Everything that a document depends on.
#[derive(PartialEq, Eq, Hash)]
struct CacheKey {
    catalog: u64,
    revision: i64,
    audience: Audience,
    prefix: String,
}

pub(crate) fn routes() -> Router {
    let cache = DocumentCache::builder()
        .max_capacity(CACHE_BYTES)
        .weigher(|_, json: &Bytes| json.len().try_into().unwrap_or(u32::MAX))
        .build();
    Router::new().route(ROOT, get(move |call: Call| serve(call, cache)))
}

async fn serve(call: Call, cache: DocumentCache) -> Result<Response, ApiError> {
    let mut session = call.session().await?;
    if call.request.caller.is_superuser() {
        // Types are often generated straight after a migration.
        session.refresh().await?;
    }
    let catalog = session.catalog().clone();
    drop(session);
    let (revision, prefix) = (call.space.revision(), call.prefix.clone());
    let key =
        CacheKey { catalog: catalog.version(), revision, audience: Audience::of(&call), prefix };
    let json = cache.try_get_with(key, render(call, catalog)).await;
    let headers = [(CONTENT_TYPE, "application/json"), (CACHE_CONTROL, "private, no-cache")];
    Ok((headers, json.map_err(Arc::unwrap_or_clone)?).into_response())
}

async fn render(call: Call, catalog: Arc<Catalog>) -> Result<Bytes, Refusal> {
    let json =
        tokio::task::spawn_blocking(move || serde_json::to_vec(&document::build(&call, &catalog)?));
    Ok(json.await.map_err(Refusal::internal)?.map_err(Refusal::internal)?.into())
}
