//! `/api/crons`: the cron jobs of a space's hooks, for superusers.

use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router};
use postern_engine::cron::{CronJob, Error};

use super::{ApiError, Superuser};

pub(super) fn routes() -> Router {
    Router::new().route("/api/crons", get(list)).route("/api/crons/{id}", post(run))
}

async fn list(Superuser(call): Superuser) -> Result<Json<Vec<CronJob>>, ApiError> {
    Ok(Json(call.space.cron_jobs().await?))
}

async fn run(
    Superuser(call): Superuser,
    id: Result<Path<String>, PathRejection>,
) -> Result<StatusCode, ApiError> {
    let Path(id) = id.map_err(|_| ApiError::not_found())?;
    call.space.run_cron_job(&id).await?;
    Ok(StatusCode::NO_CONTENT)
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(_) => Self::from_cause(StatusCode::BAD_REQUEST, error),
            Error::NotFound => Self::from_cause(StatusCode::NOT_FOUND, error),
            Error::Backlog => Self::from_cause(StatusCode::TOO_MANY_REQUESTS, error),
            Error::Database(error) => error.into(),
        }
    }
}
