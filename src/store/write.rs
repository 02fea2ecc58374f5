//! Writes: one statement, or several in one transaction.

use std::sync::Arc;

use super::cargo::Cargo;
use super::convoy::Fate;
use super::run::Compiled;
use super::{Error, Page, Session};
use crate::catalog::{Collection, CollectionId};
use crate::plan::{self, Request, Standing, Step};
use crate::query::{Change, Write};

impl Session {
    /// For the write path alone: dialects go through `record`, which validates first.
    pub async fn write(
        &mut self,
        request: &Request,
        collection: &Collection,
        write: &Write,
    ) -> Result<Page, Error> {
        // The gateway's own writes, such as those of a sign-in, must go on in a full space.
        match write.change {
            _ if request.caller.standing >= Standing::Operator => {}
            Change::Insert { .. } => self.space.meter.check_room()?,
            Change::Update { .. } => self.space.meter.check_bytes()?,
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
        .inspect(|page| self.space.meter.wrote(page.total.unwrap_or(0)))
        .inspect_err(Error::log)
    }

    async fn write_once(
        &mut self,
        request: &Request,
        id: &CollectionId,
        write: &Write,
    ) -> Result<Page, Error> {
        let catalog = self.catalog.clone();
        let collection = catalog.get(id).ok_or(Error::NoCollection)?;
        self.rehearsal.iter().for_each(|rehearsal| rehearsal.writing(write));
        let mut steps = plan::write(&catalog, request, collection, write).peekable();
        let Some(first) = steps.next().transpose()? else { return Ok(Page::empty()) };
        // Only a delete goes beyond its own table in a managed schema.
        let ripples = !collection.is_managed() || matches!(write.change, Change::Delete { .. });
        if steps.peek().is_none() && first.at_least == 0 {
            return self.step(collection, ripples, first).await;
        }
        Box::pin(self.all_or_none(collection, ripples, std::iter::once(Ok(first)).chain(steps)))
            .await
    }

    async fn all_or_none(
        &mut self,
        collection: &Collection,
        ripples: bool,
        steps: impl Iterator<Item = Result<Step, plan::Error>>,
    ) -> Result<Page, Error> {
        self.begin().await?;
        let mut pages = Vec::new();
        for step in steps {
            match async { self.step(collection, ripples, step?).await }.await {
                Ok(page) => pages.push(page),
                Err(error) => {
                    self.rollback().await;
                    return Err(error);
                }
            }
        }
        self.commit().await?;
        Ok(Page::join(pages))
    }

    async fn step(
        &mut self,
        collection: &Collection,
        ripples: bool,
        step: Step,
    ) -> Result<Page, Error> {
        if step.plan.answer() == Some(false) {
            return Err(Error::Refused);
        }
        // Noted first, so that it counts even if the client hangs up before the answer.
        self.note(collection, ripples);
        let plan = Arc::new(step.plan);
        let fate = if collection.is_managed() {
            self.seek_company(Cargo::Insert(plan.clone())).await
        } else {
            Fate::Alone(None)
        };
        let page = match fate {
            Fate::Sent(result) => self.conclude(result)?,
            // Boxed, to keep the future of a write in a convoy small.
            Fate::Alone(_berth) => {
                Box::pin(async { self.run(&Compiled::new(&plan)?).await }).await?
            }
        };
        if page.total >= Some(step.at_least) { Ok(page) } else { Err(Error::Refused) }
    }
}
