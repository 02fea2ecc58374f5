//! Prepares and runs one request of a batch.

use std::sync::Arc;

use bytes::Bytes;
use percent_encoding::percent_decode_str;
use postern_engine::api::RateTarget;
use postern_engine::api::plan::{Context, Headers, Request};
use postern_engine::record;
use postern_engine::store::Session;
use postern_model::catalog::{Action, Collection};
use postern_model::definition::system;
use postern_query::Object;
use postern_text::input::urlencoded;
use serde_json::Value;

use super::entry::{BatchEntry, Method};
use crate::common::Form;
use crate::ingest::cost;
use crate::pocketbase::ApiError;
use crate::pocketbase::records::Operation;
use crate::{Call, Refusal};

pub(super) struct BatchStep {
    request: Request,
    pub collection: Arc<Collection>,
    /// `None` for an upsert, which becomes a create or an update inside the transaction.
    operation: Option<Operation>,
    form: Form,
}

impl BatchStep {
    /// Does all that can be done before the transaction begins, which includes storing the files.
    pub(super) async fn prepare(
        call: &Call,
        session: &mut Session,
        entry: BatchEntry,
    ) -> Result<Self, ApiError> {
        let BatchEntry { method, url, mut headers, mut form } = entry;
        headers.retain(|_, value| value.as_str().is_some_and(|it| !call.headers.is_key(it)));
        let max_bytes = call.limits.url_bytes;
        if url.len() > max_bytes {
            return Err(Refusal::UrlTooLong(max_bytes).into());
        }
        let (path, query) = url.split_once('?').unwrap_or((&url, ""));
        let (name, operation) = route(method, path).ok_or_else(|| {
            ApiError::bad_request("A batch can only create, update, upsert and delete records.")
        })?;
        call.reserve(cost::pairs(query.as_bytes())).await?;
        let request = Request {
            context: Context::Batch,
            headers: Arc::new(LayeredHeaders {
                outer: Arc::clone(&call.request.headers),
                own: headers,
            }),
            query: urlencoded::query(query).map_err(Refusal::BadQuery)?,
            ..call.request.clone()
        };
        let collection = session.find(&name).await?;
        // An upsert may turn out to be a create, and counts as one.
        let method = operation.as_ref().unwrap_or(&Operation::Create).method();
        let target = RateTarget { method, path, collection: Some(collection.name()) };
        call.space.admit_part(target).map_err(Refusal::RateLimited)?;
        match &operation {
            Some(operation) => record::admit(&request, &collection, &[operation.action()])?,
            None => record::admit(&request, &collection, &[Action::Update, Action::Create])?,
        }
        form.uploads.retain(|it| record::takes_file(&collection, &it.key));
        call.space.store_uploads(&collection, &mut form.uploads).await?;
        Ok(Self { request, collection, operation, form })
    }

    /// Runs the write. The step keeps its uploads, which must outlive the transaction.
    pub(super) async fn run(
        &mut self,
        call: &Call,
        session: &mut Session,
    ) -> Result<Option<Bytes>, ApiError> {
        let operation = match self.operation.take() {
            Some(operation) => operation,
            None => self.upsert(session).await?,
        };
        self.request.method = operation.method();
        let form =
            Form { row: std::mem::take(&mut self.form.row), uploads: self.form.uploads.clone() };
        operation.run(call.space.records(), session, &self.request, &self.collection, form).await
    }

    /// Resolves an upsert: an update if a record has the body's id, and otherwise a create.
    async fn upsert(&self, session: &mut Session) -> Result<Operation, ApiError> {
        let id = match self.form.row.values.get(system::ID) {
            Some(Value::String(id)) if !id.is_empty() => id.clone(),
            Some(Value::Number(id)) => id.to_string(),
            _ => return Ok(Operation::Create),
        };
        let exists = session.exists(&self.collection, &id).await?;
        Ok(if exists { Operation::Update(id) } else { Operation::Create })
    }
}

/// The collection that `path` names, and the operation, which is `None` for an upsert.
pub(super) fn route(method: Method, path: &str) -> Option<(String, Option<Operation>)> {
    let decode = |segment| Some(percent_decode_str(segment).decode_utf8().ok()?.into_owned());
    let segments: Vec<_> = path.strip_prefix("/api/collections/")?.split('/').collect();
    let (name, operation) = match (method, segments.as_slice()) {
        (Method::Post, [name, "records"]) => (name, Some(Operation::Create)),
        (Method::Put, [name, "records"]) => (name, None),
        (Method::Patch, [name, "records", id]) => (name, Some(Operation::Update(decode(id)?))),
        (Method::Delete, [name, "records", id]) => (name, Some(Operation::Delete(decode(id)?))),
        _ => return None,
    };
    Some((decode(name)?, operation))
}

/// The batch's HTTP headers, with the headers of one of its requests as a fallback. A proxy cannot
/// see headers inside the body, so they must never override a header that it has set.
struct LayeredHeaders {
    outer: Arc<dyn Headers>,
    own: Object,
}

impl Headers for LayeredHeaders {
    fn get(&self, name: &str) -> Option<&str> {
        let matches_name = |key: &str| key.replace('-', "_").eq_ignore_ascii_case(name);
        let own = || self.own.iter().find(|(key, _)| matches_name(key))?.1.as_str();
        self.outer.get(name).or_else(|| own().filter(|value| !value.contains('\0')))
    }

    fn head(&self) -> Option<postern_engine::api::plan::Head<'_>> {
        self.outer.head()
    }
}
