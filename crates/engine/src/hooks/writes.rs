//! Splits a write that has hooks into its rows. Several rows are written in one transaction.

use std::collections::HashSet;

use futures_util::future::BoxFuture;
use postern_compiler::plan::{self, Context, Request};
use postern_model::catalog::{Action, Collection, Ident};
use postern_model::definition::system;
use postern_query::{
    Argument, Change, Conflict, Expr, Item, Predicate, PredicateKind, Query, Read, Rendering,
    Resolution, Row, RowList, Selector, SqlOperator, Style, Target, Window, Write,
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
        let may_reply = style == Style::PocketBase
            && request.context == Context::Default
            && !session.is_in_transaction();
        Box::pin(async move {
            RowWriter { engine: self, context, uploads, may_reply }.write(session, change).await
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
        self.context.check_reply(session)?;
        if !self.needs_transaction(&change) {
            return self.write_rows(session, change).await;
        }
        self.engine.reserve_worker(session).await?;
        session.begin().await?;
        let outcome = Box::pin(self.write_rows(session, change)).await;
        if outcome.as_ref().is_err_and(is_hooks_reply) && session.is_in_transaction() {
            session.commit().await?;
            return outcome;
        }
        end_transaction(session, outcome).await
    }

    fn needs_transaction(&self, change: &Change) -> bool {
        self.is_under_role()
            || match change {
                Change::Insert { rows, conflict } => rows.len() != 1 || conflict.is_some(),
                Change::Update { target: Target::Record { .. }, row } => {
                    !self.context.collection.is_managed() || record::has_modifiers(row)
                }
                Change::Delete { target: Target::Record { .. } } => false,
                Change::Update { .. } | Change::Delete { .. } => true,
            }
    }

    /// Each row's reply is read on its own, so nothing can be computed over several.
    fn check_several(&self, rows: usize) -> Result<(), Error> {
        let is_aggregate = |item: &Item| match item {
            Item::Field(field) => field.aggregate.is_some(),
            other => matches!(other, Item::Count { .. }),
        };
        let spans_rows = |read: &Read| {
            !read.order.is_empty()
                || read.window != Window::default()
                || read.select.iter().any(is_aggregate)
                || matches!(read.rendering, Some(Rendering::Aggregated { .. }))
        };
        match rows {
            0 | 1 => Ok(()),
            _ if rows > MAX_ROWS => Err(TOO_MANY),
            _ if self.context.returning.as_ref().is_some_and(spans_rows) => Err(Error::Bulk(
                "a write of several records that have hooks cannot order, limit or aggregate its reply",
            )),
            _ => Ok(()),
        }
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
        let (ids, mut pages) = (Box::pin(self.lock_matches(session, filter)).await?, Vec::new());
        self.check_several(ids.len())?;
        for id in ids {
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
        let (count, mut pages, mut keys) = (rows.len(), Vec::new(), HashSet::new());
        self.check_several(count)?;
        for (index, row) in rows.into_rows().enumerate() {
            let page = match &conflict {
                Some(conflict) => Box::pin(self.upsert(session, row?, conflict, &mut keys)).await,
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
        earlier_keys: &mut HashSet<Expr>,
    ) -> Result<Page, Error> {
        let mut holder = None;
        if let Some(key) = self.has_key_of(session, &row, conflict).await? {
            if !earlier_keys.insert(key.clone()) && conflict.resolution != Resolution::Ignore {
                return Err(Error::Bulk("an upsert cannot write one record twice"));
            }
            holder = self.lock_holder(session, key).await?;
        }
        let Some(id) = holder else {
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

    /// The filter for the row's values in the columns of the conflict, unless one is missing.
    async fn has_key_of(
        &self,
        session: &mut Session,
        row: &Row,
        conflict: &Conflict,
    ) -> Result<Option<Expr>, Error> {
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
        Ok(key.iter().map(equals).collect::<Option<_>>().map(Expr::And))
    }

    /// Finds and locks the record that has a key.
    async fn lock_holder(&self, session: &mut Session, key: Expr) -> Result<Option<String>, Error> {
        let gateway = crate::system::request();
        let Some(id) = self.ids(session, &gateway, Style::Table, key).await?.pop() else {
            return Ok(None);
        };
        Ok(session.lock(self.context.collection, &id).await?.then_some(id))
    }

    fn conflict_key(&self, Conflict { columns, .. }: &Conflict) -> Result<&[Ident], Error> {
        let (collection, caller) = (self.context.collection, &self.context.request.caller);
        let is_tenant =
            |name: &&String| collection.column(name).is_some_and(|it| it.is_tenant_column);
        let named: Vec<_> = columns.iter().filter(|name| !is_tenant(name)).collect();
        let is_usable = |name: &Ident| {
            let column = collection.column(name.as_str());
            named.iter().any(|it| *it == name.as_str())
                && column.is_some_and(|column| caller.access_to(column).is_granted())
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

/// Whether the write has ended with a reply that a hook wrote, and that the client will get.
fn is_hooks_reply(error: &Error) -> bool {
    matches!(error, Error::Store(store::Error::Hook(failure)) if failure.reply.is_some())
}
