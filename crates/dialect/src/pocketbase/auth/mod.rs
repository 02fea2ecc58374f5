//! The routes of an auth collection: signing in, and the confirmations that go by mail.

mod apple;
mod confirm;
mod input;
mod methods;
mod page;
mod providers;
mod reply;
mod sign_in;

use std::sync::Arc;

use axum::Router;
use axum::extract::{FromRequestParts, Path};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::routing::{get, post};
use postern_engine::auth::{AccountError, SignIn};
use postern_engine::mail;
use postern_engine::throttle;
use postern_model::catalog::Collection;
use serde::Deserialize;

use super::ApiError;
use crate::Call;

pub(super) fn routes() -> Router {
    let routes = [
        ("auth-methods", get(methods::list)),
        ("auth-refresh", post(sign_in::refresh)),
        ("auth-with-password", post(sign_in::with_password)),
        ("auth-with-oauth2", post(sign_in::with_oauth2)),
        ("request-otp", post(sign_in::request_code)),
        ("auth-with-otp", post(sign_in::with_code)),
        ("impersonate/{id}", post(sign_in::impersonate)),
        ("request-verification", post(confirm::request_verification)),
        ("confirm-verification", post(confirm::verification)),
        ("request-password-reset", post(confirm::request_password_reset)),
        ("confirm-password-reset", post(confirm::password_reset)),
        ("request-email-change", post(confirm::request_email_change)),
        ("confirm-email-change", post(confirm::email_change)),
    ];
    let others = Router::new()
        .route("/_/", get(page::show))
        .route("/api/collections/meta/oauth2-providers", get(providers::list))
        .route("/api/settings/apple/generate-client-secret", post(apple::generate_secret));
    routes.into_iter().fold(others, |router, (name, handler)| {
        let handler = handler.layer(axum::middleware::from_fn(super::hook_reply::send));
        router.route(&format!("/api/collections/{{collection}}/{name}"), handler)
    })
}

/// An extractor to take in place of [`Call`], with the collection that the path names.
struct AuthCall {
    call: Call,
    collection: Arc<Collection>,
    /// The record id in the path, for the routes that have one.
    id: Option<String>,
}

impl AuthCall {
    fn sign_in(&self) -> Result<SignIn<'_>, ApiError> {
        Ok(self.call.sign_in(&self.collection)?)
    }
}

impl<S: Send + Sync> FromRequestParts<S> for AuthCall {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        #[derive(Deserialize)]
        struct PathParams {
            collection: String,
            id: Option<String>,
        }
        let params = Path::<PathParams>::from_request_parts(parts, state).await;
        let Path(PathParams { collection, id }) = params.map_err(|_| ApiError::not_found())?;
        let call = Call::from_request_parts(parts, state).await.map_err(ApiError::internal)?;
        let collection = call.session().await?.catalog().find(&collection).cloned();
        let collection = collection.ok_or(AccountError::NoAuthCollection)?;
        // The address is checked before any password, so that a superuser's password cannot be
        // guessed from an address that is not allowed.
        if collection.definition().is_some_and(|definition| definition.is_superusers())
            && !call.request.caller.is_operator()
        {
            crate::admit_superuser(&call.space).await?;
        }
        Ok(Self { call, collection, id })
    }
}

impl From<AccountError> for ApiError {
    fn from(error: AccountError) -> Self {
        use AccountError as E;
        let status = match error {
            E::NoAuthCollection | E::NoAccount => StatusCode::NOT_FOUND,
            E::NotSignedIn => StatusCode::UNAUTHORIZED,
            E::OtherCollection | E::Disabled(_) | E::RuleNotMet => StatusCode::FORBIDDEN,
            E::WrongPassword | E::WrongCode | E::WrongAttempt | E::Changed | E::Provider(_) => {
                StatusCode::BAD_REQUEST
            }
            E::Throttle(throttle::Error::Reached(wait)) => {
                let refusal = Self::new(StatusCode::TOO_MANY_REQUESTS, error.to_string());
                return refusal.with_retry_after(wait.as_secs());
            }
            E::Invalid(faults) => return postern_engine::record::Error::Invalid(faults).into(),
            E::Record(error) => return error.into(),
            E::Store(error) => return error.into(),
            E::Database(error) | E::Throttle(throttle::Error::Database(error)) => {
                return error.into();
            }
            E::Mail(error) => return error.into(),
            E::Password(error) => return error.into(),
            E::Seal(_) | E::Sign(_) => return Self::internal(error),
        };
        Self::new(status, error.to_string())
    }
}

impl From<mail::Error> for ApiError {
    fn from(error: mail::Error) -> Self {
        match error {
            mail::Error::Full => Self::from_cause(StatusCode::SERVICE_UNAVAILABLE, error)
                .with_retry_after(mail::RETRY_AFTER_FULL),
            mail::Error::Database(error) => error.into(),
            mail::Error::Settings(error) => error.into(),
            _ => Self::from_cause(StatusCode::BAD_REQUEST, error),
        }
    }
}
