//! `/admin/v1/spaces`: create, change, read, list and delete.

use axum::extract::State;
use axum::http::header::ETAG;
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use postern_control::tenant::{self, Admin, Saved, SpaceChange, SpaceInfo, SpacePath};
use postern_dialect::precondition;
use postern_engine::schema;
use serde::Deserialize;
use utoipa::IntoParams;

use super::api_schemas::{CreatedSpace, Preconditions};
use super::extract::{JsonBody, SpaceParam};
use super::paging::{self, Page, PageParams, Paging};
use super::saved::SavedSpace;
use super::state::AdminState;
use super::transfer;
use crate::problem::{Problem, ProblemBody};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct DeleteParams {
    /// Also drop what depends on its tables in other schemas. Without this, that is 409.
    #[serde(default)]
    #[param(default = false)]
    cascade: bool,
}

/// List the spaces, in order of slugs
#[utoipa::path(
    get,
    path = "/admin/v1/spaces",
    operation_id = "listSpaces",
    params(
        PageParams,
        ("search" = Option<String>, Query, description = "Any part of `org/project/space`."),
    ),
    responses(Page<SpaceInfo>),
)]
pub(super) async fn list(
    State(state): State<AdminState>,
    paging: Paging<SpacePath, String>,
) -> Result<Json<Page<SpaceInfo>>, Problem> {
    let (scope, search) = (paging.scope.as_ref(), paging.search.as_deref().unwrap_or_default());
    let items = state.control.spaces.list(scope, search, paging.after.as_ref(), paging.wanted());
    Ok(paging.page(items.await?, |last| last.lineage.to_string()))
}

/// Read a space
#[utoipa::path(
    get,
    path = "/admin/v1/spaces/{org}/{project}/{space}",
    operation_id = "readSpace",
    responses(
        (
            status = 200,
            description = "The space.",
            body = SpaceInfo,
            headers(("ETag" = String, description = "For `If-Match`.")),
        ),
    ),
)]
pub(super) async fn read(
    State(state): State<AdminState>,
    SpaceParam(path): SpaceParam,
) -> Result<Response, Problem> {
    let info = state.control.spaces.info(&path).await?;
    Ok(([(ETAG, info.entity_tag().to_string())], Json(info)).into_response())
}

/// Create a space, or change it
#[utoipa::path(
    put,
    path = "/admin/v1/spaces/{org}/{project}/{space}",
    operation_id = "putSpace",
    params(Preconditions),
    request_body = SpaceChange,
    responses(
        (
            status = 200,
            description = "Changed.",
            body = SavedSpace,
            headers(("ETag" = String, description = "For `If-Match`.")),
        ),
        (
            status = 201,
            description = "Created.",
            body = CreatedSpace,
            headers(("ETag" = String, description = "For `If-Match`. A clone has none.")),
        ),
        (status = 412, description = "A precondition does not hold.", body = ProblemBody),
    ),
)]
pub(super) async fn put(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    SpaceParam(path): SpaceParam,
    headers: HeaderMap,
    JsonBody(mut change, _memory): JsonBody<SpaceChange>,
) -> Result<Response, Problem> {
    change.precondition = precondition(&headers);
    if let Some(original) = change.clone_from.take() {
        return Ok(transfer::clone(&state, &admin, &path, &original, change).await.into_response());
    }
    if change.with_data {
        return Err(Problem::bad_request("withData: needs cloneFrom"));
    }
    let saved = save(&state, &admin, &path, &change).await?;
    let status = if saved.created { StatusCode::CREATED } else { StatusCode::OK };
    let tag = [(ETAG, saved.info.entity_tag().to_string())];
    Ok((status, tag, Json(SavedSpace::announce(&state, saved))).into_response())
}

/// Saves the change, and creates a new space's system collections in the same transaction.
async fn save(
    state: &AdminState,
    admin: &Admin,
    path: &SpacePath,
    change: &SpaceChange,
) -> Result<Saved, Problem> {
    let mut draft = state.control.spaces.put(admin, path, change).await?;
    schema::provision(&mut draft, &state.control.sealer).await?;
    Ok(draft.commit().await?)
}

/// Delete a space with its collections, users and files
#[utoipa::path(
    delete,
    path = "/admin/v1/spaces/{org}/{project}/{space}",
    operation_id = "deleteSpace",
    params(DeleteParams, Preconditions),
    responses(
        (status = 204, description = "Deleted."),
        (status = 412, description = "A precondition does not hold.", body = ProblemBody),
    ),
)]
pub(super) async fn delete(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    SpaceParam(path): SpaceParam,
    parts: Parts,
) -> Result<StatusCode, Problem> {
    let DeleteParams { cascade } = paging::query(&parts)?;
    let deletion = tenant::Deletion { cascade, precondition: precondition(&parts.headers) };
    let id = state.control.spaces.delete(&admin, &path, &deletion).await?;
    state.invalidate(&id);
    tracing::info!(space = %path, "deleted a space");
    Ok(StatusCode::NO_CONTENT)
}
