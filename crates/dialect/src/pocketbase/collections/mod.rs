//! `/api/collections`: a superuser's view of a space's collections, and changes to them.

mod attached;
mod list;

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequestParts, Path};
use axum::http::StatusCode;
use axum::http::header::ETAG;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, get, put};
use axum::{Json, Router};
use postern_engine::api::plan;
use postern_engine::schema::{self, ChangeOptions, SchemaChange, describe};
use postern_model::catalog::{Catalog, CollectionId};
use postern_model::definition::json::{object, read};
use postern_model::definition::{Convention, Definition, Fault, Faults, Kind};
use postern_query::Object;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{ApiError, Superuser, read_json};
use crate::{Call, Refusal, precondition};

pub(super) fn routes() -> Router {
    Router::new()
        .route("/api/collections", get(list::list).post(create))
        .route("/api/collections/import", put(import))
        .route("/api/collections/meta/scaffolds", get(scaffolds))
        .route("/api/collections/{collection}", get(view).patch(update).delete(remove))
        .route("/api/collections/{collection}/truncate", delete(truncate))
}

/// Extracts the collection's name or id from the path. Invalid UTF-8 gives a 404.
struct CollectionName(String);

impl<S: Send + Sync> FromRequestParts<S> for CollectionName {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let path = Path::from_request_parts(parts, state).await;
        path.map(|Path(name)| Self(name)).map_err(|_| ApiError::not_found())
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Import {
    collections: Vec<Object>,
    delete_missing: Option<bool>,
}

async fn view(
    Superuser(call): Superuser,
    CollectionName(name): CollectionName,
) -> Result<Response, ApiError> {
    let mut session = call.session().await?;
    let collection = session.find(&name).await?;
    show(&call, session.catalog(), &collection.id).await
}

async fn create(Superuser(call): Superuser, body: Body) -> Result<Response, ApiError> {
    let body: Object = read_json(&call, body).await?;
    let name = body.get("name").and_then(Value::as_str).unwrap_or_default().to_owned();
    let outcome = call
        .space
        .change_schema(&call.request.caller, SchemaChange::Create(body), &options(&call)?)
        .await;
    let applied = outcome.map_err(|error| change_error(error, |_, at_fault| at_fault == name))?;
    let created = applied.submitted.first();
    let created = created.ok_or_else(|| ApiError::internal("a change saved no collection"))?;
    show(&call, &applied.after, &CollectionId::new(&created.id)).await
}

async fn update(
    Superuser(call): Superuser,
    CollectionName(name): CollectionName,
    body: Body,
) -> Result<Response, ApiError> {
    let body = read_json(&call, body).await?;
    let mut session = call.session().await?;
    let collection = session.find(&name).await?;
    if !collection.is_managed() {
        // The body may repeat a column that was added in SQL a moment ago.
        session.refresh().await?;
        let catalog = session.catalog();
        let shown = describe(catalog, catalog.get(&collection.id).ok_or_else(ApiError::not_found)?);
        attached::other_changes(&shown, &body).into_result().map_err(|faults| invalid(&faults))?;
    }
    drop(session);
    let id = collection.id.as_str();
    let outcome = call
        .space
        .change_schema(
            &call.request.caller,
            SchemaChange::Update { id: id.to_owned(), body },
            &options(&call)?,
        )
        .await;
    let applied = outcome.map_err(|error| change_error(error, |at_fault, _| at_fault == id))?;
    show(&call, &applied.after, &collection.id).await
}

async fn remove(
    Superuser(call): Superuser,
    CollectionName(name): CollectionName,
) -> Result<StatusCode, ApiError> {
    let id = managed(&call, &name).await?.id.clone();
    let outcome = call
        .space
        .change_schema(&call.request.caller, SchemaChange::Delete { id }, &options(&call)?)
        .await;
    outcome.map_err(|error| change_error(error, |_, _| false))?;
    Ok(StatusCode::NO_CONTENT)
}

async fn truncate(
    Superuser(call): Superuser,
    CollectionName(name): CollectionName,
) -> Result<StatusCode, ApiError> {
    let definition = managed(&call, &name).await?;
    let outcome =
        call.space.truncate(&call.request.caller, &definition, &precondition(call.headers())).await;
    outcome.map_err(|error| change_error(error, |_, _| false))?;
    Ok(StatusCode::NO_CONTENT)
}

async fn import(Superuser(call): Superuser, body: Body) -> Result<StatusCode, ApiError> {
    let (body, options) = (read_json(&call, body).await?, options(&call)?);
    let change = read_import(&body, options.convention).map_err(|faults| invalid(&faults))?;
    match call.space.change_schema(&call.request.caller, change, &options).await {
        Ok(_) => Ok(StatusCode::NO_CONTENT),
        Err(error @ (schema::Error::Invalid { .. } | schema::Error::Refused(_))) => {
            let refusal = ApiError::from_cause(StatusCode::BAD_REQUEST, error);
            let reason = refusal.to_string();
            Err(refusal.with_field("collections", "validation_collections_import_failure", reason))
        }
        Err(error) => Err(change_error(error, |_, _| false)),
    }
}

fn read_import(body: &Object, convention: Convention) -> Result<SchemaChange, Faults> {
    convention.unknown_keys("An import", body, &object(&Import::default())).into_result()?;
    let Import { collections, delete_missing } = read(body)?;
    if collections.is_empty() {
        return Err(Faults::one("collections", Fault::required()));
    }
    Ok(SchemaChange::Import { collections, delete_missing: delete_missing.unwrap_or_default() })
}

async fn scaffolds(_: Superuser) -> Json<Object> {
    let kinds = ["base", "auth", "view"].into_iter().filter_map(Kind::named);
    Json(kinds.map(|kind| (kind.name().to_owned(), json!(Definition::scaffold(kind)))).collect())
}

/// Replies with a collection, its entity tag, and any lint warnings about its rules.
async fn show(call: &Call, catalog: &Catalog, id: &CollectionId) -> Result<Response, ApiError> {
    let collection = catalog.get(id).ok_or_else(ApiError::not_found)?;
    let mut json = describe(catalog, collection);
    let mut session = call.space.latest_session().await.map_err(Refusal::from)??;
    let indexes = session.indexes().await?;
    let warnings = plan::lint_collection(catalog, &indexes, collection);
    if !warnings.is_empty() {
        json.insert("warnings".to_owned(), json!(warnings));
    }
    Ok(([(ETAG, schema::entity_tag(collection).to_string())], Json(json)).into_response())
}

async fn managed(call: &Call, name: &str) -> Result<Arc<Definition>, ApiError> {
    let collection = call.session().await?.find(name).await?;
    collection.definition().cloned().ok_or_else(|| {
        ApiError::bad_request(
            "This collection is an attached table: only its rules can be changed.",
        )
    })
}

fn options(call: &Call) -> Result<ChangeOptions, ApiError> {
    let allow_drop = call.param("allowDrop").map_or(Ok(false), str::parse);
    Ok(ChangeOptions {
        allow_drop: allow_drop.map_err(|_| ApiError::bad_request("allowDrop is true or false."))?,
        precondition: precondition(call.headers()),
        ..ChangeOptions::new(call.space.compat().into())
    })
}

fn invalid(faults: &Faults) -> ApiError {
    ApiError::bad_request(format!("The change was refused. {faults}")).with_data(faults.to_json())
}

/// Converts the error of a schema change.
///
/// The reply's `data` mirrors the request body, so it lists faults only if they are in the
/// submitted collection. `is_submitted` decides that from the id and the name of the collection at
/// fault. Any other collection is named in the message.
fn change_error(error: schema::Error, is_submitted: impl Fn(&str, &str) -> bool) -> ApiError {
    use schema::Error::{
        Busy, Check, Database, Differs, Hooks, Invalid, NotFound, OfProject, Precondition, Refused,
        Seal, Tenant, WouldDrop,
    };
    match error {
        Invalid { id, name, faults } if is_submitted(&id, &name) => invalid(&faults),
        Invalid { .. } | Refused(_) => ApiError::from_cause(StatusCode::BAD_REQUEST, error),
        WouldDrop(ref lost) => ApiError::from_cause(StatusCode::CONFLICT, &error).with_field(
            "drops",
            "validation_would_drop_data",
            lost.join(", "),
        ),
        Precondition(_) => ApiError::from_cause(StatusCode::PRECONDITION_FAILED, error),
        NotFound => ApiError::not_found(),
        Busy => ApiError::from_cause(StatusCode::SERVICE_UNAVAILABLE, error),
        Database(error) => error.into(),
        OfProject => ApiError::from_cause(StatusCode::FORBIDDEN, error),
        Differs(_) => ApiError::from_cause(StatusCode::CONFLICT, error),
        Tenant(error) => Refusal::from(error).into(),
        Seal(_) | Check(_) | Hooks(_) => ApiError::internal(error),
    }
}
