//! When a space is backed up, how many backups it keeps, and where.

use std::time::SystemTime;

use postern_model::definition::{Fault, Faults};
use postern_pg::db::{self, Connection};
use serde::{Deserialize, Serialize};
use serde_json::Number;

use super::S3;
use crate::cron::Expression;
use crate::tenant::SpaceId;

const DEFAULT_KEPT: u64 = 3;
const MAX_KEPT: u64 = 500;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct BackupSettings {
    cron: String,
    /// Kept as it was sent, since 0.1.0 stored any number.
    cron_max_keep: Number,
    pub s3: S3,
}

impl Default for BackupSettings {
    fn default() -> Self {
        Self { cron: String::new(), cron_max_keep: DEFAULT_KEPT.into(), s3: S3::default() }
    }
}

impl BackupSettings {
    /// The id of the cron job that makes the scheduled backups, as in PocketBase.
    pub const CRON_ID: &str = "__pbAutoBackup__";

    /// How many scheduled backups are kept.
    pub fn max_kept(&self) -> u64 {
        self.cron_max_keep.as_u64().unwrap_or(DEFAULT_KEPT).clamp(1, MAX_KEPT)
    }

    /// The faults of all but the bucket.
    pub(super) fn faults(&self) -> Faults {
        let mut faults = Faults::new();
        if self.cron.is_empty() {
            return faults;
        }
        if self.next_run().is_none() {
            let message = "Use a cron expression that matches some date, such as 0 3 * * *.";
            faults.add("cron", Fault::new("validation_invalid_cron", message));
        }
        let kept = self.cron_max_keep.as_u64().unwrap_or_default();
        faults.check("cronMaxKeep", Fault::unless_within(kept, 1, MAX_KEPT));
        faults
    }

    /// Makes the space's cron job agree with `cron`. An unchanged schedule keeps its next run.
    pub(super) async fn schedule(
        &self,
        connection: &mut Connection,
        space: &SpaceId,
    ) -> Result<(), db::Error> {
        const REMOVE: &str =
            "DELETE FROM postern.crons WHERE space_id = $1 AND id = $2 AND expression <> $3";
        const ADD: &str = "INSERT INTO postern.crons (space_id, id, expression, next_run)
            VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING";
        let next_run = self.next_run();
        let values: db::Params = &[&space.as_str(), &Self::CRON_ID, &self.cron, &next_run];
        connection.execute(REMOVE, &values[..3]).await?;
        if next_run.is_some() {
            connection.execute(ADD, values).await?;
        }
        Ok(())
    }

    fn next_run(&self) -> Option<SystemTime> {
        Expression::parse(&self.cron)?.next_after(SystemTime::now())
    }
}
