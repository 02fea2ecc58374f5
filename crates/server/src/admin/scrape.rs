//! `/metrics`, which is behind the same guard as the admin routes.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use postern_dialect::Refusal;

use super::state::AdminState;
use crate::metrics::{self, Metrics};
use crate::problem::Problem;

/// Read this node's metrics
#[utoipa::path(
    get,
    path = "/metrics",
    operation_id = "scrape",
    responses(
        (
            status = 200,
            description = "OpenMetrics text.",
            body = String,
            content_type = "application/openmetrics-text",
        ),
    ),
)]
pub(super) async fn metrics(state: &AdminState, metrics: &Metrics) -> Result<Response, Problem> {
    let (pool, mail) = (state.control.db().usage(), state.data.mailer.stats().await);
    metrics.observe_workers(state.data.scripts.workers.stats());
    metrics.observe_jobs(&state.data);
    let text = metrics.render(pool, mail).map_err(Refusal::internal)?;
    Ok(([(CONTENT_TYPE, metrics::CONTENT_TYPE)], text).into_response())
}
