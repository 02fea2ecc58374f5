//! The dialect's errors: `{code, status, message, details}`.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use postern_engine::api::plan::{self, Caller};
use postern_engine::record;
use postern_engine::store::{self, Class};
use serde_json::{Value, json};

use crate::usual_status;
use crate::{Cause, Refusal};

#[derive(Debug)]
pub(super) struct Error {
    status: StatusCode,
    message: String,
    details: Value,
}

pub(crate) fn refuse(refusal: &Refusal) -> Response {
    Error::new(refusal.status(), refusal.to_string()).into_response()
}

impl Error {
    pub(super) fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), details: json!({}) }
    }

    pub(super) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// Names the query parameter that is at fault.
    pub(super) fn in_parameter(self, name: &str) -> Self {
        Self { details: json!({ "parameter": name }), ..self }
    }

    /// Turns a 401 into a 403 for a signed-in caller, since signing in can help only a guest.
    pub(super) fn for_caller(self, caller: &Caller) -> Self {
        let is_locked = self.status == StatusCode::UNAUTHORIZED;
        if is_locked && !caller.is_guest() {
            Self { status: StatusCode::FORBIDDEN, ..self }
        } else {
            self
        }
    }

    fn of_class(class: Class, message: String) -> Self {
        let status = match class {
            Class::Locked => StatusCode::UNAUTHORIZED,
            Class::UnknownName => StatusCode::EXPECTATION_FAILED,
            other => usual_status(other),
        };
        Self::new(status, message)
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::new(refusal.status(), refusal.to_string())
    }
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        if let store::Error::Hook(failure) = error {
            return Self {
                details: json!(failure.data),
                ..Self::new(failure.status, failure.message)
            };
        }
        let details = match (&error, error.refusal()) {
            (store::Error::Plan(plan::Error::UnknownField { name, suggestion, .. }), _) => {
                json!({ "column": name, "suggestion": suggestion.0 })
            }
            (_, Some(refusal)) => {
                json!({ "sqlState": refusal.code().code(), "constraint": refusal.constraint() })
            }
            _ => json!({}),
        };
        Self { details, ..Self::of_class(error.class(), error.to_string()) }
    }
}

impl From<record::Error> for Error {
    fn from(error: record::Error) -> Self {
        let details = match error {
            record::Error::Store(error) => return error.into(),
            record::Error::Invalid(ref faults) => json!({ "columns": faults }),
            record::Error::UnknownColumn(ref name) => json!({ "column": name }),
            _ => json!({}),
        };
        Self { details, ..Self::of_class(error.class(), error.to_string()) }
    }
}

impl From<plan::Error> for Error {
    fn from(error: plan::Error) -> Self {
        store::Error::from(error).into()
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let Self { status, message, details } = self;
        let (code, reason) = (status.as_u16(), status.canonical_reason());
        let body =
            json!({ "code": code, "status": reason, "message": message, "details": details });
        (status, Extension(Cause(message)), Json(body)).into_response()
    }
}
