//! `GET /api/health`, which SDKs use to check their base URL, and the space's recent traffic.

use axum::routing::get;
use axum::{Json, Router};
use postern_engine::api::TrafficReport;
use serde_json::{Value, json};

use super::Superuser;
use crate::Call;

pub(super) fn routes() -> Router {
    Router::new().route("/api/health", get(health)).route("/api/health/traffic", get(traffic))
}

async fn health(call: Call) -> Json<Value> {
    let data = if call.request.caller.is_superuser() {
        json!({ "canBackup": true, "realIP": call.space.client.address })
    } else {
        json!({})
    };
    Json(json!({ "code": 200, "message": "API is healthy.", "data": data }))
}

async fn traffic(Superuser(call): Superuser) -> Json<TrafficReport> {
    Json(call.space.traffic())
}
