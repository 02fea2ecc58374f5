//! The routes of a space's log.

use axum::Router;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::response::Response;
use axum::routing::get;
use postern_engine::logs::LogReader;
use postern_query::{Query, Style};

use super::{ApiError, Superuser, records};
use crate::Call;
use crate::common::{Fields, Listing};

pub(super) fn routes() -> Router {
    Router::new()
        .route("/api/logs", get(list))
        .route("/api/logs/stats", get(stats))
        .route("/api/logs/{id}", get(view))
}

async fn list(Superuser(call): Superuser) -> Result<Response, ApiError> {
    let (listing, fields) = (Listing::parse(&call.request)?, Fields::of(&call.request)?);
    let page = reader(&call).await?.list(listing.query(Style::PocketBase)).await?;
    Ok(records::json(listing.envelope("items", &page, fields.as_ref())?))
}

async fn stats(Superuser(call): Superuser) -> Result<Response, ApiError> {
    let filter = Listing::parse(&call.request)?.query(Style::PocketBase).read.filter;
    Ok(records::json(reader(&call).await?.count_by_hour(filter).await?.json))
}

async fn view(
    Superuser(call): Superuser,
    id: Result<Path<String>, PathRejection>,
) -> Result<Response, ApiError> {
    let Path(id) = id.map_err(|_| ApiError::not_found())?;
    let fields = Fields::of(&call.request)?;
    let page = reader(&call).await?.list(Query::record(Style::PocketBase, id, Vec::new())).await?;
    let entry = page.first().ok_or_else(ApiError::not_found)?;
    Ok(records::json(Fields::applied(fields.as_ref(), entry)?))
}

async fn reader(call: &Call) -> Result<LogReader<'_>, ApiError> {
    let settings = call.space.settings().await?;
    Ok(call.space.log(&settings, &call.request)?)
}
