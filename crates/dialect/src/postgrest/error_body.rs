//! An error as PostgREST sends it: a status, headers, and `{code, details, hint, message}`.

use axum::Json;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Cause;

const PROXY_STATUS: HeaderName = HeaderName::from_static("proxy-status");

/// A function may raise a code of any length, and a header has little room.
const MAX_CODE_BYTES: usize = 64;

#[derive(Debug)]
pub(super) struct ErrorResponse {
    pub status: StatusCode,
    headers: Vec<(HeaderName, HeaderValue)>,
    pub body: ErrorBody,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct ErrorBody {
    pub code: String,
    #[serde(default)]
    details: Value,
    hint: Option<String>,
    message: String,
}

impl ErrorResponse {
    pub(super) fn new(status: u16, code: &str, message: &(impl ToString + ?Sized)) -> Self {
        let (code, message) = (code.to_owned(), message.to_string());
        Self::with_body(status, ErrorBody { code, details: Value::Null, hint: None, message })
    }

    pub(super) fn with_body(status: u16, body: ErrorBody) -> Self {
        let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        Self { status, headers: Vec::new(), body }
    }

    pub(super) fn details(mut self, details: impl Into<Value>) -> Self {
        self.body.details = details.into();
        self
    }

    pub(super) fn hint(mut self, hint: impl Into<Option<String>>) -> Self {
        self.body.hint = hint.into();
        self
    }

    /// Adds a header, unless `value` cannot be one's.
    pub(super) fn header(mut self, name: HeaderName, value: &str) -> Self {
        self.headers.extend(HeaderValue::from_str(value).ok().map(|value| (name, value)));
        self
    }
}

impl IntoResponse for ErrorResponse {
    fn into_response(self) -> Response {
        let Self { status, headers: own, body } = self;
        let mut response = (status, Json(&body)).into_response();
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json; charset=utf-8"));
        // Tools that read the logs of a proxy look for PostgREST's name here.
        let code = Some(&body.code).filter(|code| code.len() <= MAX_CODE_BYTES);
        let proxy_status = code.and_then(|code| format!("PostgREST; error={code}").parse().ok());
        headers.extend(proxy_status.map(|value: HeaderValue| (PROXY_STATUS, value)));
        headers.extend(own);
        response.extensions_mut().insert(Cause(body.message));
        response
    }
}
