//! Runs the handlers of cron jobs.

use postern_control::tenant::{self, SourceName};
use postern_pg::db::{self, Database};
use postern_pg::jobs::{Failure, Handler, Job};
use postern_script::Limits;
use serde::Serialize;

use super::{Error, Host};
use crate::logs::{Entry, Level};
use crate::store::{self, Freshness};
use crate::{Engine, cron, space_by_id};

/// The handler of one source's queue of runs.
#[derive(Clone)]
pub(crate) struct CronRunner {
    pub engine: Engine,
    pub db: Database,
    pub source: SourceName,
}

/// Why a run has not started yet.
#[derive(Debug, thiserror::Error)]
pub(crate) enum NotStarted {
    #[error("this node has yet to see the space's new hooks")]
    Behind,
    #[error("the space is being moved here, and has not arrived yet")]
    Elsewhere,
    #[error(transparent)]
    Tenant(#[from] tenant::Error),
    #[error(transparent)]
    Database(#[from] db::Error),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Worker(#[from] Error),
}

/// The input of the library's entry `runCron`.
#[derive(Serialize)]
struct Run<'a> {
    id: &'a str,
    handler: Option<String>,
}

impl Handler for CronRunner {
    type Error = NotStarted;

    async fn run(&self, job: &Job) -> Result<(), NotStarted> {
        let (engine, id) = (&self.engine, job.payload.as_str());
        let space = space_by_id::of_job(&engine.control.spaces, &self.db, job).await?;
        if space.source.name != self.source {
            return Err(NotStarted::Elsewhere);
        }
        let found = cron::find(&space, id).await?.filter(|_| space.suspension.is_none());
        let Some(found) = found else { return Ok(()) };
        if space.hooks.as_ref().is_none_or(|hooks| hooks.version != found.version) {
            return Err(NotStarted::Behind);
        }
        let mut session = engine.data.store.session(space.clone(), Freshness::Fresh).await?;
        let mut host = Box::pin(Host::open(engine, &mut session, Limits::JOB)).await?;
        // Once the job is gone, no node can start this run again, whatever becomes of this one.
        if !job.consume(&mut self.db.get().await?).await? {
            return Ok(());
        }
        let run = Run { id, handler: found.handler };
        let outcome: Result<(), _> = Box::pin(host.run("runCron", &run)).await;
        engine.data.cron_runs.count(outcome.is_ok());
        if let Err(error) = outcome {
            let entry = Entry::new(Level::Error, "A cron job has failed").with("type", "cron");
            let cause = match &error {
                Error::Thrown(thrown) => thrown.message.clone(),
                other => other.to_string(),
            };
            engine.data.logs.record(&space, entry.with("jobId", id).with("error", cause));
        }
        Ok(())
    }

    fn on_retry(&self, job: &Job, error: &Failure<NotStarted>) {
        let space = job.space.as_deref();
        tracing::debug!(space, %error, "a cron job could not start, and will be tried again");
    }

    fn on_give_up(&self, job: &Job, error: &Failure<NotStarted>) {
        self.engine.data.cron_runs.count(false);
        tracing::warn!(space = job.space.as_deref(), %error, "a run of a cron job was given up");
    }
}
