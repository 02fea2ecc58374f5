//! Makes the backups that the setting `backups.cron` asks for.

use postern_pg::db::Database;
use postern_pg::jobs::{Failure, Handler, Job};

use super::Actor;
use super::key::Key;
use super::table::Origin;
use super::{Error, SpaceBackups};
use crate::logs::{Entry, Level};
use crate::{Engine, space_by_id, transfer};

/// The handler of one source's queue of scheduled backups.
pub(crate) struct BackupRunner {
    pub engine: Engine,
    pub db: Database,
}

impl BackupRunner {
    /// Counts a failure, and puts it in the space's log.
    fn report(&self, job: &Job, failure: &Failure<Error>) {
        self.engine.data.backup_runs.count(false);
        let cause = match failure {
            Failure::Error(error) => error.public_message(),
            other => other.to_string(),
        };
        let entry = Entry::new(Level::Error, "A scheduled backup has failed");
        let entry = entry.with("type", "backup").with("error", cause);
        let (engine, db) = (self.engine.clone(), self.db.clone());
        let id = job.space.clone().unwrap_or_default();
        tokio::spawn(async move {
            if let Ok(space) = space_by_id::load(&engine.control.spaces, &db, &id).await {
                engine.data.logs.record(&space, entry);
            }
        });
    }
}

impl Handler for BackupRunner {
    type Error = Error;

    async fn run(&self, job: &Job) -> Result<(), Error> {
        let engine = &self.engine;
        let space = space_by_id::of_job(&engine.control.spaces, &self.db, job).await?;
        let backups = SpaceBackups { engine: engine.clone(), space, actor: Actor::Superuser };
        Box::pin(backups.make(&Key::generate("@auto"), Origin::Scheduled)).await?;
        engine.data.backup_runs.count(true);
        Ok(())
    }

    fn is_permanent(&self, error: &Error) -> bool {
        matches!(error, Error::TooMany(_) | Error::Transfer(transfer::Error::Full(_)))
    }

    fn on_retry(&self, job: &Job, error: &Failure<Error>) {
        self.report(job, error);
        tracing::warn!(space = job.space.as_deref(), %error, "a scheduled backup failed, and will be tried again");
    }

    fn on_give_up(&self, job: &Job, error: &Failure<Error>) {
        self.report(job, error);
        tracing::error!(space = job.space.as_deref(), %error, "a scheduled backup was given up");
    }
}
