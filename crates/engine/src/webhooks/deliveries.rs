//! Reads a webhook's deliveries. To the planner they are a table that many webhooks share, so
//! filters and sorts work as on any collection, and every statement is confined to the one webhook.

use std::sync::Arc;

use bytes::Bytes;
use postern_compiler::plan::Request;
use postern_control::tenant::Space;
use postern_model::catalog::{
    Catalog, Collection, Column, Compat, Ident, TableName, Type, attached,
};
use postern_pg::db;
use postern_query::{Item, Query, Selector, Sort, SortKey, Style};

use super::error::Error;
use super::webhook::WebhookId;
use crate::store::{Page, Session, Store};

const LISTED: [&str; 9] =
    ["id", "type", "created", "status", "attempts", "attempted", "response", "error", "due"];
const PAYLOAD: &str = "payload";
const OWNER: &str = "webhook_id";

/// One request's access to one webhook's deliveries. Only a superuser reads anything.
pub struct Deliveries<'a> {
    session: Session,
    request: &'a Request,
    webhook: WebhookId,
    table: Arc<Collection>,
}

impl<'a> Deliveries<'a> {
    /// The caller has checked that the webhook is the space's.
    pub(super) fn open(
        store: &Store,
        space: &Arc<Space>,
        webhook: WebhookId,
        request: &'a Request,
    ) -> Result<Self, Error> {
        let catalog = catalog(&webhook);
        let table = catalog.collections().first().cloned().ok_or(Error::NotFound)?;
        Ok(Self { session: store.session_with(space.clone(), catalog), request, webhook, table })
    }

    /// The deliveries that `query` asks for, without their payloads, and by default the newest first.
    pub async fn list(mut self, mut query: Query) -> Result<Page, Error> {
        query.read.select = LISTED.map(Item::column).into();
        if query.read.order.is_empty() {
            let key = SortKey::Column(Selector::column("created"));
            query.read.order.push(Sort { key, descending: true, nulls: None });
        }
        Ok(self.session.read(self.request, &self.table, &query).await?)
    }

    /// One delivery with its payload, as JSON.
    pub async fn view(&mut self, id: &str) -> Result<Bytes, Error> {
        let select = LISTED.into_iter().chain([PAYLOAD]).map(Item::column).collect();
        let query = Query::record(Style::PocketBase, id, select);
        self.session.read(self.request, &self.table, &query).await?.first().ok_or(Error::NotFound)
    }

    /// Makes a delivery due now, with the same id and payload, and begins its retries anew.
    pub async fn resend(&self, id: &str) -> Result<(), Error> {
        const SQL: &str = "WITH queued AS (
                UPDATE postern.webhook_deliveries
                SET status = 'pending', due = now(), queued = now(), attempts = 0
                WHERE webhook_id = $1 AND id = $2 AND payload IS NOT NULL
            ) SELECT payload IS NOT NULL FROM postern.webhook_deliveries
            WHERE webhook_id = $1 AND id = $2";
        if id.contains('\0') {
            return Err(Error::NotFound);
        }
        let space = self.session.space();
        let row = space.connection().await?.query_opt(SQL, &[&self.webhook.as_str(), &id]).await?;
        let has_payload: bool = row.ok_or(Error::NotFound)?.try_get(0).map_err(db::Error::from)?;
        space.source.webhook_work.notify_one();
        if has_payload { Ok(()) } else { Err(Error::NoPayload) }
    }
}

fn catalog(webhook: &WebhookId) -> Catalog {
    let required = |name, ty| Column { nullable: false, ..Column::new(name, ty) };
    let name = TableName { schema: Ident::new("postern"), name: Ident::new("webhook_deliveries") };
    let table = Collection {
        columns: vec![
            required(OWNER, Type::TEXT),
            required("id", Type::TEXT),
            required("type", Type::TEXT),
            required("created", Type::TIMESTAMPTZ),
            required("status", Type::TEXT),
            required("attempts", Type::INT),
            Column::new("attempted", Type::TIMESTAMPTZ),
            Column::new("response", Type::INT),
            Column::new("error", Type::TEXT),
            Column::new("due", Type::TIMESTAMPTZ),
            Column::new(PAYLOAD, Type::JSON),
        ],
        key: vec![Ident::new(OWNER), Ident::new("id")],
        // No attachment can have an empty name.
        ..Collection::outline(String::new(), name)
    };
    let table = attached::confine_to(table, &Ident::new(OWNER), webhook.as_str());
    Catalog::new(Compat::Standard, table.into_iter().collect())
}
