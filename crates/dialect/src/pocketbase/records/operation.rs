//! A write of one record, shared by the record routes and by batches.

use bytes::Bytes;
use postern_engine::api::plan::Request;
use postern_engine::record::Records;
use postern_engine::store::Session;
use postern_model::catalog::{Action, Collection};
use postern_query::{Change, Read, Style, Target, Write};

use crate::common::{self, Fields, Form};
use crate::pocketbase::ApiError;

/// The kind of write. An update and a delete carry the record's id.
pub(crate) enum Operation {
    Create,
    Update(String),
    Delete(String),
}

impl Operation {
    pub(crate) fn action(&self) -> Action {
        match self {
            Self::Create => Action::Create,
            Self::Update(_) => Action::Update,
            Self::Delete(_) => Action::Delete,
        }
    }

    pub(crate) fn method(&self) -> &'static str {
        match self {
            Self::Create => "POST",
            Self::Update(_) => "PATCH",
            Self::Delete(_) => "DELETE",
        }
    }

    /// Runs the write and returns the record's JSON. Returns `None` after a delete, or if a trigger
    /// diverted the row.
    pub(crate) async fn run(
        self,
        records: Records<'_>,
        session: &mut Session,
        request: &Request,
        collection: &Collection,
        form: Form,
    ) -> Result<Option<Bytes>, ApiError> {
        let (select, fields) = (common::select(request)?, Fields::of(request)?);
        let returning = (self.action() != Action::Delete).then(|| Read::of(select));
        let action = self.action();
        let change = match self {
            Self::Create => Change::insert(form.row),
            Self::Update(id) => Change::Update { target: Target::record(id), row: form.row },
            Self::Delete(id) => Change::Delete { target: Target::record(id) },
        };
        let write = Write { change, returning, style: Style::PocketBase };
        let page = records.write_with(session, request, collection, write, &form.uploads).await?;
        if action != Action::Create && page.total == Some(0) {
            return Err(ApiError::no_record(request, collection, action));
        }
        Ok(page.first().map(|record| Fields::applied(fields.as_ref(), record)).transpose()?)
    }
}
