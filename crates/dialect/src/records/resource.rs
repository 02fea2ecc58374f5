//! Extracts the collection, and the record id if any, from a request's path.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use postern_engine::store::{Freshness, Session};
use postern_model::catalog::Collection;
use postern_model::definition::system;
use postern_query::Near;
use serde::Deserialize;

use super::ROOT;
use super::error::Error;
use crate::common::{BadParameter, Fields};
use crate::pocketbase;
use crate::{Call, Refusal};

/// The names that other routes use, or may come to use, under `/api/`. A collection with one of
/// these names is served only under `/api/v1/`.
const RESERVED_NAMES: [&str; 12] = [
    "backups",
    "batch",
    "collections",
    "crons",
    "files",
    "health",
    "logs",
    "oauth2-redirect",
    "realtime",
    "settings",
    "v1",
    "webhooks",
];

/// An extractor that handlers take in place of [`Call`].
pub(super) struct Resource {
    pub call: Call,
    pub session: Session,
    pub collection: Arc<Collection>,
    /// The record id, which is empty if the path has none.
    pub id: String,
}

#[derive(Deserialize)]
struct PathParams {
    collection: String,
    #[serde(default)]
    id: String,
}

impl<S: Send + Sync> FromRequestParts<S> for Resource {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Response> {
        let call = Call::from_request_parts(parts, state).await;
        let mut call = call.map_err(IntoResponse::into_response)?;
        let params = Path::<PathParams>::from_request_parts(parts, state).await;
        let Path(params) = params.map_err(|_| super::refuse(&Refusal::UnknownRoute))?;
        if !parts.uri.path().starts_with(ROOT)
            && RESERVED_NAMES.contains(&params.collection.as_str())
        {
            return Err(pocketbase::refuse(&Refusal::UnknownRoute));
        }
        // An entity tag must reflect every write, even one that the cache has not heard of.
        let is_record = !params.id.is_empty() && call.request.method != "POST";
        if is_record {
            call.space.freshness = Freshness::Fresh;
        }
        Self::open(call, params).await.map_err(IntoResponse::into_response)
    }
}

impl Resource {
    async fn open(call: Call, params: PathParams) -> Result<Self, Error> {
        let mut session = call.session().await?;
        let collection = session.find(&params.collection).await?;
        Ok(Self { call, session, collection, id: params.id })
    }

    /// Parses the `fields` parameter. A record's id and its search score are always kept.
    pub(super) fn fields(&self) -> Result<Option<Fields>, BadParameter> {
        let mut fields = Fields::of(&self.call.request)?;
        if let Some(fields) = &mut fields {
            fields.keep(system::ID);
            fields.keep(Near::SCORE);
        }
        Ok(fields)
    }

    /// Turns a handler's result into the reply, choosing 401 or 403 to suit the caller.
    pub(super) fn respond(&self, outcome: Result<Response, Error>) -> Response {
        outcome.unwrap_or_else(|error| error.for_caller(&self.call.request.caller).into_response())
    }
}
