//! `/api/files`: downloads, and the short-lived tokens that open protected files.

use std::sync::Arc;

use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Json, Router};
use postern_engine::api::SpaceApi;
use postern_engine::api::plan::{Caller, CheckedRow, Context, Request};
use postern_engine::files::{self, Object};
use postern_engine::record::parse_bool;
use postern_model::catalog::{Action, Collection, Compat, Reader, Rule};
use postern_model::definition::{Thumb, options};
use serde_json::{Value, json};

use super::ApiError;
use super::download::{Audience, Download};
use crate::Call;

pub(super) fn routes() -> Router {
    Router::new()
        .route("/api/files/token", post(token))
        .route("/api/files/{collection}/{record}/{name}", get(download))
}

async fn token(call: Call) -> Result<Json<Value>, ApiError> {
    let token = call.space.file_token(&call.request.caller).await?;
    Ok(Json(json!({ "token": token })))
}

async fn download(
    call: Call,
    path: Result<Path<(String, String, String)>, PathRejection>,
) -> Result<Response, ApiError> {
    let Path((collection, record, name)) = path.map_err(|_| ApiError::not_found())?;
    let mut session = call.session().await?;
    let collection = session.find(&collection).await?;
    let field = session.field_of_file(&collection, &record, &name).await?;
    let (column, field) = field.ok_or_else(ApiError::not_found)?;
    // PocketBase opens a protected file by the view rule alone, and its apps count on that.
    let has_hooks = session.catalog().hooks(&collection).hiding().is_some()
        && call.space.compat() == Compat::Standard;
    drop(session);
    let is_open = !field.protected || (is_public(&collection, column) && !has_hooks);
    if !is_open && !may_view(&call, &collection, &record, column).await? {
        return Err(ApiError::not_found());
    }

    let mut object =
        call.space.find_file(&collection, &name).await?.ok_or_else(ApiError::not_found)?;
    if let Some(size) = call.param("thumb").and_then(|size| allowed_thumb(field, size)) {
        object = thumbnail(&call, &collection, object, size).await?;
    }
    let audience = if is_open { Audience::Anyone } else { Audience::Caller };
    let save = call.param("download").and_then(parse_bool) == Some(true);
    Ok(Download(object).respond(call.headers(), audience, save).await?)
}

async fn thumbnail(
    call: &Call,
    collection: &Collection,
    original: Object,
    size: Thumb,
) -> Result<Object, ApiError> {
    match call.space.thumbnail(collection, original.clone(), size).await {
        // PocketBase serves the original whenever it cannot make a thumbnail.
        Err(files::Error::ImageTooLarge) if call.space.compat() == Compat::Pocketbase => {
            Ok(original)
        }
        Err(files::Error::ImageTooLarge) => Err(ApiError::new(
            StatusCode::UNPROCESSABLE_ENTITY,
            "An image of over 52 megapixels or 64 MiB, or too large for the node's memory, has no \
             thumbnails. Ask for it without thumb.",
        )),
        other => Ok(other?),
    }
}

/// Whether anyone may read this field of every record, so that shared caches may keep its files.
fn is_public(collection: &Collection, column: &str) -> bool {
    *collection.rules.get(Action::View) == Rule::Public
        && collection.column(column).is_some_and(|it| it.access(Reader::Client).is_granted())
}

/// Evaluates the view rule and the field's read rule for the owner of `?token=`, or for the
/// request's own caller if there is no token.
async fn may_view(
    call: &Call,
    collection: &Collection,
    record: &str,
    column: &str,
) -> Result<bool, ApiError> {
    let Some(column) = collection.column(column) else { return Ok(false) };
    let caller = match call.param("token") {
        Some(token) => token_caller(call, token).await?,
        None => Arc::clone(&call.request.caller),
    };
    let request = Request { caller, context: Context::ProtectedFile, ..call.request.clone() };
    let subject = CheckedRow::Stored { id: record, body: None };
    let mut session = call.session().await?;
    if call.space.compat() == Compat::Standard {
        session.admit_without_hooks(&request, collection)?;
    }
    Ok(session.permits(&request, collection, Action::View, &subject).await?
        && session.may_read(&request, collection, column, subject).await?)
}

/// The caller that a file token stands for, or a guest if the token is no longer valid.
pub(super) async fn token_caller(call: &Call, token: &str) -> Result<Arc<Caller>, ApiError> {
    let caller = call.space.file_caller(token).await?;
    if SpaceApi::is_limited_by_address(&caller) {
        crate::admit_superuser(&call.space).await?;
    }
    Ok(caller)
}

/// Parses a thumbnail size, and accepts only the default or one that the field lists. Anyone could
/// otherwise fill the storage with thumbnails.
fn allowed_thumb(field: &options::File, size: &str) -> Option<Thumb> {
    let size = size.parse().ok()?;
    let listed = field.thumbs.iter().any(|listed| listed.parse() == Ok(size));
    (listed || size == Thumb::DEFAULT).then_some(size)
}
