//! `/api/backups`: the backups of a space, for superusers.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::header::CONTENT_DISPOSITION;
use axum::http::{HeaderValue, StatusCode};
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Json, Router};
use postern_engine::api::plan::Caller;
use postern_engine::backups::{Backup, Error, SpaceBackups};
use postern_engine::transfer::{self, archive};
use postern_engine::{schema, scripts};
use postern_model::definition::{Fault, Faults};
use serde::Deserialize;

use super::download::{Audience, Download};
use super::settings::{invalid, submitted};
use super::{ApiError, Superuser, files};
use crate::common::{Uploads, read_form};
use crate::{Call, Refusal};

type KeyParam = Result<Path<String>, PathRejection>;

#[derive(Default, Deserialize)]
#[serde(default)]
struct NewBackup {
    name: Option<String>,
}

pub(super) fn routes() -> Router {
    Router::new()
        .route("/api/backups", get(list).post(create))
        .route("/api/backups/upload", post(upload))
        .route("/api/backups/{key}", get(download).delete(delete))
        .route("/api/backups/{key}/restore", post(restore))
}

async fn list(Superuser(call): Superuser) -> Result<Json<Vec<Backup>>, ApiError> {
    Ok(Json(backups(&call, &call.request.caller)?.list().await?))
}

async fn create(Superuser(call): Superuser, body: Body) -> Result<StatusCode, ApiError> {
    let NewBackup { name } = submitted(&call, body).await?;
    let name = name.as_deref().filter(|name| !name.is_empty());
    let created = backups(&call, &call.request.caller)?.create(name).await;
    created.map(|()| StatusCode::NO_CONTENT).map_err(|error| in_field("name", error))
}

async fn upload(Superuser(call): Superuser, body: Body) -> Result<StatusCode, ApiError> {
    let form = read_form(&call, body, Uploads::Within(u64::MAX)).await?;
    let file = form.uploads.into_iter().find(|it| it.key == "file");
    let file = file.ok_or_else(|| invalid(&Faults::one("file", Fault::required())))?;
    let kept = backups(&call, &call.request.caller)?.upload(file.upload).await;
    kept.map(|()| StatusCode::NO_CONTENT).map_err(|error| in_field("file", error))
}

/// A link cannot send a header, so the caller may be named by a file token.
async fn download(call: Call, key: KeyParam) -> Result<Response, ApiError> {
    let caller = match call.param("token") {
        Some(token) => files::token_caller(&call, token).await?,
        None => Arc::clone(&call.request.caller),
    };
    let (backups, key) = (backups(&call, &caller)?, named(key)?);
    let file = Download(backups.open(&key).await?);
    let mut response = file.respond(call.headers(), Audience::Caller, true).await?;
    let disposition = HeaderValue::try_from(format!("attachment; filename=\"{key}\""));
    response.headers_mut().insert(CONTENT_DISPOSITION, disposition.map_err(ApiError::internal)?);
    Ok(response)
}

async fn delete(Superuser(call): Superuser, key: KeyParam) -> Result<StatusCode, ApiError> {
    backups(&call, &call.request.caller)?.delete(&named(key)?).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn restore(Superuser(call): Superuser, key: KeyParam) -> Result<StatusCode, ApiError> {
    backups(&call, &call.request.caller)?.restore(&named(key)?).await?;
    Ok(StatusCode::NO_CONTENT)
}

fn backups(call: &Call, caller: &Caller) -> Result<SpaceBackups, ApiError> {
    call.space.backups(caller).ok_or_else(|| ApiError::forbidden("Only a superuser may do this."))
}

fn named(key: KeyParam) -> Result<String, ApiError> {
    key.map(|Path(key)| key).map_err(|_| ApiError::not_found())
}

/// Reports what is wrong with a name or an uploaded file as a fault of `field`.
fn in_field(field: &str, error: Error) -> ApiError {
    let code = match &error {
        Error::BadName(_) => "validation_match_invalid",
        Error::NameTaken => "validation_backup_name_exists",
        Error::Transfer(transfer::Error::Archive(cause))
            if !matches!(cause, archive::Error::Io(_)) =>
        {
            "validation_invalid_file"
        }
        _ => return error.into(),
    };
    let error = ApiError::from_cause(StatusCode::BAD_REQUEST, error);
    let message = error.to_string();
    error.with_field(field, code, message)
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::Transfer(error) => error.into(),
            Error::NotFound => Self::from_cause(StatusCode::NOT_FOUND, error),
            Error::TimedOut => Self::from_cause(StatusCode::GATEWAY_TIMEOUT, error),
            Error::BadName(_) | Error::NameTaken | Error::TooMany(_) | Error::Busy => {
                Self::from_cause(StatusCode::BAD_REQUEST, error)
            }
        }
    }
}

impl From<transfer::Error> for ApiError {
    fn from(error: transfer::Error) -> Self {
        use transfer::Error as Transfer;
        let status = match error {
            Transfer::Database(error)
            | Transfer::Schema(schema::Error::Database(error))
            | Transfer::Hooks(scripts::Error::Database(error)) => return error.into(),
            Transfer::Tenant(error) => return Refusal::from(error).into(),
            Transfer::Settings(error) => return error.into(),
            Transfer::Files(error) => return error.into(),
            Transfer::Archive(archive::Error::Io(error)) => return Self::internal(error),
            Transfer::Full(_) => StatusCode::FORBIDDEN,
            Transfer::Schema(schema::Error::Differs(_))
            | Transfer::Exists(_)
            | Transfer::Busy
            | Transfer::InUse
            | Transfer::LostFile(_)
            | Transfer::MadeInSql(_) => StatusCode::CONFLICT,
            Transfer::Archive(_)
            | Transfer::Invalid(_)
            | Transfer::Schema(_)
            | Transfer::Hooks(_) => StatusCode::BAD_REQUEST,
        };
        Self::from_cause(status, error)
    }
}
