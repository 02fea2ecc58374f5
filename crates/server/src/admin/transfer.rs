//! A whole space as an archive: `…/export`, `…/import`, and `cloneFrom`.

use std::io;
use std::time::Duration;

use axum::Extension;
use axum::Json;
use axum::body::Body;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use postern_control::settings;
use postern_control::tenant::{Admin, SourceName, SpaceChange, SpacePath};
use postern_dialect::Refusal;
use postern_engine::files;
use postern_engine::transfer::TransferPermit;
use postern_engine::transfer::{
    ArchiveOrigin, Contents, Error, Import, Imported, OperatorOptions, Report, Snapshot, archive,
};
use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;
use tokio::time::timeout;
use tokio_util::io::ReaderStream;

use super::extract::SpaceParam;
use super::saved::SavedSpace;
use super::state::AdminState;
use super::upload::{BUFFER_BYTES, Upload, scratch};
use crate::problem::Problem;
use crate::spool::{self, Spooled};

const WAIT_FOR_TURN: Duration = Duration::from_secs(30);

/// What one transfer may take of the node. It holds a connection for long, and an import holds its
/// archive on the node's disk.
struct Allowance {
    bytes: u64,
    time: Duration,
    _turn: Option<TransferPermit>,
}

impl Allowance {
    async fn of(state: &AdminState, admin: &Admin) -> Result<Self, Problem> {
        let Some(key) = admin.key() else {
            return Ok(Self { bytes: 1 << 40, time: Duration::from_hours(24), _turn: None });
        };
        let turn = timeout(WAIT_FOR_TURN, state.transfers.acquire(&key.scope.org.id)).await;
        let Ok(Ok(turn)) = turn else { return Err(Refusal::RateLimited(WAIT_FOR_TURN).into()) };
        Ok(Self { bytes: 5 << 30, time: Duration::from_hours(1), _turn: Some(turn) })
    }

    async fn spend<T>(&self, work: impl Future<Output = Result<T, Problem>>) -> Result<T, Problem> {
        let late = |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the transfer took too long");
        timeout(self.time, Box::pin(work)).await.map_err(late)?
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) struct Terms {
    source: Option<SourceName>,
    operator_options: Option<OperatorOptions>,
}

#[derive(Serialize)]
pub(super) struct Created {
    #[serde(flatten)]
    space: SavedSpace,
    imported: Report,
}

pub(super) async fn export(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    SpaceParam(path): SpaceParam,
) -> Result<Response, Problem> {
    let space = state.control.spaces.get_as(&admin, &path).await?;
    let name = format!("attachment; filename=\"{}.tar\"", space.path().parts().join("-"));
    let allowance = Allowance::of(&state, &admin).await?;
    // No superuser can read a secret back, and a key is no more than one.
    let contents = Contents { data: true, secrets: admin.is_operator() };
    let snapshot = Snapshot::take(&state.transfer(), space, contents).await?;

    let (sink, source) = tokio::io::duplex(BUFFER_BYTES);
    let (done, is_done) = oneshot::channel();
    let time = allowance.time;
    // As a task, so that its time runs out even while the client reads nothing.
    tokio::spawn(async move {
        match timeout(time, Box::pin(snapshot.write(sink, u64::MAX))).await {
            Ok(Ok(_)) => drop(done.send(())),
            Ok(Err(error)) => tracing::warn!(space = %path, %error, "an export broke off"),
            Err(_) => tracing::warn!(space = %path, "an export took too long"),
        }
    });
    // A reply that ends in an error cannot be taken for a whole one.
    let end = stream::once(is_done).filter_map(async |it| Some(Err(io::Error::other(it.err()?))));
    let body = Body::from_stream(ReaderStream::with_capacity(source, BUFFER_BYTES).chain(end));
    let headers = [(CONTENT_TYPE, "application/x-tar"), (CONTENT_DISPOSITION, name.as_str())];
    let mut response = (headers, Extension(Spooled::default()), body).into_response();
    spool::hold_until_sent(&mut response, allowance);
    Ok(response)
}

pub(super) async fn import(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    SpaceParam(path): SpaceParam,
    terms: Result<Query<Terms>, QueryRejection>,
    body: Body,
) -> Result<(StatusCode, Json<Created>), Problem> {
    let mut upload = Upload::new(body, state.config.limits.body_timeout);
    let Query(terms) = terms.map_err(|rejection| Problem::bad_request(rejection.body_text()))?;
    let (origin, change) =
        (ArchiveOrigin::Upload(terms.operator_options), SpaceChange::in_source(terms.source));
    let services = state.transfer();
    let import = Import { services: &services, admin: &admin, path: &path, origin, change };
    import.check_name().await?;
    let allowance = Allowance::of(&state, &admin).await?;
    let work = async {
        let file = upload.save(scratch(&state.data.files).await?, allowance.bytes).await?;
        Ok(import.run(file).await?)
    };
    Ok(created(&state, allowance.spend(work).await?))
}

/// A clone is an export that never leaves the node, and so may have the secrets.
pub(super) async fn clone(
    state: &AdminState,
    admin: &Admin,
    path: &SpacePath,
    original: &SpacePath,
    change: SpaceChange,
) -> Result<(StatusCode, Json<Created>), Problem> {
    let original = state.control.spaces.get_as(admin, original).await?;
    let contents = Contents { data: change.with_data, secrets: true };
    let change = change
        .over(SpaceChange::in_source(admin.is_operator().then(|| original.source.name.clone())));
    let services = state.transfer();
    let import = Import { services: &services, admin, path, origin: ArchiveOrigin::Clone, change };
    import.check_name().await?;
    let allowance = Allowance::of(state, admin).await?;
    let work = async {
        let file = scratch(&state.data.files).await?;
        let snapshot = Snapshot::take(&services, original, contents).await?;
        let file = snapshot.write(file, allowance.bytes).await?;
        Ok(import.run(file.into_inner()).await?)
    };
    Ok(created(state, allowance.spend(work).await?))
}

fn created(
    state: &AdminState,
    Imported { saved, report }: Imported,
) -> (StatusCode, Json<Created>) {
    (
        StatusCode::CREATED,
        Json(Created { space: SavedSpace::announce(state, saved), imported: report }),
    )
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Tenant(error) => return error.into(),
            Error::Schema(error) => return error.into(),
            Error::Hooks(error) => return error.into(),
            Error::Database(error)
            | Error::Settings(settings::Error::Database(error))
            | Error::Files(files::Error::Database(error)) => return Refusal::from(error).into(),
            Error::Full(_) => StatusCode::FORBIDDEN,
            Error::Archive(archive::Error::TooLarge { .. }) => StatusCode::PAYLOAD_TOO_LARGE,
            Error::Archive(archive::Error::Io(_)) => return Refusal::internal(error).into(),
            Error::Archive(_)
            | Error::Invalid(_)
            | Error::Settings(settings::Error::Invalid(_)) => StatusCode::BAD_REQUEST,
            Error::Exists(_)
            | Error::Busy
            | Error::InUse
            | Error::LostFile(_)
            | Error::MadeInSql(_) => StatusCode::CONFLICT,
            Error::Files(_) => {
                tracing::warn!(%error, "the files of a transfer could not be read or stored");
                let message = "the file storage failed; the gateway's log has the cause";
                return Self::new(StatusCode::BAD_GATEWAY, message);
            }
            Error::Settings(_) => return Refusal::internal(error).into(),
        };
        Self::new(status, error.to_string())
    }
}
