//! Converts the errors of reading and writing records to PocketBase's format.

use axum::http::StatusCode;
use postern_engine::api::db::{DbError, SqlState};
use postern_engine::record;

use crate::common::{BadParameter, FormError};
use crate::pocketbase::ApiError;

impl From<record::Error> for ApiError {
    fn from(error: record::Error) -> Self {
        use record::Error::{
            Bulk, Files, Invalid, LastSuperuser, Password, ReadOnly, Store, UnknownColumn,
        };
        match error {
            Store(error) if error.refusal().is_some_and(is_still_referenced) => Self::bad_request(
                "Another record still points at this one, and cannot do without it.",
            ),
            Store(error) => error.into(),
            Password(error) => error.into(),
            Invalid(faults) => {
                Self::bad_request("The record has values that are not valid.").with_faults(&faults)
            }
            Files(_) => Self::from_cause(StatusCode::SERVICE_UNAVAILABLE, error),
            UnknownColumn(_) | Bulk(_) | ReadOnly | LastSuperuser => {
                Self::from_cause(StatusCode::BAD_REQUEST, error)
            }
        }
    }
}

/// Whether another record still references this one. The opposite violation, a missing related
/// record, has already been turned into a fault of its field.
fn is_still_referenced(refusal: &DbError) -> bool {
    [SqlState::FOREIGN_KEY_VIOLATION, SqlState::RESTRICT_VIOLATION].contains(refusal.code())
}

impl From<BadParameter> for ApiError {
    fn from(error: BadParameter) -> Self {
        Self::from_cause(StatusCode::BAD_REQUEST, error)
    }
}

impl From<FormError> for ApiError {
    fn from(error: FormError) -> Self {
        Self::from_cause(error.status(), error)
    }
}
