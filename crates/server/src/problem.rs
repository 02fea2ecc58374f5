//! The error reply of the routes that belong to no dialect: `{code, status, message}`.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use postern_control::tenant::{self, BadName};
use postern_dialect::{Cause, Refusal};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

pub(crate) struct Problem {
    status: StatusCode,
    message: String,
    details: Option<Value>,
}

/// Why a request was refused, or failed.
#[derive(Serialize, ToSchema)]
#[schema(as = Problem)]
pub(crate) struct ProblemBody {
    /// The HTTP status code.
    code: u16,
    /// The reason phrase of that status code.
    #[schema(required, nullable = false)]
    status: Option<&'static str>,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Object)]
    details: Option<Value>,
}

impl Problem {
    pub(crate) fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), details: None }
    }

    pub(crate) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(crate) fn details(&self) -> Option<&Value> {
        self.details.as_ref()
    }

    /// Adds machine-readable `details` to the reply.
    pub(crate) fn with_details(self, details: Value) -> Self {
        Self { details: Some(details), ..self }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let Self { status, message, details } = self;
        let (code, reason) = (status.as_u16(), status.canonical_reason());
        let cause = Extension(Cause(message.clone()));
        let body = ProblemBody { code, status: reason, message, details };
        (status, cause, Json(body)).into_response()
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        Self::new(refusal.status(), refusal.to_string())
    }
}

impl From<BadName> for Problem {
    fn from(error: BadName) -> Self {
        Self::bad_request(error.to_string())
    }
}

impl From<tenant::Error> for Problem {
    fn from(error: tenant::Error) -> Self {
        match error {
            tenant::Error::Invalid { .. } => Self::bad_request(error.to_string()),
            tenant::Error::Forbidden(_) => Self::new(StatusCode::FORBIDDEN, error.to_string()),
            tenant::Error::NoSource | tenant::Error::NoScope | tenant::Error::NoKey => {
                Self::new(StatusCode::NOT_FOUND, error.to_string())
            }
            tenant::Error::Conflict(_) | tenant::Error::SourceHeld(_) => {
                Self::new(StatusCode::CONFLICT, error.to_string())
            }
            tenant::Error::Precondition(_) => {
                Self::new(StatusCode::PRECONDITION_FAILED, error.to_string())
            }
            _ => Refusal::from(error).into(),
        }
    }
}
