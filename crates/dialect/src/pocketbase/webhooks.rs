//! `/api/webhooks`: a space's webhooks and their deliveries, for superusers.

use axum::body::Body;
use axum::extract::{FromRequestParts, Path};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use postern_engine::webhooks::{
    Attempt, Deliveries, Error, ShownWebhook, WebhookChange, WebhookId,
};
use postern_query::Style;
use serde::{Deserialize, Serialize};

use super::settings::{invalid, submitted};
use super::{ApiError, Superuser, records};
use crate::Call;
use crate::common::{Fields, Listing};

/// A superuser's request about one webhook.
struct Target {
    call: Call,
    id: WebhookId,
    /// The id of a delivery, which is empty if the path has none.
    delivery: String,
}

#[derive(Deserialize)]
struct PathParams {
    id: String,
    #[serde(default)]
    delivery: String,
}

#[derive(Serialize)]
struct List {
    items: Vec<ShownWebhook>,
}

pub(super) fn routes() -> Router {
    Router::new()
        .route("/api/webhooks", get(list).post(create))
        .route("/api/webhooks/{id}", get(view).patch(update).delete(delete))
        .route("/api/webhooks/{id}/secret", post(replace_secret))
        .route("/api/webhooks/{id}/test", post(test))
        .route("/api/webhooks/{id}/deliveries", get(list_deliveries))
        .route("/api/webhooks/{id}/deliveries/{delivery}", get(view_delivery))
        .route("/api/webhooks/{id}/deliveries/{delivery}/resend", post(resend))
}

async fn list(Superuser(call): Superuser) -> Result<Json<List>, ApiError> {
    Ok(Json(List { items: call.space.webhooks(&call.request.caller).list().await? }))
}

async fn create(Superuser(call): Superuser, body: Body) -> Result<Response, ApiError> {
    let change: WebhookChange = submitted(&call, body).await?;
    let created = Box::pin(call.space.webhooks(&call.request.caller).create(change)).await?;
    Ok(Json(created).into_response())
}

async fn view(Target { call, id, .. }: Target) -> Result<Json<ShownWebhook>, ApiError> {
    Ok(Json(call.space.webhooks(&call.request.caller).view(&id).await?))
}

async fn update(
    Target { call, id, .. }: Target,
    body: Body,
) -> Result<Json<ShownWebhook>, ApiError> {
    let change = submitted(&call, body).await?;
    Ok(Json(Box::pin(call.space.webhooks(&call.request.caller).update(&id, change)).await?))
}

async fn delete(Target { call, id, .. }: Target) -> Result<StatusCode, ApiError> {
    Box::pin(call.space.webhooks(&call.request.caller).delete(&id)).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn replace_secret(Target { call, id, .. }: Target) -> Result<Json<ShownWebhook>, ApiError> {
    Ok(Json(call.space.webhooks(&call.request.caller).replace_secret(&id).await?))
}

async fn test(Target { call, id, .. }: Target) -> Result<Json<Attempt>, ApiError> {
    Ok(Json(call.space.webhooks(&call.request.caller).test(&id).await?))
}

async fn list_deliveries(target: Target) -> Result<Response, ApiError> {
    let request = &target.call.request;
    let (listing, fields) = (Listing::parse(request)?, Fields::of(request)?);
    let page = target.deliveries().await?.list(listing.query(Style::PocketBase)).await?;
    Ok(records::json(listing.envelope("items", &page, fields.as_ref())?))
}

async fn view_delivery(target: Target) -> Result<Response, ApiError> {
    Ok(records::json(target.deliveries().await?.view(&target.delivery).await?))
}

async fn resend(target: Target) -> Result<StatusCode, ApiError> {
    target.deliveries().await?.resend(&target.delivery).await?;
    Ok(StatusCode::NO_CONTENT)
}

impl Target {
    async fn deliveries(&self) -> Result<Deliveries<'_>, Error> {
        self.call
            .space
            .webhooks(&self.call.request.caller)
            .deliveries(&self.id, &self.call.request)
            .await
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Target {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let Superuser(call) = Superuser::from_request_parts(parts, state).await?;
        let params = Path::<PathParams>::from_request_parts(parts, state).await;
        let Path(PathParams { id, delivery }) = params.map_err(|_| ApiError::not_found())?;
        Ok(Self { call, id: WebhookId::new(&id), delivery })
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::NotFound => Self::not_found(),
            Error::Invalid(faults) => invalid(&faults),
            Error::TooMany(_) | Error::NoPayload => {
                Self::from_cause(StatusCode::BAD_REQUEST, error)
            }
            Error::OfProject => Self::from_cause(StatusCode::FORBIDDEN, error),
            Error::Busy => Self::from_cause(StatusCode::SERVICE_UNAVAILABLE, error),
            Error::Seal(error) => Self::internal(error),
            Error::Store(error) => error.into(),
        }
    }
}
