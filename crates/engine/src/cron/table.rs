//! The rows of `postern.crons`.
//!
//! The cron jobs that a pooled project's files register belong to its own space, and run in each of
//! the others. A space's own row takes the place of the project's with the same id.

use std::time::SystemTime;

use postern_control::cron::Expression;
use postern_control::settings::BackupSettings;
use postern_control::tenant::{Cron, Space, SpaceId};
use postern_pg::db::{self, Connection, Params};
use serde::Serialize;

use super::tick::queue_of;

const MAX_CRONS: i64 = 100;
const MAX_ID_BYTES: usize = 255;
const MAX_HANDLER_BYTES: usize = 64 << 10;
/// How many runs of one space may be waiting before it can ask for no more.
const MAX_WAITING: i64 = 200;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error("there is no such cron job")]
    NotFound,
    #[error("too many runs of this space's cron jobs are waiting")]
    Backlog,
    #[error(transparent)]
    Database(#[from] db::Error),
}

#[derive(Serialize)]
pub struct CronJob {
    id: String,
    expression: String,
}

/// What a run needs to know of its cron job.
pub(crate) struct Runnable {
    /// The handler's source, unless the files register it.
    pub handler: Option<String>,
    /// The version of the hooks that the cron job belongs to.
    pub version: String,
}

/// Makes `crons` the only cron jobs of the space's hooks, in the transaction that stores its hooks.
pub(crate) async fn replace(
    connection: &mut Connection,
    space: &SpaceId,
    crons: &[Cron],
) -> Result<(), Error> {
    const SQL: &str =
        "DELETE FROM postern.crons WHERE space_id IN (SELECT * FROM postern.spaces_of($1))
        AND id <> $3 AND (space_id <> $1 OR id <> ALL ($2))";
    crons.iter().try_for_each(|cron| check_id(&cron.id))?;
    let ids: Vec<_> = crons.iter().map(|cron| cron.id.as_str()).collect();
    connection.execute(SQL, &[&space.as_str(), &ids, &BackupSettings::CRON_ID]).await?;
    for cron in crons {
        add(connection, space, cron, None).await?;
    }
    Ok(())
}

/// Adds a cron job, or replaces the one with its id. If the expression stays the same, so does the
/// time of the next run, which is thus neither skipped nor repeated.
pub(crate) async fn add(
    connection: &mut Connection,
    space: &SpaceId,
    Cron { id, expression }: &Cron,
    handler: Option<&str>,
) -> Result<(), Error> {
    const OTHERS: &str = "SELECT count(*), clock_timestamp() FROM postern.crons WHERE space_id = $1 AND id NOT IN ($2, $3)";
    const UPSERT: &str =
        "INSERT INTO postern.crons AS c (space_id, id, expression, handler, next_run)
        VALUES ($1, $2, $3, $4, $5) ON CONFLICT (space_id, id) DO UPDATE
        SET expression = $3, handler = $4,
            next_run = CASE WHEN c.expression = $3 THEN c.next_run ELSE $5 END";
    check_id(id)?;
    let invalid = |problem: String| Error::Invalid(format!("the cron job {id:?} {problem}"));
    if id == BackupSettings::CRON_ID {
        return Err(invalid("belongs to the setting backups.cron".to_owned()));
    }
    let parsed = Expression::parse(expression);
    let parsed = parsed.ok_or_else(|| invalid("has no valid cron expression".to_owned()))?;
    if handler.is_some_and(|it| it.len() > MAX_HANDLER_BYTES || it.contains('\0')) {
        let most = MAX_HANDLER_BYTES >> 10;
        return Err(invalid(format!("needs a handler of at most {most} kB, with no NUL")));
    }
    let row =
        connection.query_one(OTHERS, &[&space.as_str(), id, &BackupSettings::CRON_ID]).await?;
    let (others, now) = count_and_time(&row)?;
    if others >= MAX_CRONS {
        return Err(invalid(format!("is one more than the {MAX_CRONS} that a space may have")));
    }
    let values: Params = &[&space.as_str(), id, expression, &handler, &parsed.next_after(now)];
    Ok(connection.execute(UPSERT, values).await.map(drop)?)
}

fn count_and_time(row: &db::Row) -> Result<(i64, SystemTime), db::Error> {
    Ok((row.try_get(0)?, row.try_get(1)?))
}

pub(crate) async fn remove(
    connection: &mut Connection,
    space: &SpaceId,
    id: &str,
) -> Result<(), Error> {
    // A row that never runs hides the project's.
    const SQL: &str = "WITH inherited AS (
            SELECT FROM postern.crons_of_project($1) WHERE id = $2
        ), removed AS (
            DELETE FROM postern.crons WHERE space_id = $1 AND id = $2 AND NOT EXISTS (SELECT FROM inherited)
        ) INSERT INTO postern.crons (space_id, id, expression) SELECT $1, $2, '' FROM inherited
          ON CONFLICT (space_id, id) DO UPDATE SET expression = '', handler = NULL, next_run = NULL";
    if check_id(id).is_ok() && id != BackupSettings::CRON_ID {
        connection.execute(SQL, &[&space.as_str(), &id]).await?;
    }
    Ok(())
}

/// The space's cron jobs, by id.
pub(crate) async fn all(space: &Space) -> Result<Vec<CronJob>, db::Error> {
    const SQL: &str = "SELECT id, expression FROM postern.crons_of($1) ORDER BY id";
    let rows = space.connection().await?.query(SQL, &[&space.id.as_str()]).await?;
    rows.iter()
        .map(|row| Ok(CronJob { id: row.try_get(0)?, expression: row.try_get(1)? }))
        .collect()
}

pub(crate) async fn find(space: &Space, id: &str) -> Result<Option<Runnable>, db::Error> {
    const SQL: &str = "SELECT c.handler, h.version
        FROM postern.crons_of($1) c JOIN postern.hooks h ON h.space_id = $3 AND h.is_current
        WHERE c.id = $2";
    let values: Params = &[&space.id.as_str(), &id, &space.owner().id.as_str()];
    let row = space.connection().await?.query_opt(SQL, values).await?;
    row.map(|row| Ok(Runnable { handler: row.try_get(0)?, version: row.try_get(1)? })).transpose()
}

/// Queues a run besides those that the expression gives.
pub(crate) async fn run_now(space: &Space, id: &str) -> Result<(), Error> {
    const WAITING: &str = "SELECT
            (SELECT count(*) FROM postern.jobs WHERE space_id = $1 AND kind = $3) >= $4
        FROM postern.crons_of($1) WHERE id = $2";
    check_id(id).map_err(|_| Error::NotFound)?;
    let mut connection = space.connection().await?;
    let values: Params = &[&space.id.as_str(), &id, &queue_of(id).kind, &MAX_WAITING];
    let row = connection.query_opt(WAITING, values).await?.ok_or(Error::NotFound)?;
    if row.try_get(0).map_err(db::Error::from)? {
        return Err(Error::Backlog);
    }
    postern_pg::jobs::enqueue(&mut connection, queue_of(id), Some(space.id.as_str()), id).await?;
    space.source.new_jobs.notify_one();
    Ok(())
}

fn check_id(id: &str) -> Result<(), Error> {
    if (1..=MAX_ID_BYTES).contains(&id.len()) && !id.contains(char::is_control) {
        return Ok(());
    }
    let rule = format!("1 to {MAX_ID_BYTES} bytes, and no control character");
    Err(Error::Invalid(format!("the id of a cron job must have {rule}")))
}
