//! `GET /api/collections/{collection}/deleted`: the deleted records that history holds.

use axum::Router;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::get;
use postern_engine::history::{self, Entries};

use super::{ApiError, Superuser, records};
use crate::common::{BadParameter, Fields, Listing};

pub(super) fn routes() -> Router {
    Router::new().route("/api/collections/{collection}/deleted", get(list))
}

async fn list(
    Superuser(call): Superuser,
    name: Result<Path<String>, PathRejection>,
) -> Result<Response, ApiError> {
    let Path(name) = name.map_err(|_| ApiError::not_found())?;
    let (listing, fields) = (Listing::parse(&call.request)?, Fields::of(&call.request)?);
    let search = call.param("search").unwrap_or_default().trim();
    if search.contains('\0') {
        return Err(BadParameter::new("search", "it cannot hold a NUL").into());
    }
    let mut session = call.session().await?;
    let collection = session.find(&name).await?;
    let window = (listing.per_page, listing.offset());
    let Entries { json, total } =
        history::deleted(&mut session, &call.request, &collection, search, window).await?;
    Ok(records::json(listing.wrap("items", &json, Some(total), None, fields.as_ref())?))
}

impl From<history::Error> for ApiError {
    fn from(error: history::Error) -> Self {
        match error {
            history::Error::Record(error) => error.into(),
            history::Error::OfProject => Self::from_cause(StatusCode::FORBIDDEN, error),
            other => Self::from_cause(StatusCode::BAD_REQUEST, other),
        }
    }
}
