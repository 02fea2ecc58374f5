//! `/admin/v1/orgs` and `/admin/v1/projects`: create, change, read, list and delete.

use axum::extract::{FromRequestParts, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::{Extension, Json};
use postern_control::tenant::{
    self, Admin, Scope, ScopeChange, ScopeInfo, ScopePath, SpaceInfo, SpacePath,
};
use postern_dialect::{Refusal, precondition};
use postern_text::input::precondition::TagList;
use serde::Deserialize;
use utoipa::IntoParams;

use super::extract::JsonBody;
use super::guard::PathNames;
use super::paging::{self, Page, PageParams, Paging};
use super::state::AdminState;
use crate::problem::{Problem, ProblemBody};

const SPACES_PER_PAGE: u16 = 100;

/// The org or project that a route's path names.
pub(super) struct ScopeParam(ScopePath);

/// The org or project that a route's path names, loaded from the database.
pub(super) struct FoundScope(pub ScopeInfo);

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct DeleteParams {
    /// Delete its spaces too. Without this, having any is 409.
    #[serde(default)]
    #[param(default = false)]
    cascade: bool,
}

/// List the orgs, in order of slugs
#[utoipa::path(
    get,
    path = "/admin/v1/orgs",
    operation_id = "listOrgs",
    params(PageParams),
    responses(Page<ScopeInfo>),
)]
pub(super) async fn orgs(
    State(state): State<AdminState>,
    paging: Paging<ScopePath>,
) -> Result<Json<Page<ScopeInfo>>, Problem> {
    let items =
        state.control.scopes.orgs(paging.scope.as_ref(), paging.after.as_ref(), paging.wanted());
    Ok(paging.page(items.await?, cursor))
}

/// List the projects, in order of slugs
#[utoipa::path(
    get,
    path = "/admin/v1/projects",
    operation_id = "listProjects",
    params(PageParams),
    responses(Page<ScopeInfo>),
)]
pub(super) async fn projects(
    State(state): State<AdminState>,
    paging: Paging<ScopePath>,
) -> Result<Json<Page<ScopeInfo>>, Problem> {
    let items = state.control.scopes.projects(
        paging.scope.as_ref(),
        paging.after.as_ref(),
        paging.wanted(),
    );
    Ok(paging.page(items.await?, cursor))
}

fn cursor(last: &ScopeInfo) -> String {
    last.scope.path().to_string()
}

/// Read an org or a project
#[utoipa::path(
    get,
    path = "/admin/v1/orgs/{org}",
    operation_id = "readOrg",
    responses((status = 200, description = "The org or project.", body = ScopeInfo)),
)]
pub(super) async fn read(FoundScope(info): FoundScope) -> Json<ScopeInfo> {
    Json(info)
}

/// Create an org or a project, or change its plan limits and a project's layout
#[utoipa::path(
    put,
    path = "/admin/v1/orgs/{org}",
    operation_id = "putOrg",
    params(("If-None-Match" = Option<String>, Header, nullable = false, description = "With `*`, the request is 412 if the org or project exists.")),
    request_body = ScopeChange,
    responses(
        (status = 200, description = "Changed.", body = ScopeInfo),
        (status = 201, description = "Created.", body = ScopeInfo),
        (status = 412, description = "It exists already.", body = ProblemBody),
    ),
)]
pub(super) async fn put(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    ScopeParam(path): ScopeParam,
    headers: HeaderMap,
    JsonBody(mut change, _memory): JsonBody<ScopeChange>,
) -> Result<(StatusCode, Json<ScopeInfo>), Problem> {
    change.is_only_new = precondition(&headers).if_none_match == Some(TagList::Any);
    let (info, created) = state.put_scope(&admin, &path, &change).await?;
    state.control.spaces.usage().apply_plan_limits(&info.scope).await.map_err(Refusal::from)?;
    Ok((if created { StatusCode::CREATED } else { StatusCode::OK }, Json(info)))
}

/// Delete an org or a project with its keys
#[utoipa::path(
    delete,
    path = "/admin/v1/orgs/{org}",
    operation_id = "deleteOrg",
    params(DeleteParams),
    responses((status = 204, description = "Deleted.")),
)]
pub(super) async fn delete(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    FoundScope(found): FoundScope,
    parts: Parts,
) -> Result<StatusCode, Problem> {
    let DeleteParams { cascade } = paging::query(&parts)?;
    state.control.scopes.may_delete(&admin, &found).await?;
    if cascade {
        delete_spaces(&state, &admin, &found.scope).await?;
    }
    state.control.scopes.delete(&admin, &found.scope, cascade).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Deletes every space of the scope, each in its own transaction, because one transaction for
/// thousands would run out of locks.
///
/// The cascade stops at the spaces: if an outside object depends on any of them, none is deleted.
async fn delete_spaces(state: &AdminState, admin: &Admin, scope: &Scope) -> Result<(), Problem> {
    let mut after = None;
    while let Some(spaces) = next_spaces(state, scope, &mut after).await? {
        for space in spaces {
            state.control.spaces.check_dependents(admin, &space).await?;
        }
    }
    after = None;
    while let Some(spaces) = next_spaces(state, scope, &mut after).await? {
        for path in spaces.into_iter().map(|space| space.lineage.path_of_ids()) {
            match state.control.spaces.delete(admin, &path, &tenant::Deletion::default()).await {
                Ok(id) => state.invalidate(&id),
                Err(tenant::Error::NotFound) => {}
                Err(error) => return Err(error.into()),
            }
        }
    }
    Ok(())
}

/// The next page of the scope's spaces after `after`, or `None` at the end. Advances `after`.
async fn next_spaces(
    state: &AdminState,
    scope: &Scope,
    after: &mut Option<SpacePath>,
) -> Result<Option<Vec<SpaceInfo>>, Problem> {
    let within = scope.path_of_ids();
    let spaces =
        state.control.spaces.list(Some(&within), "", after.as_ref(), SPACES_PER_PAGE).await?;
    *after = spaces.last().map(|space| space.lineage.path());
    Ok(after.is_some().then_some(spaces))
}

impl FromRequestParts<AdminState> for ScopeParam {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &AdminState) -> Result<Self, Problem> {
        Ok(Self(PathNames::of(parts).await?.scope.ok_or(Refusal::UnknownRoute)?))
    }
}

impl FromRequestParts<AdminState> for FoundScope {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &AdminState) -> Result<Self, Problem> {
        let admin = super::guard::admin(parts)?;
        let ScopeParam(path) = ScopeParam::from_request_parts(parts, state).await?;
        Ok(Self(state.control.scopes.get(&admin, &path).await?))
    }
}
