//! `/admin/v1/spaces/{org}/{project}/{space}/schema`: a space's schema as one document.

use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use postern_control::settings;
use postern_control::tenant::{Admin, Space};
use postern_dialect::Refusal;
use postern_engine::schema::document::{Applier, ApplyOptions, ApplyReport, Document, Error};

use super::api_schemas::{ApplyParams, SchemaDocument, SchemaPlan};
use super::extract::{JsonBody, SpaceParam};
use super::state::AdminState;
use crate::problem::Problem;

const MAX_DOCUMENT_BYTES: usize = 8 << 20;

/// Read a space's collections, rules, hooks and settings, without secrets
#[utoipa::path(
    get,
    path = "/admin/v1/spaces/{org}/{project}/{space}/schema",
    operation_id = "exportSchema",
    responses((status = 200, description = "The document.", body = SchemaDocument)),
)]
pub(super) async fn export(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    SpaceParam(path): SpaceParam,
) -> Result<Json<Document>, Problem> {
    let space = state.control.spaces.get(&path).await?;
    Ok(Json(applier(&state, &admin, &space).export().await?))
}

/// Say what applying a document would change
#[utoipa::path(
    post,
    path = "/admin/v1/spaces/{org}/{project}/{space}/schema/plan",
    operation_id = "planSchema",
    request_body = SchemaDocument,
    responses((status = 200, description = "The steps that would be taken.", body = SchemaPlan)),
)]
pub(super) async fn plan(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    SpaceParam(path): SpaceParam,
    JsonBody(document, _memory): JsonBody<Document, MAX_DOCUMENT_BYTES>,
) -> Result<Json<ApplyReport>, Problem> {
    let space = state.control.spaces.get(&path).await?;
    Ok(Json(applier(&state, &admin, &space).plan(&document).await?))
}

/// Bring a space in line with a document, all or nothing
#[utoipa::path(
    put,
    path = "/admin/v1/spaces/{org}/{project}/{space}/schema",
    operation_id = "applySchema",
    params(ApplyParams),
    request_body = SchemaDocument,
    responses((status = 200, description = "The steps that were taken.", body = SchemaPlan)),
)]
pub(super) async fn apply(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    SpaceParam(path): SpaceParam,
    terms: Result<Query<ApplyOptions>, QueryRejection>,
    JsonBody(document, _memory): JsonBody<Document, MAX_DOCUMENT_BYTES>,
) -> Result<Json<ApplyReport>, Problem> {
    let Query(terms) = terms.map_err(|rejection| Problem::bad_request(rejection.body_text()))?;
    let space = state.control.spaces.get(&path).await?;
    let outcome = applier(&state, &admin, &space).apply(&document, &terms).await?;
    if outcome.applied {
        state.invalidate_schema(&space);
        tracing::info!(space = %space.lineage, steps = outcome.steps.len(), "applied a schema");
    }
    Ok(Json(outcome))
}

fn applier<'a>(state: &'a AdminState, admin: &Admin, space: &'a Space) -> Applier<'a> {
    let editor = state.editor(space);
    let (settings, scripts) = (&state.data.settings, &state.data.scripts);
    Applier { editor, settings, scripts, is_operator: admin.is_operator() }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::WouldDrop(_) | Error::Outdated => StatusCode::CONFLICT,
            Error::OperatorOnly(_) => StatusCode::FORBIDDEN,
            Error::Schema(error) => return error.into(),
            Error::Hooks(error) => return error.into(),
            Error::Settings(settings::Error::Invalid(_)) => StatusCode::BAD_REQUEST,
            Error::Settings(settings::Error::Database(error)) => {
                return Refusal::from(error).into();
            }
            Error::Settings(_) => return Refusal::internal(error).into(),
        };
        Self::new(status, error.to_string())
    }
}
