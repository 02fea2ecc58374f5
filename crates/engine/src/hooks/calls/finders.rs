//! The calls that read collections and records.

use std::sync::Arc;

use postern_model::catalog::Collection;
use postern_model::definition::system;
use postern_query::{
    Argument, Expr, Item, Object, Predicate, PredicateKind, Query, Read, Selector, Sort,
    SqlOperator, Style, Window,
};
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::hooks::host::superuser;
use crate::hooks::{Host, Thrown};
use crate::schema;
use crate::store::{self, Class, Page};

/// Leaves room in a message for its envelope.
const MAX_ROWS_BYTES: usize = postern_script::MAX_MESSAGE_BYTES - (64 << 10);

#[derive(Deserialize)]
pub(crate) struct RecordRef {
    pub collection: String,
    pub id: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Search {
    collection: String,
    ids: Option<Vec<String>>,
    /// In the rule language, with its values in place.
    filter: String,
    sort: Vec<String>,
    limit: Option<u64>,
    offset: u64,
}

impl Host<'_> {
    pub(super) async fn collection(&mut self, name: &str) -> Result<Option<Object>, Thrown> {
        match self.session.find(name).await {
            Ok(collection) => {
                let mut json = schema::describe(self.session.catalog(), &collection);
                let apart = collection.columns.iter().filter(|it| it.scope != collection.scope());
                let names: Vec<_> = apart.map(|it| it.name.as_str()).collect();
                json.extend(
                    (!names.is_empty()).then(|| ("projectFields".to_owned(), names.into())),
                );
                Ok(Some(json))
            }
            Err(store::Error::NoCollection) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// A collection that the library has been told of already.
    pub(super) fn known(&self, collection: &str) -> Result<Arc<Collection>, store::Error> {
        self.session.catalog().find(collection).cloned().ok_or(store::Error::NoCollection)
    }

    pub(super) fn collection_ids(&self) -> Vec<&str> {
        self.session.catalog().collections().iter().map(|it| it.id.as_str()).collect()
    }

    pub(super) async fn record(
        &mut self,
        RecordRef { collection, id }: RecordRef,
    ) -> Result<Option<Box<RawValue>>, Thrown> {
        let query = Query::record(Style::PocketBase, id, vec![Item::All]);
        match self.read(&collection, &query).await {
            Ok(page) => page.first().map(|record| raw(&record)).transpose(),
            // An id that is invalid for the key's type is that of no record.
            Err(error) if error.class() == Class::Invalid => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    pub(super) async fn records(&mut self, search: Search) -> Result<Box<RawValue>, Thrown> {
        let page = self.read(&search.collection, &search.query()?).await?;
        raw(&page.json)
    }

    pub(super) async fn count(&mut self, collection: &str) -> Result<Option<u64>, Thrown> {
        let window = Window { limit: Some(0), ..Window::default() };
        let read = Read { window, ..Read::of(vec![Item::All]) };
        let query = Query { count: true, ..Query::list(Style::PocketBase, read) };
        Ok(self.read(collection, &query).await?.total)
    }

    async fn read(&mut self, collection: &str, query: &Query) -> Result<Page, store::Error> {
        let collection = self.session.find(collection).await?;
        self.session.read(&superuser(), &collection, query).await
    }
}

impl Search {
    fn query(&self) -> Result<Query, Thrown> {
        let filter = Some(&self.filter).filter(|text| !text.trim().is_empty());
        let filter = filter.map(|text| postern_query::parse_expr(text)).transpose();
        let filter = filter.map_err(|error| invalid("filter", error))?;
        let ids = self.ids.clone().map(|ids| {
            let kind = PredicateKind::Compare(SqlOperator::Eq, Argument::Any(ids));
            Expr::from(Predicate { subject: Selector::column(system::ID), kind })
        });
        if self.sort.len() > Sort::MAX_KEYS {
            return Err(invalid("sort", format_args!("use at most {} keys", Sort::MAX_KEYS)));
        }
        let order = self.sort.iter().map(|key| Sort::parse(key)).collect::<Result<_, _>>();
        let read = Read {
            filter: Expr::all(filter.into_iter().chain(ids).collect()),
            order: order.map_err(|error| invalid("sort", error))?,
            window: Window { limit: self.limit, offset: self.offset, cursor: None },
            ..Read::of(vec![Item::All])
        };
        Ok(Query::list(Style::PocketBase, read))
    }
}

fn invalid(what: &str, cause: impl std::fmt::Display) -> Thrown {
    Thrown::failure(format_args!("invalid {what} expression: {cause}"))
}

/// Rows as the store encoded them, to pass on without building their values.
pub(in crate::hooks) fn raw(json: &[u8]) -> Result<Box<RawValue>, Thrown> {
    if json.len() > MAX_ROWS_BYTES {
        return Err(Thrown::failure("the records are too large for a hook: ask for fewer"));
    }
    serde_json::from_slice(json).map_err(Thrown::internal)
}
