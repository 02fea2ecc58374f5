//! The mail worker: the job handler that delivers the messages in the outbox.

use std::sync::Arc;

use postern_control::outbound;
use postern_control::tenant::{self, Space, SpaceId};
use postern_pg::db::Database;
use postern_pg::jobs::{Failure, Handler, Job};

use super::{Error, Mail, Mailer, Occasion, Queued};

/// Runs a space's mailer hooks on the mail that the gateway itself sends.
pub(crate) trait MailHooks: Send + Sync + 'static {
    /// The mails to send in place of `mail`, or `None` if the space has no hook for it.
    fn intercept(
        &self,
        space: &Arc<Space>,
        mail: &Mail,
        occasion: Option<&Occasion>,
    ) -> impl Future<Output = Result<Option<Vec<Mail>>, Error>> + Send;
}

struct MailWorker<H> {
    mailer: Mailer,
    hooks: H,
    /// The metrics count this database's outbox for as long as the worker exists.
    db: Arc<Database>,
}

impl Mailer {
    /// The handler for the mail jobs of `db`.
    pub(crate) fn worker<H: MailHooks>(&self, db: &Database, hooks: H) -> impl Handler + use<H> {
        MailWorker { mailer: self.clone(), hooks, db: self.0.counters.watch(db) }
    }
}

impl<H: MailHooks> MailWorker<H> {
    /// What the hooks make of a template goes back in the outbox, so that they need not run again
    /// when a delivery fails.
    async fn deliver(&self, space: &Arc<Space>, queued: Queued) -> Result<(), Error> {
        let message = match queued {
            Queued::Composed(mail) => return self.mailer.send(space, &mail).await,
            Queued::Template(message) => message,
        };
        let mail = message.render(&self.mailer.0.settings.get(space).await?.meta);
        let Some(mails) = self.hooks.intercept(space, &mail, message.occasion.as_ref()).await?
        else {
            return self.mailer.send(space, &mail).await;
        };
        let mut connection = self.db.get().await?;
        for mail in mails {
            mail.check()?;
            self.mailer.put(&mut connection, &space.id, &Queued::Composed(mail)).await?;
        }
        space.source.new_jobs.notify_one();
        Ok(())
    }
}

impl<H: MailHooks> Handler for MailWorker<H> {
    type Error = Error;

    async fn run(&self, job: &Job) -> Result<(), Error> {
        let id = space_of(job);
        let queued = self.mailer.unseal(&id, &job.payload)?;
        let space = crate::space_by_id::of_job(&self.mailer.0.spaces, &self.db, job).await?;
        Box::pin(self.deliver(&space, queued)).await
    }

    fn is_permanent(&self, error: &Error) -> bool {
        match error {
            Error::Smtp(error) => error.is_permanent(),
            Error::Hook { may_pass, .. } => !may_pass,
            Error::Address
            | Error::Invalid(_)
            | Error::Damaged
            | Error::Outbound(outbound::Error::Refused(_))
            | Error::Tenant(tenant::Error::NotFound) => true,
            _ => false,
        }
    }

    fn on_retry(&self, job: &Job, error: &Failure<Error>) {
        let (space, attempts) = (job.space.as_deref(), job.attempt);
        tracing::warn!(space, attempts, %error, "a mail could not be sent, and will be tried again");
    }

    fn on_give_up(&self, job: &Job, error: &Failure<Error>) {
        self.mailer.give_up(&space_of(job), error);
    }
}

/// A constraint on `postern.jobs` ensures that a mail job has a space.
fn space_of(job: &Job) -> SpaceId {
    SpaceId::new(job.space.as_deref().unwrap_or_default())
}
