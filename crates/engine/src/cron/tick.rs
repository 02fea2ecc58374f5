//! Queues the runs that have fallen due.

use std::time::{Duration, SystemTime};

use postern_control::cron::Expression;
use postern_control::settings::BackupSettings;
use postern_control::tenant::Source;
use postern_pg::db::{Connection, Error, Row};
use postern_pg::jobs::{Queue, Schedule};

/// A job's payload is the cron job's id. The job is deleted just before its script starts, so only
/// a run that has not started is tried again.
pub(crate) const QUEUE: Queue = Queue {
    kind: "cron",
    concurrency: 16,
    concurrency_per_space: 4,
    // Longer than a script may take, with the wait for its worker.
    timeout: Duration::from_mins(6),
    max_attempts: 5,
    first_retry: Duration::from_secs(1),
};

/// The runs of the cron job that the setting `backups.cron` makes.
pub(crate) const BACKUP_QUEUE: Queue = Queue {
    kind: "backup",
    concurrency: 2,
    concurrency_per_space: 1,
    timeout: Duration::from_hours(2),
    max_attempts: 5,
    first_retry: Duration::from_mins(1),
};

pub(crate) const TICK: Schedule = Schedule {
    name: "tick_crons",
    every: Duration::from_secs(1),
    timeout: Duration::from_mins(1),
    warning: "the cron jobs that are due could not be queued",
};

const BATCH: usize = 200;

pub(super) fn queue_of(id: &str) -> &'static Queue {
    if id == BackupSettings::CRON_ID { &BACKUP_QUEUE } else { &QUEUE }
}

pub(crate) async fn tick(source: &Source) -> Result<(), Error> {
    const ANY_DUE: &str = "SELECT FROM postern.crons WHERE next_run <= now() LIMIT 1";
    let mut connection = source.db.get().await?;
    while connection.query_opt(ANY_DUE, &[]).await?.is_some() {
        let count = queue_due(&mut connection).await?;
        source.new_jobs.notify_one();
        if count < BATCH {
            break;
        }
    }
    Ok(())
}

/// Runs that were missed while no node was up become one run. So do a run and an earlier one that
/// is still waiting for a slot, which bounds the queue. A space that is being moved has its
/// runs in its new source.
async fn queue_due(connection: &mut Connection) -> Result<usize, Error> {
    const DUE: &str = "SELECT c.space_id, c.id, c.expression, now()
        FROM postern.crons c JOIN postern.spaces s ON s.id = c.space_id
        WHERE next_run <= now() AND c.space_id NOT IN (SELECT space_id FROM postern.fences)
        ORDER BY next_run LIMIT $1
        FOR UPDATE OF c SKIP LOCKED FOR KEY SHARE OF s SKIP LOCKED";
    const ADVANCE: &str = "WITH advanced AS (
            UPDATE postern.crons c SET next_run = due.next_run
            FROM unnest($1::text[], $2::text[], $3::timestamptz[], $4::text[])
                AS due(space_id, id, next_run, kind)
            WHERE (c.space_id, c.id) = (due.space_id, due.id)
            RETURNING due.kind, due.space_id, due.id
        ) INSERT INTO postern.jobs (kind, space_id, payload)
        SELECT kind, runner.id, advanced.id
        FROM advanced, postern.runners_of_cron(advanced.space_id, advanced.id) AS runner(id) WHERE NOT EXISTS (
            SELECT FROM postern.jobs j
            WHERE (j.kind, j.space_id, j.payload) = (advanced.kind, runner.id, advanced.id)
              AND j.attempts = 0)";
    connection.begin().await?;
    let rows = connection.query(DUE, &[&i64::try_from(BATCH).unwrap_or_default()]).await?;
    let (spaces, ids, next_runs): (Vec<_>, Vec<_>, Vec<_>) =
        rows.iter().map(advanced).collect::<Result<_, _>>()?;
    let kinds: Vec<_> = ids.iter().map(|id| queue_of(id).kind).collect();
    connection.execute(ADVANCE, &[&spaces, &ids, &next_runs, &kinds]).await?;
    connection.commit().await?;
    Ok(rows.len())
}

/// The space and the id of a due cron job, and when it is next due.
fn advanced(row: &Row) -> Result<(&str, &str, Option<SystemTime>), Error> {
    let (expression, now) = (Expression::parse(row.try_get(2)?), row.try_get(3)?);
    Ok((row.try_get(0)?, row.try_get(1)?, expression.and_then(|it| it.next_after(now))))
}
