//! `POST /api/batch`: several writes in one transaction, each under its own rule.

mod entry;
#[cfg(fuzzing)]
pub(super) mod fuzzing;
mod step;

use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::post;
use postern_engine::store::Session;
use postern_model::catalog::Compat;
use postern_query::Object;
use serde_json::json;

use self::step::BatchStep;
use super::{ApiError, records};
use crate::common::{Uploads, read_form};
use crate::{Call, Refusal};

const DEFAULT_BODY_BYTES: u64 = 128 << 20;
const DEFAULT_TIMEOUT_SECONDS: u32 = 3;
/// The most that one result takes in the reply, beside its record.
const RESULT_BYTES: usize = 48;

pub(super) fn routes() -> Router {
    Router::new().route("/api/batch", post(batch))
}

async fn batch(call: Call, body: Body) -> Result<Response, ApiError> {
    let settings = call.space.settings().await?;
    let limits = &settings.batch;
    if !limits.enabled {
        return Err(ApiError::forbidden(
            "Batch requests are off. Turn on batch.enabled in the settings.",
        ));
    }
    let max_bytes =
        if limits.max_body_size == 0 { DEFAULT_BODY_BYTES } else { limits.max_body_size };
    let seconds = if limits.timeout == 0 { DEFAULT_TIMEOUT_SECONDS } else { limits.timeout };

    let form = read_form(&call, body, Uploads::Batch(max_bytes)).await?;
    let entries = entry::read(form, limits.max_requests)
        .map_err(|faults| ApiError::bad_request("The batch is not valid.").with_faults(&faults))?;
    let mut session = call.session().await?;
    let mut steps = Vec::with_capacity(entries.len());
    for (index, entry) in entries.into_iter().enumerate() {
        let step = BatchStep::prepare(&call, &mut session, entry).await;
        steps.push(step.map_err(|error| failed(index, error))?);
    }

    for step in &steps {
        call.space.records().prepare_transaction(&mut session, &step.collection).await?;
    }
    // On an error the session is dropped, which rolls its transaction back.
    session.begin().await?;
    let work = tokio::time::timeout(
        Duration::from_secs(seconds.into()),
        run(&call, &mut session, &mut steps),
    );
    let records = work.await.map_err(|_| {
        ApiError::bad_request(format!("The batch took more than {seconds} s, and was rolled back."))
    })?;
    if records.is_err() {
        // Only an explicit rollback runs the hooks that wait for one.
        session.rollback().await;
    }
    let records = records?;
    // Before the commit, so that a batch whose reply does not fit has no effect.
    let reply = results(&call, &records).await?;
    session.commit().await?;
    Ok(records::json(reply))
}

async fn run(
    call: &Call,
    session: &mut Session,
    steps: &mut [BatchStep],
) -> Result<Vec<Option<Bytes>>, ApiError> {
    let mut records = Vec::with_capacity(steps.len());
    for (index, step) in steps.iter_mut().enumerate() {
        records.push(step.run(call, session).await.map_err(|error| failed(index, error))?);
    }
    Ok(records)
}

/// Wraps an error in a 400 that names the failed request. A 5xx or a 429 is returned unchanged.
fn failed(index: usize, error: ApiError) -> ApiError {
    if error.status().is_server_error() || error.status() == StatusCode::TOO_MANY_REQUESTS {
        return error;
    }
    let fault = json!({
        "code": "batch_request_failed",
        "message": "This request failed.",
        "response": error.to_json(),
    });
    let data = Object::from_iter([("requests".to_owned(), json!({ index.to_string(): fault }))]);
    ApiError::bad_request(format!("Request {index} of the batch failed, so nothing was written."))
        .with_data(data)
        .because_of(&error)
}

/// Renders the reply. Each body is repeated under `result`, where some clients look for it, except
/// in PocketBase compatibility mode, since PocketBase has no such key.
async fn results(call: &Call, records: &[Option<Bytes>]) -> Result<Bytes, Refusal> {
    let keys: &[&str] = match call.space.compat() {
        Compat::Standard => &["body", "result"],
        Compat::Pocketbase => &["body"],
    };
    let record_bytes: usize = records.iter().flatten().map(Bytes::len).sum();
    let bytes = record_bytes * keys.len() + (records.len() + 1) * RESULT_BYTES;
    call.reserve(bytes).await?;
    let mut json = Vec::with_capacity(bytes);
    json.push(b'[');
    for (index, record) in records.iter().enumerate() {
        let status = if record.is_some() { StatusCode::OK } else { StatusCode::NO_CONTENT };
        json.extend((index > 0).then_some(b','));
        json.extend(format!(r#"{{"status":{}"#, status.as_u16()).as_bytes());
        for key in keys {
            json.extend(format!(r#","{key}":"#).as_bytes());
            json.extend(record.as_deref().unwrap_or(b"null"));
        }
        json.push(b'}');
    }
    json.push(b']');
    Ok(json.into())
}
