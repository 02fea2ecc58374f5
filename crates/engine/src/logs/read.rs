//! Reads a space's log. To the planner it is a table that many tenants share, so filters and sorts
//! work as on any collection, and every statement is confined to the space.

use std::sync::Arc;

use postern_compiler::plan::Request;
use postern_control::settings::LogSettings;
use postern_control::tenant::Space;
use postern_model::catalog::{
    Catalog, Collection, Column, Compat, Ident, TableName, Type, attached,
};
use postern_query::{Expr, Field, Item, Query, Read, Selector, Sort, SortKey, Style};

use crate::store::{Error, Page, Session, Store};

const FIELDS: [&str; 5] = ["id", "created", "level", "message", "data"];
const HOUR: &str = "hour";

/// One request's access to a space's log. The table is locked, so only a superuser reads anything.
pub struct LogReader<'a> {
    session: Session,
    request: &'a Request,
    table: Arc<Collection>,
    max_days: u16,
}

impl<'a> LogReader<'a> {
    pub(crate) fn open(
        store: &Store,
        space: &Arc<Space>,
        settings: &LogSettings,
        request: &'a Request,
    ) -> Result<Self, Error> {
        let catalog = catalog(space);
        let table = catalog.collections().first().cloned().ok_or(Error::NoCollection)?;
        let session = store.session_with(space.clone(), catalog);
        Ok(Self { session, request, table, max_days: settings.max_days() })
    }

    /// The entries that `query` asks for, with all their fields.
    pub async fn list(mut self, mut query: Query) -> Result<Page, Error> {
        query.read.select = FIELDS.map(Item::column).into();
        self.read(query).await
    }

    /// `{date, total}` for each hour in which entries match `filter`, the oldest first.
    pub async fn count_by_hour(mut self, filter: Option<Expr>) -> Result<Page, Error> {
        let selector = Selector::column(HOUR);
        let order = Sort { key: SortKey::Column(selector.clone()), descending: false, nulls: None };
        let date = Field { key: "date".to_owned(), selector, cast: None, aggregate: None };
        let select = vec![Item::Field(date), Item::Count { key: "total".to_owned(), cast: None }];
        let read = Read { filter, order: vec![order], ..Read::of(select) };
        self.read(Query::list(Style::PocketBase, read)).await
    }

    async fn read(&mut self, mut query: Query) -> Result<Page, Error> {
        let filters = query.read.filter.take().into_iter().chain(self.unexpired());
        query.read.filter = Expr::all(filters.collect());
        self.session.read(self.request, &self.table, &query).await
    }

    fn unexpired(&self) -> Option<Expr> {
        postern_query::parse_expr(&format!("created > @now - {}d", self.max_days)).ok()
    }
}

fn catalog(space: &Space) -> Catalog {
    let required = |name, ty| Column { nullable: false, ..Column::new(name, ty) };
    let name = TableName { schema: Ident::new("postern"), name: Ident::new("logs") };
    let table = Collection {
        columns: vec![
            required("space_id", Type::TEXT),
            required("id", Type::TEXT),
            required("created", Type::TIMESTAMPTZ),
            required(HOUR, Type::TIMESTAMPTZ),
            required("level", Type::INT),
            required("message", Type::TEXT),
            required("data", Type::JSONB),
        ],
        key: vec![Ident::new("space_id"), Ident::new("id")],
        ..Collection::outline(Collection::GATEWAY_DB.to_owned(), name)
    };
    let table = attached::confine_to(table, &Ident::new("space_id"), space.id.as_str());
    Catalog::new(Compat::Standard, table.into_iter().collect())
}
