//! Jobs that run once: how they are added, handled, retried and removed.

use std::fmt::Display;
use std::time::Duration;

use super::attempt::{self, Failure};
use crate::db::{Connection, Database, Error};

const BACKOFF_FACTOR: u32 = 3;
const MAX_BACKOFF: Duration = Duration::from_hours(24);

/// The limits and the retry policy of one kind of job.
#[derive(Debug, Clone, Copy)]
pub struct Queue {
    /// Stored with each job, so it must not change between releases.
    pub kind: &'static str,
    /// How many jobs a runner runs at once.
    pub concurrency: usize,
    /// How many of them may belong to one space. Jobs without a space count as one space.
    pub concurrency_per_space: usize,
    /// An attempt is cancelled after this long. Its lease lasts 30 seconds longer.
    pub timeout: Duration,
    pub max_attempts: u32,
    /// The wait after the first failure. Each later wait is three times as long, up to a day.
    pub first_retry: Duration,
}

/// A job that this node has claimed.
#[derive(Debug)]
pub struct Job {
    pub id: i64,
    /// The id of the space that the job belongs to.
    pub space: Option<String>,
    pub payload: String,
    /// The number of this attempt, counted from 1.
    pub attempt: u32,
}

impl Job {
    /// Deletes the job now, so that what its handler does next happens at most once. Returns
    /// `false`, and does nothing, if the job has since been claimed again or deleted.
    pub async fn consume(&self, connection: &mut Connection) -> Result<bool, Error> {
        const SQL: &str = "DELETE FROM postern.jobs WHERE id = $1 AND attempts = $2";
        Ok(connection.execute(SQL, &[&self.id, &self.attempt.cast_signed()]).await? == 1)
    }
}

/// Runs the jobs of one queue.
pub trait Handler: Send + Sync + 'static {
    type Error: Display + Send;

    /// Makes one attempt. It may be cancelled at any `await`, and it is repeated if the node dies
    /// before the success is recorded.
    fn run(&self, job: &Job) -> impl Future<Output = Result<(), Self::Error>> + Send;

    /// Whether another attempt would be pointless.
    fn is_permanent(&self, _error: &Self::Error) -> bool {
        false
    }

    /// Reports a failed attempt that will be retried.
    fn on_retry(&self, job: &Job, failure: &Failure<Self::Error>);

    /// Reports a job that is about to be deleted without having succeeded.
    fn on_give_up(&self, job: &Job, failure: &Failure<Self::Error>);
}

/// Adds a job, as part of the connection's transaction if one is open. Deleting the space deletes
/// the job. Wake the [`Runner`](super::Runner) after the commit, or the job waits for a poll.
pub async fn enqueue(
    connection: &mut Connection,
    queue: &Queue,
    space: Option<&str>,
    payload: &str,
) -> Result<(), Error> {
    enqueue_after(connection, queue, space, payload, Duration::ZERO).await
}

/// As [`enqueue`], for a job that falls due after `delay`.
pub async fn enqueue_after(
    connection: &mut Connection,
    queue: &Queue,
    space: Option<&str>,
    payload: &str,
    delay: Duration,
) -> Result<(), Error> {
    const SQL: &str = "INSERT INTO postern.jobs (kind, space_id, payload, due)
        VALUES ($1, $2, $3, now() + make_interval(secs => $4))";
    connection.execute(SQL, &[&queue.kind, &space, &payload, &delay.as_secs_f64()]).await.map(drop)
}

impl Queue {
    /// Makes one attempt at a claimed job, and then deletes or postpones the job.
    pub(super) async fn process(
        &self,
        db: &Database,
        handler: &impl Handler,
        job: &Job,
    ) -> Result<(), Error> {
        match self.attempt(handler, job).await {
            Some(backoff) => postpone(&mut db.get().await?, job, backoff).await,
            None => delete(&mut db.get().await?, job).await,
        }
    }

    /// Returns the wait before the next attempt, if there is to be one.
    async fn attempt(&self, handler: &impl Handler, job: &Job) -> Option<Duration> {
        // Without this check, a job that kills its node would be claimed for ever.
        let failure = if job.attempt > self.max_attempts {
            Failure::LeaseExpired
        } else {
            attempt::run(self.timeout, handler.run(job)).await.err()?
        };
        let is_permanent = matches!(&failure, Failure::Error(error) if handler.is_permanent(error));
        if is_permanent || job.attempt >= self.max_attempts {
            handler.on_give_up(job, &failure);
            return None;
        }
        handler.on_retry(job, &failure);
        let factor = BACKOFF_FACTOR.saturating_pow(job.attempt.saturating_sub(1));
        Some(self.first_retry.saturating_mul(factor).min(MAX_BACKOFF))
    }
}

/// Does nothing if the job has been claimed again, as that would cut the new lease short.
async fn postpone(connection: &mut Connection, job: &Job, by: Duration) -> Result<(), Error> {
    const SQL: &str = "UPDATE postern.jobs SET due = now() + make_interval(secs => $3)
        WHERE id = $1 AND attempts = $2";
    let attempt = job.attempt.cast_signed();
    connection.execute(SQL, &[&job.id, &attempt, &by.as_secs_f64()]).await.map(drop)
}

async fn delete(connection: &mut Connection, job: &Job) -> Result<(), Error> {
    connection.execute("DELETE FROM postern.jobs WHERE id = $1", &[&job.id]).await.map(drop)
}
