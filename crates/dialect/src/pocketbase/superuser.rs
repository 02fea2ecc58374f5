//! The guard of the routes that only a superuser may use.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use postern_model::catalog::Collection;

use super::ApiError;
use crate::Call;

/// An extractor to take in place of [`Call`]: 401 for a guest, and 403 for any other user.
pub(crate) struct Superuser(pub Call);

impl<S: Sync> FromRequestParts<S> for Superuser {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let call = Call::from_request_parts(parts, state).await.map_err(ApiError::internal)?;
        Self::require(&call)?;
        Ok(Self(call))
    }
}

impl Superuser {
    /// Refuses a space's superuser, to whom a collection of project scope is not open.
    pub(crate) fn require_for(call: &Call, collection: &Collection) -> Result<(), ApiError> {
        if call.request.caller.toward(collection.scope()).is_superuser() {
            return Ok(());
        }
        Err(ApiError::forbidden(
            "For a collection of project scope, this needs the operator or a key.",
        ))
    }

    pub(crate) fn require(call: &Call) -> Result<(), ApiError> {
        if call.request.caller.is_superuser() {
            Ok(())
        } else if call.request.caller.is_guest() {
            Err(ApiError::unauthorized("This needs the valid token of a superuser."))
        } else {
            Err(ApiError::forbidden("Only a superuser may do this."))
        }
    }
}
