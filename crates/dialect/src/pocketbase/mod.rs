//! PocketBase's API, as its SDKs speak it.

mod auth;
mod backups;
mod batch;
mod collections;
mod crons;
mod deleted;
mod download;
mod error;
mod files;
#[cfg(fuzzing)]
pub mod fuzzing;
mod health;
mod hook_reply;
mod logs;
mod realtime;
mod records;
mod settings;
mod superuser;
mod webhooks;

use axum::Router;
use axum::body::Body;
use axum::response::{IntoResponse, Response};
use postern_text::input::json;
use serde::de::DeserializeOwned;

pub(crate) use self::error::ApiError;
pub(crate) use self::superuser::Superuser;
use crate::{Call, Refusal};

pub(crate) fn routes() -> Router {
    Router::new()
        .merge(auth::routes())
        .merge(health::routes())
        .merge(logs::routes())
        .merge(records::routes())
        .merge(batch::routes())
        .merge(realtime::routes())
        .merge(collections::routes())
        .merge(deleted::routes())
        .merge(files::routes())
        .merge(settings::routes())
        .merge(backups::routes())
        .merge(crons::routes())
        .merge(webhooks::routes())
}

/// Reads a JSON body into `T`.
pub(crate) async fn read_json<T: DeserializeOwned>(call: &Call, body: Body) -> Result<T, ApiError> {
    json::parse(&call.json_body(body, call.limits.body_bytes).await?).map_err(|error| {
        ApiError::bad_request(format!(
            "The body is not the JSON object that was expected: {error}."
        ))
    })
}

pub(crate) fn refuse(refusal: &Refusal) -> Response {
    ApiError::from(refusal.clone()).into_response()
}
