//! `/api/spaces`: the spaces of an account of a pooled project.
//!
//! In any other project the path is left to a collection of that name.

use axum::Json;
use axum::body::Body;
use axum::extract::Request;
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use postern_engine::api::TenantError;
use postern_engine::memberships::Error;
use postern_engine::schema;
use postern_query::Object;
use serde_json::json;

use crate::pocketbase::{ApiError, read_json};
use crate::{Call, Refusal};

pub(crate) const PATH: &str = "/api/spaces";

const DEFAULT_PER_PAGE: u64 = 100;
const MAX_PER_PAGE: u64 = 1000;

/// A layer around the short routes of the Records dialect.
pub(crate) async fn serve(request: Request, next: Next) -> Response {
    let call = request.extensions().get::<Call>().filter(|_| request.uri().path() == PATH).cloned();
    let Some(call) = call else { return next.run(request).await };
    let has_accounts = call.session().await.is_ok_and(|it| it.catalog().members().is_some());
    match *request.method() {
        _ if !has_accounts => next.run(request).await,
        Method::POST => Box::pin(create(&call, request.into_body())).await.into_response(),
        _ => Box::pin(list(&call)).await.into_response(),
    }
}

async fn list(call: &Call) -> Result<Response, ApiError> {
    let number = |name, default| match call.param(name).map(str::parse::<u64>) {
        None => Ok(default),
        Some(Ok(number @ 1..)) => Ok(number),
        Some(_) => Err(ApiError::bad_request(format!("{name} must be a whole number from 1."))),
    };
    let (page, per_page) =
        (number("page", 1)?, number("perPage", DEFAULT_PER_PAGE)?.min(MAX_PER_PAGE));
    let memberships = call.space.memberships(&call.request);
    let listed = memberships.list(per_page, (page - 1).saturating_mul(per_page)).await;
    let (items, total) = listed.map_err(|error| refusal(call, error))?;
    let pages = total.div_ceil(per_page);
    let body = json!({"page": page, "perPage": per_page, "totalItems": total, "totalPages": pages, "items": items});
    Ok(Json(body).into_response())
}

async fn create(call: &Call, body: Body) -> Result<Response, ApiError> {
    let body: Object = read_json(call, body).await?;
    let slug = body.get("slug").and_then(|slug| slug.as_str()).unwrap_or_default().to_owned();
    let memberships = call.space.memberships(&call.request);
    // As a task, so that a client that disconnects cannot leave a space without its owner.
    let task = tokio::spawn(async move { Box::pin(memberships.create(&slug, &body)).await });
    let created = task.await.map_err(ApiError::internal)?.map_err(|error| refusal(call, error))?;
    Ok((StatusCode::CREATED, Json(created)).into_response())
}

fn refusal(call: &Call, error: Error) -> ApiError {
    let status = match error {
        Error::NoAccount if call.request.caller.is_guest() => StatusCode::UNAUTHORIZED,
        Error::NoAccount
        | Error::Refused
        | Error::BrokenRule
        | Error::Tenant(TenantError::Forbidden(_)) => StatusCode::FORBIDDEN,
        Error::Tenant(TenantError::Invalid { .. }) => StatusCode::BAD_REQUEST,
        Error::Tenant(TenantError::Conflict(_)) => StatusCode::CONFLICT,
        Error::Schema(schema::Error::Busy) => StatusCode::SERVICE_UNAVAILABLE,
        Error::Tenant(error) | Error::Schema(schema::Error::Tenant(error)) => {
            return Refusal::from(error).into();
        }
        Error::Schema(schema::Error::Database(error)) => return error.into(),
        Error::Schema(error) => return ApiError::internal(error),
        Error::Record(error) => return error.into(),
    };
    ApiError::from_cause(status, error)
}
