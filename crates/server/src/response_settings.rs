//! Applies the status and the headers that a function or a trigger has set for a response.

use axum::body::Body;
use axum::http::StatusCode;
use axum::http::header::CONTENT_LENGTH;
use axum::response::Response;
use postern_engine::store::{ResponseSettings, confine_response};

const WITHOUT_BODY: [StatusCode; 3] =
    [StatusCode::NO_CONTENT, StatusCode::RESET_CONTENT, StatusCode::NOT_MODIFIED];

/// Changes a successful response. A request that has failed keeps its error.
pub(crate) fn apply(settings: &ResponseSettings, response: &mut Response) {
    if !response.status().is_success() {
        return;
    }
    let (status, headers) = settings.take();
    if !headers.is_empty() {
        // Each name replaces all that the response has of it.
        response.headers_mut().extend(headers);
        confine_response(response.headers_mut());
    }
    if let Some(status) = status {
        *response.status_mut() = status;
        if WITHOUT_BODY.contains(&status) {
            *response.body_mut() = Body::empty();
            response.headers_mut().remove(CONTENT_LENGTH);
        }
    }
}
