//! `/healthz` and `/readyz`, for whatever supervises the process.

use std::time::Duration;

use axum::routing::get;
use axum::{Json, Router};
use moka::future::Cache;
use postern_dialect::Refusal;
use postern_pg::db::{self, Database, MigrateError};
use serde_json::{Value, json};

use super::problem::Problem;

const PROBE_TIMEOUT: Duration = Duration::from_secs(2);
/// The route is public, so concurrent requests share one probe.
const PROBE_TTL: Duration = Duration::from_millis(20);

type ProbeCache = Cache<(), Result<(), Refusal>>;

pub(crate) fn routes(db: Database) -> Router {
    // A connection of its own, because a node whose pool is busy is still ready.
    let db = db.dedicated(PROBE_TIMEOUT).unwrap_or(db);
    let probes = ProbeCache::builder().time_to_live(PROBE_TTL).build();
    Router::new()
        .route("/healthz", get(async || ok()))
        .route("/readyz", get(move || ready(db, probes)))
}

async fn ready(db: Database, probes: ProbeCache) -> Result<Json<Value>, Problem> {
    probes.get_with((), Box::pin(probe(&db))).await?;
    Ok(ok())
}

async fn probe(db: &Database) -> Result<(), Refusal> {
    let query = async { db::check_version(&mut db.get().await?).await };
    let result = tokio::time::timeout(PROBE_TIMEOUT, query).await.map_err(Refusal::unavailable)?;
    result.map_err(|error| match error {
        MigrateError::Newer(_) => Refusal::TooOld,
        other => Refusal::unavailable(other),
    })
}

fn ok() -> Json<Value> {
    Json(json!({ "status": "ok" }))
}
