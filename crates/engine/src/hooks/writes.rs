//! Splits a write that has hooks into its rows. Several rows are written in one transaction.

use futures_util::future::BoxFuture;
use postern_compiler::plan::{self, Request};
use postern_model::catalog::{Action, Collection, Ident};
use postern_model::definition::system;
use postern_query::{
    Argument, Change, Conflict, Expr, Item, Predicate, PredicateKind, Query, Read, Resolution, Row,
    RowList, Selector, SqlOperator, Style, Target, Window, Write,
};
use serde_json::Value;

use super::Host;
use super::row::RowWriter;
use crate::Engine;
use crate::record::{self, Error, FieldUpload, WriteHooks, end_transaction};
use crate::store::{self, Page, Session};

const MAX_ROWS: usize = 10_000;
const TOO_MANY: Error =
    Error::Bulk("one request can write at most 10000 records of a collection that has hooks");

impl WriteHooks for Engine {
    fn write<'a>(
        &'a self,
        session: &'a mut Session,
        request: &'a Request,
        collection: &'a Collection,
        write: Write,
        uploads: &'a [FieldUpload],
    ) -> BoxFuture<'a, Result<Page, Error>> {
        let Write { change, returning, style } = write;
        let context = self.data.records.context(request, collection, returning, style);
        Box::pin(async move {
            RowWriter { engine: self, context, uploads }.write(session, change).await
        })
    }

    fn reserve_worker<'a>(&'a self, session: &'a mut Session) -> BoxFuture<'a, Result<(), Error>> {
        Box::pin(async move {
            let worker = Host::with_kept_worker(self, session).await?.lease;
            session.keep_worker(worker);
            Ok(())
        })
    }
}

