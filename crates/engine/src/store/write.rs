//! Writes: one statement, or several in one transaction.

use std::sync::Arc;

use postern_compiler::plan::{self, Privilege, Request, WriteStatement};
use postern_control::tenant::Meter;
use postern_model::catalog::{Collection, CollectionId};
use postern_pg::db::SqlState;
use postern_query::{Change, Write};

use super::batch::BatchOutcome;
use super::batch_item::BatchItem;
use super::run::Compiled;
use super::{Error, Page, Session};

impl Session {
    /// Only `record` and the sign-in flows call this. Dialects go through `record`, which validates first.
    pub(crate) async fn write(
        &mut self,
        request: &Request,
        collection: &Collection,
        write: &Write,
    ) -> Result<Page, Error> {
        // The gateway's own writes, such as those of a sign-in, must go on in a full space.
        match write.change {
            _ if request.caller.privilege >= Privilege::Operator => {}
            Change::Insert { .. } => self.meter_of(collection).check_insert()?,
            Change::Update { .. } => self.meter_of(collection).check_update()?,
            Change::Delete { .. } => {}
        }
        let may_repeat = self.depth == 0;
        match self.write_once(request, &collection.id, write).await {
            Err(error)
                if may_repeat
                    && !matches!(error, Error::Changed)
                    && self.recovers_from(&error).await =>
            {
                Box::pin(self.write_once(request, &collection.id, write)).await
            }
            Err(error @ Error::Database(_)) if !may_repeat && error.may_be_stale() => {
                // The transaction is lost either way, but a new schema is not the client's fault.
                Box::pin(self.rollback()).await;
                Err(if self.recovers_from(&error).await { Error::Changed } else { error })
            }
            result => result,
        }
        .inspect(|page| self.meter_of(collection).wrote(page.total.unwrap_or(0)))
        .inspect_err(Error::log)
    }

    /// The meter of the space that stores the collection's records.
    pub(super) fn meter_of(&self, collection: &Collection) -> &Meter {
        &self.space().home_of(collection).meter
    }

    /// Makes a write in the open transaction and undoes it. Only so can PostgreSQL be asked what
    /// grants and policies allow. Returns `None` if the write breaks a constraint.
    pub(crate) async fn try_write(
        &mut self,
        request: &Request,
        collection: &Collection,
        write: &Write,
    ) -> Result<Option<Page>, Error> {
        if !self.is_in_transaction() {
            return Err(Error::RolledBack);
        }
        let savepoint = self.savepoint().await?;
        let response = self.response.take();
        let outcome = self.write_once(request, &collection.id, write).await;
        self.response = response;
        self.end_savepoint(savepoint, false).await?;
        let is_constraint = |code: &SqlState| code.code().starts_with("23");
        match outcome {
            Err(Error::Database(error)) if error.code().is_some_and(is_constraint) => Ok(None),
            other => other.inspect_err(Error::log).map(Some),
        }
    }

    async fn write_once(
        &mut self,
        request: &Request,
        id: &CollectionId,
        write: &Write,
    ) -> Result<Page, Error> {
        let catalog = self.catalog.clone();
        let collection = catalog.get(id).ok_or(Error::NoCollection)?;
        self.dry_run.iter().for_each(|dry_run| dry_run.writing(write));
        let mut steps = plan::write(&catalog, request, collection, write).peekable();
        let Some(first) = steps.next().transpose()? else { return Ok(Page::empty()) };
        // Only a delete goes beyond its own table in a managed schema.
        let cascades = !collection.is_managed() || matches!(write.change, Change::Delete { .. });
        if steps.peek().is_none() {
            return self.step(request, collection, cascades, first).await;
        }
        Box::pin(async {
            self.begin().await?;
            let steps = std::iter::once(Ok(first)).chain(steps);
            let outcome = self.insert_in_steps(request, collection, write, steps).await;
            if outcome.is_ok() {
                self.commit().await?;
            } else {
                self.rollback().await;
            }
            outcome
        })
        .await
    }

    async fn insert_in_steps(
        &mut self,
        request: &Request,
        collection: &Collection,
        write: &Write,
        steps: impl Iterator<Item = Result<WriteStatement, plan::Error>>,
    ) -> Result<Page, Error> {
        let (mut pages, mut defers_reading) = (Vec::new(), false);
        for step in steps {
            let step = step?;
            defers_reading = step.defers_reading;
            pages.push(self.step(request, collection, !collection.is_managed(), step).await?);
        }
        let written = Page::join(pages);
        if !defers_reading {
            return Ok(written);
        }
        let plan =
            plan::read_written(&self.catalog, request, collection, write, &written.objects()?)?;
        self.note_functions(&plan);
        let Page { json, len, .. } = self.run(request, &Compiled::new(&plan)?).await?;
        Ok(Page { json, len, ..written })
    }

    async fn step(
        &mut self,
        request: &Request,
        collection: &Collection,
        cascades: bool,
        step: WriteStatement,
    ) -> Result<Page, Error> {
        if step.plan.answer() == Some(false) {
            return Err(Error::Refused);
        }
        // Noted first, so that it counts even if the client hangs up before the answer.
        self.note(collection, cascades);
        self.note_functions(&step.plan);
        let plan = Arc::new(step.plan);
        let outcome = if collection.is_managed() {
            self.try_batch(BatchItem::Insert(plan.clone())).await
        } else {
            BatchOutcome::Alone(None)
        };
        let page = match outcome {
            BatchOutcome::Sent(result) => self.conclude(result)?,
            // Boxed, to keep the future of a batched write small.
            BatchOutcome::Alone(_permit) => {
                Box::pin(async { self.run(request, &Compiled::new(&plan)?).await }).await?
            }
        };
        if page.total.is_some() { Ok(page) } else { Err(Error::Refused) }
    }
}
