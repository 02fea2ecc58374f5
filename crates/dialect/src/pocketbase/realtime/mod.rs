//! PocketBase's realtime routes: a stream of server-sent events, and the POST that subscribes it.

mod events;
mod oauth2;
pub(super) mod topic;

use axum::Router;
use axum::body::Body;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::http::{HeaderName, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use postern_engine::api::plan::Caller;
use postern_engine::auth::Credentials;
use postern_engine::realtime::{self, Command, MAX_TOPIC_BYTES, MAX_TOPICS};
use serde_json::Value;

use super::ApiError;
use crate::Call;
use crate::common::{Uploads, read_form};

const MAX_BODY_BYTES: u64 = 256 << 10;

pub(super) fn routes() -> Router {
    Router::new().route("/api/realtime", get(connect).post(subscribe)).merge(oauth2::routes())
}

async fn connect(call: Call) -> Result<Response, ApiError> {
    let stream = call.space.open_stream(topic::read).await?;
    let headers = [
        (CONTENT_TYPE, "text/event-stream"),
        (CACHE_CONTROL, "no-store, no-transform"),
        // nginx would otherwise hold events back.
        (HeaderName::from_static("x-accel-buffering"), "no"),
    ];
    Ok((headers, events::body(stream)).into_response())
}

async fn subscribe(call: Call, body: Body) -> Result<StatusCode, ApiError> {
    let mut values = read_form(&call, body, Uploads::Within(MAX_BODY_BYTES)).await?.row.values;
    let topics = topics(values.remove("subscriptions").unwrap_or_default())?;
    let id = values.get("clientId").and_then(Value::as_str).filter(|id| !id.is_empty());
    let id = id.ok_or_else(|| invalid("clientId", "validation_required", "Cannot be blank."))?;
    admit(&call, &topics).await?;
    // A request with a bad token counts as a guest's, so its credentials are not kept.
    let credentials = (*call.request.caller != Caller::default())
        .then(|| Credentials::of(call.headers(), call.space.client.address));
    let command = Command::Subscribe { topics, credentials };
    call.space.command_stream(id, command).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Says why a topic whose records have hooks would get no events.
async fn admit(call: &Call, topics: &[String]) -> Result<(), ApiError> {
    let session = call.session().await?;
    if !session.catalog().has_hooks() {
        return Ok(());
    }
    for topic in topics.iter().filter_map(|text| topic::read(text)) {
        if let Some(collection) = session.catalog().find(&topic.collection) {
            session.admit_events(&call.request, collection, &topic.query)?;
        }
    }
    Ok(())
}

fn topics(list: Value) -> Result<Vec<String>, ApiError> {
    let refuse = |code, message: &str| Err(invalid("subscriptions", code, message));
    let items = match list {
        Value::Null => Vec::new(),
        Value::Array(items) => items,
        // A form with one topic.
        other => vec![other],
    };
    if items.len() > MAX_TOPICS || items.iter().filter_map(Value::as_str).any(is_too_long) {
        let message = format!("Use at most {MAX_TOPICS} topics of {MAX_TOPIC_BYTES} bytes.");
        return refuse("validation_length_too_long", &message);
    }
    // A topic is sent back as the name of its events, on a line of its own.
    let is_line = |topic: &&str| !topic.contains(char::is_control);
    match items.iter().map(|it| it.as_str().filter(is_line).map(str::to_owned)).collect() {
        Some(topics) => Ok(topics),
        None => refuse("validation_invalid_value", "Each topic must be one line of text."),
    }
}

fn is_too_long(topic: &str) -> bool {
    topic.len() > MAX_TOPIC_BYTES
}

fn invalid(field: &str, code: &str, message: &str) -> ApiError {
    ApiError::bad_request("The subscription is not valid.").with_field(field, code, message)
}

impl From<realtime::Error> for ApiError {
    fn from(error: realtime::Error) -> Self {
        use realtime::Error;
        let status = match error {
            Error::NoStream | Error::NoTopic => StatusCode::NOT_FOUND,
            Error::OtherCaller | Error::Revoked => StatusCode::FORBIDDEN,
            Error::TooManyStreams | Error::TooManyTopics => StatusCode::TOO_MANY_REQUESTS,
            Error::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::from_cause(status, error)
    }
}
