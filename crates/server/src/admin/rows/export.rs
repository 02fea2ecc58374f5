//! The records of a collection as CSV, read a page at a time from one snapshot.

use std::sync::Arc;
use std::time::Instant;

use axum::Extension;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use postern_compiler::plan::{Caller, Privilege, Request};
use postern_control::tenant::Admin;
use postern_engine::store::{self, Session, rendered_from, scan};
use postern_model::catalog::{Collection, Column, Reader};
use postern_pg::db;
use postern_query::{Item, Query, Read, Style, Window};
use postern_sheet::write;
use serde_json::Value;

use super::{MAX_DURATION, Target};
use crate::admin::state::AdminState;
use crate::problem::Problem;
use crate::spool::Spooled;

/// A page has as many rows as would have made the one before it about this large.
const PAGE_BYTES: usize = 1 << 20;
const FIRST_PAGE_ROWS: usize = 10;
const MAX_PAGE_ROWS: usize = 2000;

struct Export {
    session: Session,
    /// Decides the database role, if the collection is attached with roles.
    request: Request,
    collection: Arc<Collection>,
    /// None after the last page.
    cursor: Option<String>,
    page_rows: usize,
    deadline: Instant,
}

pub(crate) async fn export(
    State(state): State<AdminState>,
    Extension(admin): Extension<Admin>,
    target: Target,
) -> Result<Response, Problem> {
    let mut session = target.session(&state).await?;
    let collection = session.find(&target.name).await?;
    let mut export = Export::begin(session, &admin, collection).await?;
    // Read ahead, so that a collection that cannot be exported gets a refusal.
    let start = [Ok(export.header().into()), Ok(export.page().await?)];
    // An error from here on breaks the connection, so that no client takes a part for the whole.
    let rest = stream::try_unfold(export, async |mut export| {
        let page = if export.cursor.is_some() { Some(export.page().await?) } else { None };
        Ok::<_, store::Error>(page.map(|page| (page, export)))
    });
    let body = Body::from_stream(stream::iter(start).chain(rest));
    Ok(([(CONTENT_TYPE, "text/csv; charset=utf-8")], Extension(Spooled::default()), body)
        .into_response())
}

impl Export {
    async fn begin(
        mut session: Session,
        admin: &Admin,
        collection: Arc<Collection>,
    ) -> Result<Self, store::Error> {
        session.begin_snapshot().await?;
        let (cursor, deadline) = (Some(String::new()), Instant::now() + MAX_DURATION);
        let request = Request::new(match admin {
            Admin::Operator => Caller::of(Privilege::Operator),
            Admin::Customer(key) => Caller::of_key(Some(key.id.as_str().to_owned())),
        });
        Ok(Self { session, request, collection, cursor, page_rows: FIRST_PAGE_ROWS, deadline })
    }

    fn columns(&self) -> impl Iterator<Item = &Column> {
        self.collection.columns.iter().filter(|column| {
            column.access(Reader::Superuser).exists()
                && self.request.caller.may_select(&self.collection, column)
        })
    }

    fn header(&self) -> String {
        write::line(self.columns().map(|column| write::text(column.name.as_str()))) + "\n"
    }

    async fn page(&mut self) -> Result<Bytes, store::Error> {
        if Instant::now() > self.deadline {
            return Err(db::Error::TimedOut.into());
        }
        let select = self.columns().map(|column| Item::column(column.name.as_str())).collect();
        let window =
            Window { limit: Some(self.page_rows as u64), offset: 0, cursor: self.cursor.take() };
        let query = Query::list(Style::Table, Read { window, ..Read::of(select) });
        let page = self.session.read(&self.request, &self.collection, &query).await?;
        self.page_rows = (page.len * PAGE_BYTES / page.json.len()).clamp(1, MAX_PAGE_ROWS);
        self.cursor.clone_from(&page.cursor);
        if self.cursor.is_none() {
            self.session.commit().await?;
        }
        let mut text = String::with_capacity(page.json.len());
        for row in scan::items(&page.json) {
            let cells = self.columns().zip(scan::entries(row));
            for (index, (column, (_, json))) in cells.enumerate() {
                text.extend((index > 0).then_some(','));
                push_cell(&mut text, column, json);
            }
            text.push('\n');
        }
        Ok(rendered_from(&page.json, text))
    }
}

fn push_cell(out: &mut String, column: &Column, json: &[u8]) {
    match scan::scalar(json) {
        Some(Value::Bool(truth)) => *out += if truth { "true" } else { "false" },
        Some(value @ Value::String(_)) if column.ty.is_json() => *out += &write::json(&value),
        Some(value) => *out += &write::field(&value),
        None => *out += &write::text(&scan::compact(json)),
    }
}
