//! The routes of a collection's records.

mod errors;
mod operation;

use axum::body::{Body, Bytes};
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use postern_engine::api::plan;
use postern_engine::record;
use postern_engine::store::{self, Page};
use postern_model::catalog::Action;
use postern_query::{Query, Style};

pub(super) use self::operation::Operation;
use super::ApiError;
use crate::Call;
use crate::common::{self, Fields, Form, Listing, Uploads, read_form};

type PathParams<T> = Result<Path<T>, PathRejection>;

pub(super) fn routes() -> Router {
    Router::new()
        .route("/api/collections/{collection}/records", get(list).post(create))
        .route("/api/collections/{collection}/records/{id}", get(view).patch(update).delete(delete))
}

async fn list(call: Call, path: PathParams<String>) -> Result<Response, ApiError> {
    let mut session = call.session().await?;
    let collection = session.find(&or_not_found(path)?).await?;
    plan::admit(&call.request, &collection, Action::List).map_err(store::Error::from)?;
    let (listing, fields) = (Listing::parse(&call.request)?, Fields::of(&call.request)?);
    let query = listing.query(Style::PocketBase);
    let page = match call.space.read(&mut session, &call.request, &collection, &query).await {
        Ok(page) => page,
        Err(error) => return ApiError::from(error).or_hook_reply(&call),
    };
    Ok(read_reply(&page, listing.envelope("items", &page, fields.as_ref())?))
}

async fn view(call: Call, path: PathParams<(String, String)>) -> Result<Response, ApiError> {
    let (name, id) = or_not_found(path)?;
    let mut session = call.session().await?;
    let collection = session.find(&name).await?;
    plan::admit(&call.request, &collection, Action::View).map_err(store::Error::from)?;
    let (select, fields) = (common::select(&call.request)?, Fields::of(&call.request)?);
    let query = Query::record(Style::PocketBase, id, select);
    let page = match call.space.read(&mut session, &call.request, &collection, &query).await {
        Ok(page) => page,
        Err(error) => return ApiError::from(error).or_hook_reply(&call),
    };
    let record = page
        .first()
        .ok_or_else(|| ApiError::no_record(&call.request, &collection, Action::View))?;
    Ok(read_reply(&page, Fields::applied(fields.as_ref(), record)?))
}

async fn create(call: Call, path: PathParams<String>, body: Body) -> Result<Response, ApiError> {
    write(&call, &or_not_found(path)?, Operation::Create, body).await
}

async fn update(
    call: Call,
    path: PathParams<(String, String)>,
    body: Body,
) -> Result<Response, ApiError> {
    let (name, id) = or_not_found(path)?;
    write(&call, &name, Operation::Update(id), body).await
}

async fn delete(call: Call, path: PathParams<(String, String)>) -> Result<Response, ApiError> {
    let (name, id) = or_not_found(path)?;
    write(&call, &name, Operation::Delete(id), Body::empty()).await
}

async fn write(
    call: &Call,
    name: &str,
    operation: Operation,
    body: Body,
) -> Result<Response, ApiError> {
    let mut session = call.session().await?;
    let collection = session.find(name).await?;
    // Checked before the body is read, so that no upload is accepted for a locked write.
    record::admit(&call.request, &collection, &[operation.action()])?;
    let is_refused = call.is_refused_unread(&session, &collection, operation.action(), &body);
    let form = match operation {
        Operation::Delete(_) => Form::default(),
        Operation::Create if is_refused => {
            return Err(record::Error::refused_by(&collection, &[Action::Create]).into());
        }
        Operation::Update(_) if is_refused => {
            return Err(ApiError::no_record(&call.request, &collection, Action::Update));
        }
        _ => read_form(call, body, Uploads::For(&collection)).await?,
    };
    let records = call.space.records();
    match operation.run(records, &mut session, &call.request, &collection, form).await {
        Ok(record) => Ok(record.map_or_else(|| StatusCode::NO_CONTENT.into_response(), json)),
        Err(error) => error.or_hook_reply(call),
    }
}

/// A path parameter that is not UTF-8 gives a 404.
fn or_not_found<T>(path: PathParams<T>) -> Result<T, ApiError> {
    path.map(|path| path.0).map_err(|_| ApiError::not_found())
}

fn read_reply(page: &Page, body: Bytes) -> Response {
    (Extension(page.cache), json(body)).into_response()
}

pub(super) fn json(body: Bytes) -> Response {
    ([(CONTENT_TYPE, "application/json")], body).into_response()
}
