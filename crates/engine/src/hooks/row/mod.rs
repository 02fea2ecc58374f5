//! Runs the hooks of one row of a client's write. `record-requests.js` has the other side.
//!
//! The rules are judged first. The script then stops at each `next` to have the row validated,
//! written or shown. If no hook can tell, it leaves the write until after its run, which then takes
//! one round trip and holds no worker while the database works.

mod input;
mod steps;

use postern_compiler::plan::{CheckedRow, Privilege};
use postern_model::catalog::Action;
use postern_query::{Item, Query, Row, Style};
use serde::Deserialize;
use serde_json::value::RawValue;

pub(super) use self::steps::RowWriter;
use self::steps::Subject;
use super::calls::{Changes, raw};
use super::failure::{self, Pending};
use super::host::{Turn, answer, malformed};
use super::{Host, Incoming, Reply, Thrown};
use crate::record::{self, Error, Staged, WriteContext};
use crate::store::{Page, Session};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum Next {
    Validate(Changes),
    Write(Changes),
    /// The record with this id, as the reply would have it.
    Show(String),
}

#[derive(Default, Deserialize)]
struct Outcome {
    /// What the hooks have changed, if the row has yet to be written.
    deferred: Option<Changes>,
    /// The record's id, if it has been written.
    id: Option<String>,
    /// The record for the reply, if a hook has shaped it.
    shown: Option<String>,
    reply: Option<Reply>,
    /// The writes whose hooks wait for the end of the gateway's transaction.
    waiting: Option<Box<RawValue>>,
}

