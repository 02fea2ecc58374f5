//! Splits a write that has hooks into its rows. Several rows are written in one transaction.

use std::collections::HashSet;

use futures_util::future::BoxFuture;
use postern_compiler::plan::{self, Context, Request};
use postern_model::catalog::{Action, Collection};
use postern_query::{
    Change, Conflict, Expr, Item, Query, Read, Rendering, RowList, Style, Target, Window, Write,
};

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
        if conflict.is_some() && count > 1 {
            session.reserve_keys(self.context.collection).await?;
        }
        for (index, row) in rows.into_rows().enumerate() {
            let page = match &conflict {
                Some(conflict) => {
                    Box::pin(self.upsert(session, row?, conflict, count == 1, &mut keys)).await
                }
                None => self.create(session, row?).await,
            };
            pages.push(page.map_err(|error| match error {
                Error::Invalid(faults) if count > 1 => faults.under(index).into(),
                other => other,
            })?);
        }
        Ok(Page::join(pages))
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
        self.lock_if_granted(session, &locked).await?;
        // A record may have changed while its lock was awaited.
        let mut ids = self.ids(session, request, self.context.style, filter).await?;
        ids.retain(|id| locked.binary_search(id).is_ok());
        Ok(ids)
    }

    /// A lock takes the privilege to update, which a role that deletes need not have.
    async fn lock_if_granted(&self, session: &mut Session, ids: &[String]) -> Result<(), Error> {
        let collection = self.context.collection;
        if !self.is_under_role() {
            return Ok(lock_all(session, collection, ids).await?);
        }
        let savepoint = session.savepoint().await?;
        let outcome = lock_all(session, collection, ids).await;
        Ok(session.unless_denied(savepoint, outcome).await.map(drop)?)
    }

    pub(super) async fn ids(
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

async fn lock_all(
    session: &mut Session,
    collection: &Collection,
    ids: &[String],
) -> Result<(), store::Error> {
    for id in ids {
        session.lock(collection, id).await?;
    }
    Ok(())
}

/// Whether the write has ended with a reply that a hook wrote, and that the client will get.
fn is_hooks_reply(error: &Error) -> bool {
    matches!(error, Error::Store(store::Error::Hook(failure)) if failure.reply.is_some())
}
