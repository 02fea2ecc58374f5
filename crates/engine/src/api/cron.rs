//! A dialect's access to the space's cron jobs.

use postern_pg::db;

use super::SpaceApi;
use crate::cron::{self, CronJob};

impl SpaceApi {
    pub async fn cron_jobs(&self) -> Result<Vec<CronJob>, db::Error> {
        cron::all(self.unrecorded().1).await
    }

    /// Queues a run of a cron job, and does not wait for it.
    pub async fn run_cron_job(&self, id: &str) -> Result<(), cron::Error> {
        cron::run_now(self.unrecorded().1, id).await
    }
}
