//! A session's connection and transaction, and the invalidation that follows its writes.

use postern_model::catalog::{Collection, Ident};
use postern_pg::db::Connection;
use postern_pg::feed::Invalidation;

use super::session::Notifier;
use super::{Error, Session};

impl Session {
    /// For SQL on the control tables, inside the session's transaction if there is one.
    pub(crate) async fn connection(&mut self) -> Result<&mut Connection, Error> {
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => Box::pin(self.space().connection()).await?,
        };
        Ok(self.connection.insert(connection))
    }

    /// Begins a transaction, or joins the one that is open. Dropping the session rolls it back.
    pub async fn begin(&mut self) -> Result<(), Error> {
        if self.depth == 0 {
            self.connection().await?.begin().await?;
        }
        self.depth += 1;
        Ok(())
    }

    /// Begins a read-only transaction in which every statement sees the same snapshot.
    pub async fn begin_snapshot(&mut self) -> Result<(), Error> {
        const SQL: &str = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY";
        self.begin().await?;
        Ok(self.connection().await?.batch(SQL).await?)
    }

    /// Ends what `begin` began. The outermost call commits.
    pub async fn commit(&mut self) -> Result<(), Error> {
        self.depth = self.depth.checked_sub(1).ok_or(Error::RolledBack)?;
        if self.dry_run.is_some() {
            // It stays open until the session is dropped.
            self.depth = self.depth.max(1);
        }
        if self.depth > 0 {
            return Ok(());
        }
        let result = self.connection().await?.commit().await;
        self.release();
        self.run_callbacks(result.is_ok()).await;
        Ok(result?)
    }

    /// Fails if a deferred constraint would keep the open transaction from committing.
    pub async fn check_deferred(&mut self) -> Result<(), Error> {
        match &mut self.connection {
            Some(connection) if self.depth > 0 => Ok(connection.check_deferred().await?),
            _ => Ok(()),
        }
    }

    /// Undoes the whole transaction, however deep in it the caller is.
    pub async fn rollback(&mut self) {
        if std::mem::take(&mut self.depth) > 0
            && let Some(connection) = &mut self.connection
        {
            // If this fails, the connection is closed when it is dropped.
            connection.rollback().await.ok();
        }
        self.release();
        self.run_callbacks(false).await;
    }

    /// Invalidates a collection that the caller has written through a connection of its own.
    pub fn touched(&mut self, collection: &Collection) {
        self.note(collection, true);
        if self.depth == 0 {
            self.invalidate();
        }
    }

    /// `cascades` means that triggers or foreign keys may carry the write on to other tables.
    pub(super) fn note(&mut self, collection: &Collection, cascades: bool) {
        let notifier =
            |has_triggers| if has_triggers { Notifier::Trigger } else { Notifier::Gateway };
        let table = self.backend.space().feed_table(collection).into_owned();
        // A cascade from a space's rows of a pooled table stays among that space's rows.
        let schema =
            |it: &Ident| if collection.is_pooled() { table.schema.clone() } else { it.clone() };
        let reached =
            collection.reaches.iter().filter(|_| cascades).map(schema).map(Invalidation::Schema);
        self.touched.extend(reached.map(|touch| (touch, notifier(collection.is_managed()))));
        self.touched.insert(Invalidation::Table(table), notifier(collection.is_on_feed()));
    }

    /// Outside a transaction, returns the connection to the pool and invalidates what was written.
    pub(super) fn release(&mut self) {
        if self.depth == 0 {
            self.connection = None;
            self.invalidate();
        }
    }

    fn invalidate(&mut self) {
        if self.touched.is_empty() {
            self.transaction = None;
            return;
        }
        let (transaction, source) = (self.transaction.take(), &self.backend.space().source);
        for (touch, notifier) in self.touched.drain() {
            self.backend.shared().generations.increment(source, &touch);
            match (notifier, transaction) {
                (Notifier::Gateway, _) => source.feed.announce(touch),
                (Notifier::Trigger, Some(transaction)) => source.feed.skip_echo(transaction, touch),
                (Notifier::Trigger, None) => {}
            }
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.invalidate();
    }
}
