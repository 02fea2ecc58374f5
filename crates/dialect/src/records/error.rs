//! The dialect's errors: `{error, code, details}`.

use std::fmt::Display;

use axum::http::header::ETAG;
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use postern_engine::api::db::SqlState;
use postern_engine::api::plan::Caller;
use postern_engine::history;
use postern_engine::record;
use postern_engine::store::{self, Class};
use postern_query::Object;
use serde_json::json;

use crate::common::{BadParameter, FormError};
use crate::usual_status;
use crate::{Cause, Refusal, cause};

#[derive(Debug)]
pub(super) struct Error {
    status: StatusCode,
    message: String,
    details: Box<Object>,
    /// The record's current entity tag, sent when a precondition fails.
    tag: Option<HeaderValue>,
    /// What the space's log says in place of the message.
    cause: Option<Box<str>>,
}

pub(crate) fn refuse(refusal: &Refusal) -> Response {
    Error::from(refusal.clone()).into_response()
}

impl Error {
    pub(super) fn new(status: StatusCode, message: impl Display) -> Self {
        Self {
            status,
            message: message.to_string(),
            details: Box::default(),
            tag: None,
            cause: None,
        }
    }

    pub(super) fn no_record() -> Self {
        Self::new(StatusCode::NOT_FOUND, "there is no such record")
    }

    /// A rule is locked, or was not met. See [`for_caller`](Self::for_caller).
    pub(super) fn refused(message: impl Display) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, message)
    }

    pub(super) fn precondition_failed(tag: Option<HeaderValue>) -> Self {
        let message = "the record has changed since the version that If-Match names";
        Self { tag, ..Self::new(StatusCode::PRECONDITION_FAILED, message) }
    }

    pub(super) fn with_details(self, details: Object) -> Self {
        Self { details: details.into(), ..self }
    }

    /// Turns a 401 into a 403 for a signed-in caller, since signing in can help only a guest.
    pub(super) fn for_caller(self, caller: &Caller) -> Self {
        let is_forbidden = self.status == StatusCode::UNAUTHORIZED && !caller.is_guest();
        if is_forbidden { Self { status: StatusCode::FORBIDDEN, ..self } } else { self }
    }

    fn of_class(class: Class, message: impl Display) -> Self {
        match class {
            Class::Locked => Self::refused(message),
            other => Self::new(usual_status(other), message),
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::new(refusal.status(), refusal)
    }
}

impl From<BadParameter> for Error {
    fn from(error: BadParameter) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error)
    }
}

impl From<FormError> for Error {
    fn from(error: FormError) -> Self {
        Self::new(error.status(), error)
    }
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        if let store::Error::Hook(failure) = error {
            let message = |(field, fault): (&String, &serde_json::Value)| {
                (field.clone(), fault["message"].clone())
            };
            let details = failure.data.iter().map(message).collect();
            return Self::new(failure.status, failure.message).with_details(details);
        }
        if error.refusal().is_some_and(|it| *it.code() == SqlState::CHECK_VIOLATION) {
            return Self::new(StatusCode::UNPROCESSABLE_ENTITY, error);
        }
        Self::of_class(error.class(), error)
    }
}

impl From<record::Error> for Error {
    fn from(error: record::Error) -> Self {
        match error {
            record::Error::Store(error) => error.into(),
            record::Error::Invalid(faults) => {
                let fields = faults.leaves().into_iter();
                let details = fields.map(|(field, fault)| (field, fault.message.as_str().into()));
                let error =
                    Self::new(StatusCode::UNPROCESSABLE_ENTITY, "some values are not valid");
                Self { cause: Some(cause::of_faults(&error.message, &faults)), ..error }
                    .with_details(details.collect())
            }
            other => Self::of_class(other.class(), other),
        }
    }
}

impl From<history::Error> for Error {
    fn from(error: history::Error) -> Self {
        use history::Error::{
            Changed, Deleted, NoRecord, NoSnapshot, NotSuperuser, OfProject, Off, Record, Refused,
        };
        match error {
            Off | NoRecord | NoSnapshot => Self::new(StatusCode::NOT_FOUND, error),
            Deleted => Self::new(StatusCode::CONFLICT, error),
            Changed => Self::precondition_failed(None),
            Refused | NotSuperuser | OfProject => Self::refused(error),
            Record(error) => error.into(),
        }
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let Self { status, message, details, tag, cause } = self;
        let body = json!({ "error": message, "code": status.as_u16(), "details": details });
        let cause = Cause(cause.map_or(message, String::from));
        (status, tag.map(|tag| [(ETAG, tag)]), Extension(cause), Json(body)).into_response()
    }
}
