//! Routes that show a space's superusers what its rules do: explain and lint.

mod explain;
mod lint;
mod replay;
mod roles;

use axum::Router;
use axum::routing::{get, post};

pub(crate) fn routes() -> Router {
    Router::new()
        .route("/api/explain", post(explain::explain))
        .route("/api/lint", get(lint::all_rules))
        .route("/api/collections/{collection}/check-rule", post(lint::check_rule))
}