impl RowWriter<'_> {
    async fn write(&self, session: &mut Session, change: Change) -> Result<Page, Error> {
        let is_lone = match &change {
            Change::Insert { rows, conflict } => rows.len() == 1 && conflict.is_none(),
            Change::Update { target, .. } => {
                matches!(target, Target::Record { .. }) && self.context.collection.is_managed()
            }
            Change::Delete { target } => matches!(target, Target::Record { .. }),
        };
        self.context.check_reply(session)?;
        if is_lone {
            return self.write_rows(session, change).await;
        }
        self.engine.reserve_worker(session).await?;
        session.begin().await?;
        let outcome = Box::pin(self.write_rows(session, change)).await;
        end_transaction(session, outcome).await
    }

    async fn write_rows(&self, session: &mut Session, change: Change) -> Result<Page, Error> {
        let (target, row) = match change {
            Change::Insert { rows, conflict } => return self.insert(session, rows, conflict).await,
            Change::Update { target, row } => (target, Some(row)),
            Change::Delete { target } => (target, None),
        };
        let filter = match target {
            Target::Record { id, versions } => {
                return self.change(session, &id, versions, row).await;
            }
            Target::Filter(filter) => filter,
        };
        let mut pages = Vec::new();
        for id in Box::pin(self.lock_matches(session, filter)).await? {
            pages.push(self.change(session, &id, None, row.clone()).await?);
        }
        Ok(Page::join(pages))
    }

    async fn insert(
        &self,
        session: &mut Session,
        rows: RowList,
        conflict: Option<Conflict>,
    ) -> Result<Page, Error> {
        let (count, mut pages) = (rows.len(), Vec::new());
        if count > MAX_ROWS {
            return Err(TOO_MANY);
        }
        for (index, row) in rows.into_rows().enumerate() {
            let page = match &conflict {
                Some(conflict) => Box::pin(self.upsert(session, row?, conflict)).await,
                None => self.create(session, row?).await,
            };
            pages.push(page.map_err(|error| match error {
                Error::Invalid(faults) if count > 1 => faults.under(index).into(),
                other => other,
            })?);
        }
        Ok(Page::join(pages))
    }

    /// An upsert runs the hooks of an update if its key is taken, and otherwise those of a create.
    async fn upsert(
        &self,
        session: &mut Session,
        mut row: Row,
        conflict: &Conflict,
    ) -> Result<Page, Error> {
        let Some(id) = self.holder_of_key(session, &row, conflict).await? else {
            let page = self.create(session, row).await?;
            return Ok(Page { produced: page.total, ..page });
        };
        let page = if conflict.resolution == Resolution::Ignore {
            // Whoever may not create the row must not learn that it is there.
            self.context.stage(session, None, row, &[]).await?.ok_or(Error::REFUSED)?;
            Page::empty()
        } else {
            if self.context.collection.is_managed() {
                row.values.remove(system::ID);
            }
            self.try_change(session, &id, None, Some(row)).await?.ok_or(Error::REFUSED)?
        };
        Ok(Page { produced: Some(0), ..page })
    }

    /// Finds and locks the record that has the row's values in the columns of the conflict.
    async fn holder_of_key(
        &self,
        session: &mut Session,
        row: &Row,
        conflict: &Conflict,
    ) -> Result<Option<String>, Error> {
        let key = self.conflict_key(conflict)?;
        let filled = self.context.filled_values(session, row, key).await?;
        let values = filled.as_ref().unwrap_or(&row.values);
        let equals = |name: &Ident| {
            let text = match values.get(name.as_str())? {
                Value::Null => return None,
                Value::String(text) => text.clone(),
                other => other.to_string(),
            };
            let kind = PredicateKind::Compare(SqlOperator::Eq, Argument::One(text));
            Some(Expr::from(Predicate { subject: Selector::column(name.as_str()), kind }))
        };
        let Some(parts) = key.iter().map(equals).collect() else { return Ok(None) };
        let gateway = crate::system::request();
        let Some(id) = self.ids(session, &gateway, Style::Table, Expr::And(parts)).await?.pop()
        else {
            return Ok(None);
        };
        Ok(session.lock(self.context.collection, &id).await?.then_some(id))
    }

    fn conflict_key(&self, Conflict { columns, .. }: &Conflict) -> Result<&[Ident], Error> {
        let (collection, reader) = (self.context.collection, self.context.request.caller.reader());
        let is_tenant =
            |name: &&String| collection.column(name).is_some_and(|it| it.is_tenant_column);
        let named: Vec<_> = columns.iter().filter(|name| !is_tenant(name)).collect();
        let is_usable = |name: &Ident| {
            let column = collection.column(name.as_str());
            named.iter().any(|it| *it == name.as_str())
                && column.is_some_and(|column| column.access(reader).is_granted())
        };
        let mut keys = std::iter::once(&collection.key).chain(&collection.unique);
        let key = keys.find(|key| {
            columns.is_empty() || (key.len() == named.len() && key.iter().all(is_usable))
        });
        key.filter(|key| !key.is_empty()).map(Vec::as_slice).ok_or(Error::Bulk(
            "an upsert into a collection that has hooks must go by a unique key that you may read",
        ))
    }

    /// Locks the records that pass the filter and the list rule, and returns their ids.
    async fn lock_matches(
        &self,
        session: &mut Session,
        filter: Expr,
    ) -> Result<Vec<String>, Error> {
        let (request, collection) = (self.context.request, self.context.collection);
        plan::admit(request, collection, Action::List).map_err(store::Error::from)?;
        let mut locked = self.ids(session, request, self.context.style, filter.clone()).await?;
        // In one order, so that two such writes cannot each wait for the other.
        locked.sort_unstable();
        for id in &locked {
            session.lock(collection, id).await?;
        }
        // A record may have changed while its lock was awaited.
        let mut ids = self.ids(session, request, self.context.style, filter).await?;
        ids.retain(|id| locked.binary_search(id).is_ok());
        Ok(ids)
    }

    async fn ids(
        &self,
        session: &mut Session,
        request: &Request,
        style: Style,
        filter: Expr,
    ) -> Result<Vec<String>, Error> {
        let collection = self.context.collection;
        let key = collection.id_columns();
        if key.is_empty() {
            return Err(Error::Bulk("hooks can change only the rows of a table with a key"));
        }
        let read = Read {
            filter: Some(filter),
            window: Window { limit: Some(MAX_ROWS as u64 + 1), ..Window::default() },
            ..Read::of(key.iter().map(|column| Item::column(column.name.as_str())).collect())
        };
        let page = session.read_for_hooks(request, collection, &Query::list(style, read)).await?;
        if page.len > MAX_ROWS {
            return Err(TOO_MANY);
        }
        Ok(page.objects()?.iter().filter_map(|row| record::id_of(collection, row)).collect())
    }
}
