//! `/rest/v1/`: one profile as an OpenAPI 2.0 document, in the shape that PostgREST gives it. Its
//! tools, such as generators of types and of admin panels, read that shape.

mod document;
mod function;
mod table;
mod value;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::response::Response;
use axum::routing::get;
use bytes::Bytes;
use moka::future::Cache;
use postern_engine::store::{self, Session};

use self::document::Profile;
use super::audience::Audience;
use crate::{Call, Refusal, postgrest};

const CACHE_BYTES: u64 = 32 << 20;
/// A changed comment makes no new catalog, so a document is kept only briefly.
const MAX_AGE: Duration = Duration::from_secs(5);

/// Rendered documents are cached, because anyone may ask and a large schema is slow to describe.
type DocumentCache = Cache<CacheKey, Bytes>;

/// Everything that a document depends on, but for comments.
#[derive(PartialEq, Eq, Hash)]
struct CacheKey {
    catalog: u64,
    db: String,
    prefix: String,
    audience: Audience,
}

pub(crate) fn routes() -> Router {
    let cache = DocumentCache::builder()
        .max_capacity(CACHE_BYTES)
        .time_to_live(MAX_AGE)
        .weigher(|_, json: &Bytes| json.len().try_into().unwrap_or(u32::MAX))
        .build();
    let handler = move |call: Call| serve(call, cache);
    let root = get(handler.clone()).options(handler);
    Router::new().route(postgrest::BASE, root.clone()).route(&format!("{}/", postgrest::BASE), root)
}

async fn serve(call: Call, cache: DocumentCache) -> Response {
    postgrest::root(&call, |db| describe(&call, db, &cache)).await
}

async fn describe(call: &Call, db: &str, cache: &DocumentCache) -> Result<Bytes, Refusal> {
    let mut session = call.session().await.map_err(refusal)?;
    if call.request.caller.is_superuser() {
        // Types are often generated straight after a migration.
        session.refresh().await.map_err(refusal)?;
    }
    let key = CacheKey {
        catalog: session.catalog().version(),
        db: db.to_owned(),
        prefix: call.prefix.clone(),
        audience: Audience::of(call),
    };
    cache.try_get_with(key, render(call, session, db)).await.map_err(Arc::unwrap_or_clone)
}

async fn render(call: &Call, mut session: Session, db: &str) -> Result<Bytes, Refusal> {
    let (catalog, request) = (session.catalog().clone(), call.request.clone());
    let (db, base_path) = (db.to_owned(), format!("{}{}", call.prefix, postgrest::BASE));
    let profile = Profile::visible(&catalog, &request, &db);
    let tables: Vec<_> = profile.tables.iter().map(|it| it.collection).collect();
    let details = session.describe(&tables, &profile.routines).await.map_err(refusal)?;
    let json = tokio::task::spawn_blocking(move || {
        serde_json::to_vec(
            &Profile::visible(&catalog, &request, &db).document(&details, &base_path),
        )
    });
    Ok(json.await.map_err(Refusal::internal)?.map_err(Refusal::internal)?.into())
}

fn refusal(error: store::Error) -> Refusal {
    match error {
        store::Error::Database(error) => error.into(),
        other => Refusal::unavailable(other),
    }
}
