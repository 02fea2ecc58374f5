//! The dialect's one route, and its four methods.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Json, Router};
use postern_engine::api::plan;
use postern_engine::record;
use postern_engine::store::{self, Session};
use postern_model::catalog::{Action, Collection};
use postern_query::{Change, Query, Style, Target, Write};
use serde::Deserialize;
use serde_json::json;

use super::body;
use super::error::Error;
use super::parameters::Parameters;
use crate::Call;
use crate::ingest::cost;

pub(crate) const ROOT: &str = "/minimal/api/rest/auto/v1/";

/// `ms` is for clients that moved from MySQL.
const ENGINES: [&str; 2] = ["pg", "ms"];

#[derive(Deserialize)]
struct PathParams {
    engine: String,
    db: String,
    table: String,
}

pub(crate) fn routes() -> Router {
    let to = |action| move |call, params, body| serve(action, call, params, body);
    let methods = get(to(Action::List)).post(to(Action::Create)).put(to(Action::Update));
    let path = format!("{ROOT}{{org}}/{{project}}/{{engine}}/{{db}}/{{table}}");
    Router::new().route(&path, methods.delete(to(Action::Delete)))
}

async fn serve(
    action: Action,
    call: Call,
    params: Result<Path<PathParams>, PathRejection>,
    body: Body,
) -> Response {
    let response = async {
        let Path(params) = params.map_err(|rejection| Error::bad_request(rejection.body_text()))?;
        let mut table = Table::open(&call, &params, action).await?;
        match action {
            Action::Create => table.insert(body).await,
            Action::Update => table.update(body).await,
            Action::Delete => table.delete().await,
            _ => table.list().await,
        }
    };
    response.await.unwrap_or_else(|error| error.for_caller(&call.request.caller).into_response())
}

/// The table that a request names, after checking that the action is not locked to the caller.
struct Table<'a> {
    call: &'a Call,
    session: Session,
    collection: Arc<Collection>,
    action: Action,
}

impl<'a> Table<'a> {
    async fn open(call: &'a Call, params: &PathParams, action: Action) -> Result<Self, Error> {
        if !ENGINES.contains(&params.engine.as_str()) {
            return Err(Error::new(StatusCode::NOT_FOUND, "there is no such engine: use pg"));
        }
        let mut session = call.session().await?;
        let PathParams { db, table, .. } = params;
        let collection = session.table(db, table).await.map_err(|error| match error {
            store::Error::NoCollection => Error::new(
                StatusCode::NOT_FOUND,
                format!(
                    "there is no table {table:.63} in {db:.63}, or no schema is attached as that"
                ),
            ),
            error => error.into(),
        })?;
        plan::admit(&call.request, &collection, action)?;
        Ok(Self { call, session, collection, action })
    }

    fn parameters(&self) -> Parameters<'_> {
        Parameters::new(self.call.query(), &self.collection, self.action)
    }

    async fn list(&mut self) -> Result<Response, Error> {
        let query = Query::list(Style::Table, self.parameters().read()?);
        let page = self.session.read(&self.call.request, &self.collection, &query).await?;
        Ok(([(CONTENT_TYPE, "application/json")], Extension(page.cache), page.json).into_response())
    }

    async fn insert(&mut self, body: Body) -> Result<Response, Error> {
        if self.parameters().has_filter() {
            return Err(Error::bad_request("POST takes no filters"));
        }
        if self.call.is_refused_unread(&self.session, &self.collection, Action::Create, &body) {
            return Err(record::Error::refused_by(&self.collection, &[Action::Create]).into());
        }
        let rows = body::rows(&self.collection, &self.body(body).await?)?;
        self.write(StatusCode::CREATED, Change::Insert { rows, conflict: None }).await
    }

    async fn update(&mut self, body: Body) -> Result<Response, Error> {
        let target = self.target()?;
        let (body, now) = (self.body(body).await?, self.call.space.now());
        let row = body::changes(&self.collection, &body, self.parameters().values("set"), now)?;
        self.write(StatusCode::OK, Change::Update { target, row }).await
    }

    async fn delete(&mut self) -> Result<Response, Error> {
        self.write(StatusCode::OK, Change::Delete { target: self.target()? }).await
    }

    /// The body of a write, with the memory reserved to parse it.
    async fn body(&self, body: Body) -> Result<Bytes, Error> {
        record::admit(&self.call.request, &self.collection, &[self.action])?;
        let bytes = self.call.body(body).await?;
        self.call.reserve(cost::rows(&bytes, Some(&self.collection)).bytes()).await?;
        Ok(bytes)
    }

    fn target(&self) -> Result<Target, Error> {
        self.parameters().filter()?.map(Target::Filter).ok_or_else(|| {
            Error::new(
                StatusCode::FAILED_DEPENDENCY,
                "PUT and DELETE need a filter, such as id=eq.1",
            )
        })
    }

    async fn write(&mut self, status: StatusCode, change: Change) -> Result<Response, Error> {
        let write = Write { change, returning: None, style: Style::Table };
        let Call { space, request, .. } = self.call;
        let page =
            space.records().write(&mut self.session, request, &self.collection, write).await?;
        Ok((status, Json(json!({ "rows_affected": page.total }))).into_response())
    }
}
