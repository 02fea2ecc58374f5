//! Moving a space to another source.

use axum::extract::State;
use axum::{Extension, Json};
use postern_control::tenant::{Admin, SourceName, SpaceInfo};
use postern_dialect::Refusal;
use postern_engine::transfer;
use serde::Deserialize;
use utoipa::ToSchema;

use super::extract::{JsonBody, SpaceParam};
use super::state::AdminState;
use crate::problem::{Problem, ProblemBody};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Destination {
    source: SourceName,
}

/// Move a space to another database, refusing its writes meanwhile
#[utoipa::path(
    post,
    path = "/admin/v1/spaces/{org}/{project}/{space}/move",
    operation_id = "moveSpace",
    request_body = Destination,
    responses(
        (status = 200, description = "The space, once it has moved.", body = SpaceInfo),
        (status = 409, description = "The space cannot be moved now.", body = ProblemBody),
    ),
)]
pub(super) async fn relocate(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    SpaceParam(path): SpaceParam,
    JsonBody(Destination { source }, _memory): JsonBody<Destination>,
) -> Result<Json<SpaceInfo>, Problem> {
    admin.require_operator("move a space")?;
    // As a task, so that a client or a proxy that stops waiting does not undo a long move.
    let task = tokio::spawn(async move {
        let moved = Box::pin(transfer::relocate(&state.transfer(), &path, &source)).await;
        match &moved {
            Ok(_) => tracing::info!(space = %path, %source, "moved a space"),
            Err(error) => tracing::warn!(space = %path, %error, "a space was not moved"),
        }
        moved
    });
    Ok(Json(task.await.map_err(Refusal::internal)??))
}