impl RowWriter<'_> {
    pub(super) async fn create(&self, session: &mut Session, row: Row) -> Result<Page, Error> {
        let staged = self.context.stage(session, None, row, self.uploads).await?;
        let subject = Subject { staged: Some(staged.ok_or(Error::REFUSED)?), ..Subject::default() };
        // An insert that a trigger takes over writes no row, so only an error is a refusal.
        self.role_permits(session, &subject).await?;
        self.run(session, &subject).await
    }

    /// Updates a record or, without a `row`, deletes it.
    pub(super) async fn change(
        &self,
        session: &mut Session,
        id: &str,
        versions: Option<Vec<String>>,
        row: Option<Row>,
    ) -> Result<Page, Error> {
        Ok(self.try_change(session, id, versions, row).await?.unwrap_or_else(Page::empty))
    }

    /// Returns `None` if there is no such record, or if its rule or its version is in the way.
    pub(super) async fn try_change(
        &self,
        session: &mut Session,
        id: &str,
        versions: Option<Vec<String>>,
        row: Option<Row>,
    ) -> Result<Option<Page>, Error> {
        let WriteContext { request, collection, .. } = self.context;
        // The outcome of a modifier must still be what the hooks have seen when it is stored.
        if collection.is_managed() && row.as_ref().is_some_and(record::has_modifiers) {
            session.lock(collection, id).await?;
        }
        let query = Query::record(Style::PocketBase, id, vec![Item::All]);
        let page = session.read(&crate::system::request(), collection, &query).await?;
        let is_expected = |it: &String| versions.as_ref().is_none_or(|all| all.contains(it));
        if page.len == 0 || !page.version.iter().all(is_expected) {
            return Ok(None);
        }
        let (staged, passes) = if let Some(row) = row {
            let staged = self.context.stage(session, Some(id), row, self.uploads).await?;
            let passes = staged.is_some();
            (staged, passes)
        } else {
            let row = CheckedRow::Stored { id, body: None };
            (None, session.permits(request, collection, Action::Delete, &row).await?)
        };
        let stored = self.for_script(session, &page).await?;
        let subject = Subject { id: Some(id), versions, stored, staged };
        if !passes || !self.role_permits(session, &subject).await? {
            return Ok(None);
        }
        self.run(session, &subject).await.map(Some)
    }

    async fn run(&self, session: &mut Session, subject: &Subject<'_>) -> Result<Page, Error> {
        let mut host = Host::with_kept_worker(self.engine, session).await?;
        let (mut written, mut pending) = (None, Pending::default());
        let outcome = self.converse(&mut host, subject, &mut written, &mut pending).await;
        if !host.transactions.is_empty() {
            // The run was cut short inside a transaction of its own.
            host.session.rollback().await;
        }
        let Outcome { deferred, id, shown, reply, waiting } = match outcome {
            Ok(outcome) => outcome,
            // The record was deleted, or stopped passing its rule, while the hooks ran.
            Err(_) if written.as_ref().is_some_and(|it: &Page| it.total == Some(0)) => {
                Outcome::default()
            }
            Err(error) => return Err(pending.settle(&host, error)),
        };
        if !reply.as_ref().is_some_and(failure::is_refusal) {
            host.check_transaction()?;
        }
        // The outcome outlives the host.
        let _memory = host.memory.take();
        if let Some(writes) = waiting {
            host.conclude_later(writes).await?;
        }
        if let Some(changes) = deferred {
            let (save, rules) = (self.save(&host, subject, changes)?, Self::rules(&host, subject));
            drop(host);
            return self.write_row(session, subject, &save, rules, None).await;
        }
        let is_current = !host.has_written;
        drop(host);
        match (id, reply) {
            (_, Some(reply)) if self.may_reply || failure::is_refusal(&reply) => {
                Err(failure::answered(reply, self.may_reply).into())
            }
            (None, _) => Ok(Page::empty()),
            (Some(_), _) if subject.staged.is_none() || self.replies_with_write() => {
                Ok(written.unwrap_or_else(Page::empty))
            }
            (Some(id), _) => self.reply(session, &id, written.filter(|_| is_current), shown).await,
        }
    }

    async fn converse(
        &self,
        host: &mut Host<'_>,
        subject: &Subject<'_>,
        written: &mut Option<Page>,
        pending: &mut Pending<Error>,
    ) -> Result<Outcome, super::Error> {
        let (catalog, no_row) = (host.session.catalog().clone(), Staged::default());
        let mut input = self.input(host, subject, subject.staged.as_ref().unwrap_or(&no_row));
        if self.context.request.caller.privilege != Privilege::System {
            input.request = Some(Incoming::of(self.context.request, &catalog));
        }
        let mut turn = host.start("writeRecord", &input).await?;
        loop {
            let call = match turn {
                Turn::Done(outcome) => return Ok(outcome),
                Turn::Next(call) => call,
            };
            let next = serde_json::from_str(&call.args).map_err(malformed)?;
            let is_write = matches!(next, Next::Write(_));
            let mut keep = |error| pending.keep(Thrown::from(&error), error);
            let result = match Box::pin(self.next(host, subject, next, written)).await {
                Ok(page) if page.total == Some(0) => Err(Thrown::failure("the record is gone")),
                Ok(_) if is_write && self.replies_with_write() => Ok(None),
                Ok(page) if is_write => self.for_script(host.session, &page).await.map_err(keep),
                Ok(page) => page.first().map(|record| raw(&record)).transpose(),
                Err(error) => Err(keep(error)),
            };
            turn = host.resume(call, &answer(result)).await?;
        }
    }

    async fn next(
        &self,
        host: &mut Host<'_>,
        subject: &Subject<'_>,
        next: Next,
        written: &mut Option<Page>,
    ) -> Result<Page, Error> {
        match next {
            Next::Validate(changes) => {
                let save = self.save(host, subject, changes)?;
                self.context.check(host.session, &save).await?;
                Ok(Page { total: None, ..Page::empty() })
            }
            Next::Write(changes) => {
                Ok(written.insert(self.write_for_script(host, subject, changes).await?).clone())
            }
            Next::Show(id) => {
                let written = written.clone().filter(|_| !host.has_written);
                self.reply(host.session, &id, written, None).await
            }
        }
    }
}
