//! `/admin/v1/spaces/{org}/{project}/{space}/hooks`: a space's hook files and their variables.

use axum::Json;
use axum::extract::State;
use axum::http::header::ETAG;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use postern_control::tenant::Registry;
use postern_dialect::{Refusal, precondition};
use postern_engine::scripts::{Change, Error, Files, Stored};
use postern_script::Error as ScriptError;
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::api_schemas::{HooksChange, Preconditions};
use super::extract::{JsonBody, SpaceParam};
use super::state::AdminState;
use crate::problem::{Problem, ProblemBody};

/// Room for the largest files and variables, with the escapes that JSON adds.
const MAX_BODY_BYTES: usize = 8 << 20;

#[derive(Serialize, ToSchema)]
#[schema(as = Hooks)]
pub(super) struct Described {
    /// The text of each file, by its path.
    #[schema(value_type = std::collections::BTreeMap<String, String>)]
    files: Files,
    /// The names of the variables. Their values are never shown.
    env: Vec<String>,
    registered: Registry,
}

/// Read a space's hook files, the names of their variables, and what they register
#[utoipa::path(
    get,
    path = "/admin/v1/spaces/{org}/{project}/{space}/hooks",
    operation_id = "readHooks",
    responses(
        (
            status = 200,
            description = "The hooks.",
            body = Described,
            headers(("ETag" = String, description = "For `If-Match`.")),
        ),
    ),
)]
pub(super) async fn read(
    State(state): State<AdminState>,
    SpaceParam(path): SpaceParam,
) -> Result<Response, Problem> {
    let space = state.control.spaces.get(&path).await?;
    let mut connection = space.db().get().await.map_err(Refusal::from)?;
    Ok(show(Stored::current(&mut connection, &space.owner().id).await?))
}

/// Replace a space's hook files or their variables, unless a file does not load
#[utoipa::path(
    put,
    path = "/admin/v1/spaces/{org}/{project}/{space}/hooks",
    operation_id = "putHooks",
    params(Preconditions),
    request_body = HooksChange,
    responses(
        (
            status = 200,
            description = "The hooks, now in force.",
            body = Described,
            headers(("ETag" = String, description = "For `If-Match`.")),
        ),
        (status = 412, description = "A precondition does not hold.", body = ProblemBody),
    ),
)]
pub(super) async fn put(
    State(state): State<AdminState>,
    SpaceParam(path): SpaceParam,
    headers: HeaderMap,
    JsonBody(change, _memory): JsonBody<Change, MAX_BODY_BYTES>,
) -> Result<Response, Problem> {
    let space = state.control.spaces.get(&path).await?;
    let editor = state.editor(&space);
    let mut transaction = editor.begin().await?;
    let hooks =
        state.data.scripts.put(&mut transaction, &space, change, &precondition(&headers)).await?;
    editor.commit(transaction).await?;
    state.invalidate_schema(&space);
    // A failure is in the space's log, and leaves the hooks in force.
    postern_engine::hooks::bootstrap(&state, state.control.spaces.get(&path).await?).await.ok();
    tracing::info!(space = %space.lineage, files = hooks.files.len(), "stored hooks");
    Ok(show(hooks))
}

fn show(hooks: Stored) -> Response {
    let (tag, env) = (hooks.entity_tag().to_string(), hooks.variable_names().cloned().collect());
    let described = Described { files: hooks.files, env, registered: hooks.registry };
    ([(ETAG, tag)], Json(described)).into_response()
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        match error {
            Error::Script(ScriptError::Load(cause)) => {
                Self::bad_request(cause.to_string()).with_details(json!(cause))
            }
            Error::Script(ScriptError::Busy | ScriptError::Unavailable(_)) => {
                Self::new(StatusCode::SERVICE_UNAVAILABLE, error.to_string())
            }
            Error::Script(_) | Error::Invalid(_) | Error::LostVariable(_) => {
                Self::bad_request(error.to_string())
            }
            Error::Precondition(_) => Self::new(StatusCode::PRECONDITION_FAILED, error.to_string()),
            Error::Database(error) => Refusal::from(error).into(),
            Error::Damaged(_) | Error::Seal(_) => Refusal::internal(error).into(),
        }
    }
}
