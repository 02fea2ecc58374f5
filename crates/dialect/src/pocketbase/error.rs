//! PocketBase's error format: `{status, code, message, data}`.

use std::fmt::Display;
use std::sync::Arc;

use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use postern_engine::api::db;
use postern_engine::api::plan::Request;
use postern_engine::hooks::Reply;
use postern_engine::passwords::PasswordError;
use postern_engine::store::{self, Class};
use postern_model::catalog::{Action, Collection};
use postern_model::definition::Faults;
use postern_query::Object;
use serde_json::{Value, json};

use crate::usual_status;
use crate::{Cause, Refusal, cause};

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct ApiError {
    status: StatusCode,
    message: String,
    /// `{field: {code, message, params}}`, nested in the same way as the request body.
    data: Box<Object>,
    /// The value of `Retry-After`, in seconds.
    retry_after: Option<u64>,
    /// What the space's log says in place of the message.
    cause: Option<Box<str>>,
    /// What a hook has written, which a route may send in place of the error.
    pub hook_reply: Option<Arc<Reply>>,
}

impl ApiError {
    pub(crate) fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self {
            status,
            message: message.into(),
            data: Box::default(),
            retry_after: None,
            cause: None,
            hook_reply: None,
        }
    }

    pub(crate) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(crate) fn unauthorized(message: impl Into<String>) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, message)
    }

    pub(crate) fn forbidden(message: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, message)
    }

    /// The one reply for both a missing resource and an unmet rule, which must look the same.
    pub(crate) fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, "Nothing was found at this address.")
    }

    /// As [`not_found`](Self::not_found) for a record. The log names the rule that may hide it.
    pub(crate) fn no_record(request: &Request, collection: &Collection, action: Action) -> Self {
        let has_rule =
            !request.caller.is_superuser() && collection.rules.get(action).expr().is_some();
        let cause = has_rule.then(|| {
            let (rule, name) = (action.key(), collection.name());
            format!("There is no such record, or the {rule} of \"{name}\" does not allow this.")
                .into()
        });
        Self { cause, ..Self::not_found() }
    }

    /// Logs `cause`, which the client is not told.
    pub(crate) fn internal(cause: impl Display) -> Self {
        Refusal::internal(cause).into()
    }

    /// Adds what is wrong with one field of the body.
    pub(crate) fn with_field(mut self, name: &str, code: &str, message: impl Into<String>) -> Self {
        self.data.insert(name.to_owned(), json!({ "code": code, "message": message.into() }));
        self
    }

    pub(crate) fn with_data(mut self, data: Object) -> Self {
        self.data.extend(data);
        self
    }

    pub(crate) fn with_faults(self, faults: &Faults) -> Self {
        Self { cause: Some(cause::of_faults(&self.message, faults)), ..self }
            .with_data(faults.to_json())
    }

    /// Has the space's log say why the part of a request that `inner` is about failed.
    pub(crate) fn because_of(self, inner: &Self) -> Self {
        let cause =
            format!("{} {}", self.message, inner.cause.as_deref().unwrap_or(&inner.message));
        Self { cause: Some(cause.into()), ..self }
    }

    pub(crate) fn with_retry_after(self, seconds: u64) -> Self {
        Self { retry_after: Some(seconds), ..self }
    }

    pub(crate) fn status(&self) -> StatusCode {
        self.status
    }

    /// The reply's body. The status is repeated as `code`, where older clients read it.
    pub(crate) fn to_json(&self) -> Value {
        let status = self.status.as_u16();
        json!({ "status": status, "code": status, "message": self.message, "data": self.data })
    }

    /// Capitalizes the cause and adds a full stop, since apps show `message` to their users.
    pub(crate) fn from_cause(status: StatusCode, cause: impl Display) -> Self {
        let mut message = cause.to_string();
        if let Some(initial) = message.get_mut(..1) {
            initial.make_ascii_uppercase();
        }
        if message.ends_with(char::is_alphanumeric) {
            message.push('.');
        }
        Self::new(status, message)
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let retry_after = self.retry_after.map(|seconds| [(RETRY_AFTER, seconds)]);
        let body = Json(self.to_json());
        (
            self.status,
            retry_after,
            self.hook_reply.map(Extension),
            Extension(Cause(self.cause.map_or(self.message, String::from))),
            body,
        )
            .into_response()
    }
}

impl From<Refusal> for ApiError {
    fn from(refusal: Refusal) -> Self {
        Self::from_cause(refusal.status(), refusal)
    }
}

impl From<db::Error> for ApiError {
    fn from(error: db::Error) -> Self {
        Refusal::from(error).into()
    }
}

impl From<store::Error> for ApiError {
    fn from(error: store::Error) -> Self {
        if let store::Error::Hook(failure) = error {
            let error = Self::from_cause(failure.status, &failure).with_data(failure.data);
            return Self { hook_reply: failure.reply.map(Arc::new), ..error };
        }
        if let store::Error::ForbiddenField(name) = &error {
            let refusal = Self::from_cause(StatusCode::FORBIDDEN, &error);
            return refusal.with_field(
                name,
                "validation_forbidden_field",
                "You may not set this field.",
            );
        }
        let status = match error.class() {
            _ if error.needs_sign_in() == Some(true) && error.refusal().is_none() => {
                StatusCode::UNAUTHORIZED
            }
            _ if matches!(error, store::Error::Refused | store::Error::RefusedBy { .. }) => {
                StatusCode::BAD_REQUEST
            }
            Class::ReadOnly | Class::Conflict => StatusCode::BAD_REQUEST,
            other => usual_status(other),
        };
        Self::from_cause(status, error)
    }
}

impl From<PasswordError> for ApiError {
    fn from(error: PasswordError) -> Self {
        match error {
            PasswordError::Busy => Self::from_cause(StatusCode::SERVICE_UNAVAILABLE, error),
            PasswordError::TooLong => Self::from_cause(StatusCode::BAD_REQUEST, error),
            PasswordError::Failed => Self::internal(error),
        }
    }
}
