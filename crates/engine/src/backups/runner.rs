//! Makes the backups that the setting `backups.cron` asks for.

use postern_pg::db::Database;
use postern_pg::jobs::{Failure, Handler, Job};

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

impl Handler for BackupRunner {
    type Error = Error;

    async fn run(&self, job: &Job) -> Result<(), Error> {
        let engine = &self.engine;
        let space = space_by_id::of_job(&engine.control.spaces, &self.db, job).await?;
        let backups = SpaceBackups { engine: engine.clone(), space, may_set_hooks: false };
        match Box::pin(backups.make(&Key::generate("@auto"), Origin::Scheduled)).await {
            Ok(()) => {
                engine.data.backup_runs.count(true);
                Ok(())
            }
            Err(error) => {
                let entry = Entry::new(Level::Error, "A scheduled backup has failed")
                    .with("type", "backup");
                engine
                    .data
                    .logs
                    .record(&backups.space, entry.with("error", error.public_message()));
                Err(error)
            }
        }
    }

    fn is_permanent(&self, error: &Error) -> bool {
        matches!(error, Error::TooMany(_) | Error::Transfer(transfer::Error::Full(_)))
    }

    fn on_retry(&self, job: &Job, error: &Failure<Error>) {
        self.engine.data.backup_runs.count(false);
        tracing::warn!(space = job.space.as_deref(), %error, "a scheduled backup failed, and will be tried again");
    }

    fn on_give_up(&self, job: &Job, error: &Failure<Error>) {
        self.engine.data.backup_runs.count(false);
        tracing::error!(space = job.space.as_deref(), %error, "a scheduled backup was given up");
    }
}
