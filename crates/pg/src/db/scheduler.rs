//! Decides which statements share a [`Pipeline`], and which get a connection to themselves.
//!
//! A statement is pipelined only while many are running, and only if its kind has been quick and
//! its own text has not been slow. If it turns out to be slow, PostgreSQL cancels it, it is sent
//! again on a connection of its own, and its space is barred from pipelines for a multiple of the
//! time that it takes there. So no space can hold up another for long, or often.

use std::{
    pin::pin,
    sync::{
        Arc, Mutex, Weak,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use postern_resources::ablation::Mechanism;
use tokio::time::timeout;
use tokio_postgres::Row;

use super::{
    Connection, Error, Outage, Params, Scope, Share, StatementKind,
    lanes::PATIENCE,
    latency::{Latency, LatencyStats},
    pipeline::{MAX_WORK, Pipeline, STATEMENT_TIMEOUT, Slot},
    pool::Pool,
    sync::lock,
};

/// A statement is quick if its best time, including the round trip and the commit, is within this.
const QUICK: Duration = Duration::from_millis(1);

/// Pipelining starts when a quick statement finds this many others running.
const BUSY_THRESHOLD: u32 = 4;
/// Pipelining goes on for this many statements after the concurrency has dropped.
const BUSY_STATEMENTS: u32 = 64;

/// A statement that spends this long in a pipeline has either stalled it or suffered from a stall.
/// In both cases its space is better off outside pipelines.
const STALL: Duration = Duration::from_millis(100);

/// A space is barred from pipelines for this multiple of the time that its statement was stalled.
const BAR_FACTOR: u32 = 8;
const MAX_BAR: Duration = Duration::from_mins(1);

pub(super) struct Scheduler {
    /// The open pipelines, whose number the pool's size bounds.
    open: Mutex<Vec<Weak<Pipeline>>>,
    /// For each lane that tenants keep to, its last pipeline. The lock is held while the next is opened.
    by_lane: Box<[tokio::sync::Mutex<Weak<Pipeline>>]>,
    stats: LatencyStats,
    /// How many quick statements are running.
    running: AtomicU32,
    /// For how many more statements the node counts as busy.
    busy_for: AtomicU32,
}

/// A statement to run as a transaction of its own.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub scope: Option<&'a Arc<Scope>>,
    pub sql: &'a str,
    pub params: Params<'a>,
}

/// The latency statistics that apply to one statement.
struct Latencies<'a> {
    kind: Latency<'a>,
    /// Tracked beside the kind, because one tenant's table may be far larger than the others'.
    text: Latency<'a>,
}

/// Counts a quick statement while it runs.
struct RunningGuard<'a>(&'a AtomicU32);

impl Scheduler {
    pub(super) fn new(pool: &Pool) -> Self {
        let (open, running, busy_for) = Default::default();
        let by_lane = (0..pool.pipelines).map(|_| tokio::sync::Mutex::default()).collect();
        Self { open, by_lane, stats: LatencyStats::new(), running, busy_for }
    }

    pub(super) async fn query(
        &self,
        pool: &Arc<Pool>,
        share: &Share,
        kind: StatementKind,
        job: Job<'_>,
    ) -> Result<Vec<Row>, Error> {
        let latencies = Latencies { kind: self.stats.of(kind), text: self.stats.of(job.sql) };
        let may_pipeline = Mechanism::Pipelining.is_on()
            && !pool.connector.is_behind_pooler()
            && share.may_pipeline(STATEMENT_TIMEOUT)
            && job.scope.is_none_or(|scope| !scope.writes());
        let quick = latencies.expected_if_quick().filter(|_| may_pipeline);
        let running = quick.map(|work| (work, self.enter()));
        if let Some((work, (true, _))) = running
            && let Some(slot) = self.reserve(pool, share, work, job).await?
        {
            match run_pipelined(slot, &latencies, share, job).await {
                Ok(Some(rows)) => return Ok(rows),
                Ok(None) => {}
                Err(Error::TimedOut) => {
                    let again = run_alone(pool, &latencies, share, job);
                    return Box::pin(bar_during(share, again)).await;
                }
                Err(error) => return Err(error),
            }
        }
        // Boxed, so that the future of a pipelined request stays small.
        Box::pin(run_alone(pool, &latencies, share, job)).await
    }

    /// Counts a quick statement, and returns whether the node is busy enough to pipeline it. Being
    /// busy wears off slowly, because pipelined replies come in bursts, between which few
    /// statements are running.
    fn enter(&self) -> (bool, RunningGuard<'_>) {
        let is_busy = self.running.fetch_add(1, Relaxed) >= BUSY_THRESHOLD;
        let left =
            if is_busy { BUSY_STATEMENTS } else { self.busy_for.load(Relaxed).saturating_sub(1) };
        self.busy_for.store(left, Relaxed);
        (left > 0, RunningGuard(&self.running))
    }

    async fn reserve(
        &self,
        pool: &Arc<Pool>,
        share: &Share,
        work: Duration,
        job: Job<'_>,
    ) -> Result<Option<Slot>, Error> {
        if let Some(lane) = pool.pipeline_lane(share).filter(|_| job.scope.is_none()) {
            return self.reserve_at(lane, pool, share, work).await;
        }
        if let Some(slot) = self.reserve_in_open(pool, share, work) {
            return Ok(Some(slot));
        }
        let opening = async { Pipeline::open(pool, pool.acquire(Some(share)).await?, None).await };
        let pipeline = Box::pin(opening).await?;
        let (known, slot) = (Arc::downgrade(&pipeline), pipeline.try_reserve(work));
        lock(&self.open).push(known);
        Ok(slot)
    }

    /// Reserves a slot in the pipeline of one lane. Returns `None` if the statement should run alone.
    async fn reserve_at(
        &self,
        lane: usize,
        pool: &Arc<Pool>,
        share: &Share,
        work: Duration,
    ) -> Result<Option<Slot>, Error> {
        let Some(last) = self.by_lane.get(lane) else { return Ok(None) };
        let mut last = match last.try_lock() {
            Ok(last) => last,
            Err(_) => match Box::pin(timeout(PATIENCE, last.lock())).await {
                Ok(last) => last,
                Err(_) => return Ok(None),
            },
        };
        if let Some(pipeline) = last.upgrade().filter(|it| !it.is_closing()) {
            return Ok(pipeline.try_reserve(work));
        }
        if !pool.has_room_for(share) {
            return Ok(None);
        }
        let opening =
            async { Pipeline::open(pool, pool.acquire(Some(share)).await?, Some(lane)).await };
        let pipeline = Box::pin(opening).await?;
        *last = Arc::downgrade(&pipeline);
        Ok(pipeline.try_reserve(work))
    }

    /// Reserves a slot in an open pipeline. Returns `None` if a new pipeline should be opened.
    fn reserve_in_open(&self, pool: &Pool, share: &Share, work: Duration) -> Option<Slot> {
        let mut open = lock(&self.open);
        open.retain(|pipeline| pipeline.strong_count() > 0);
        if open.len() < pool.pipelines && pool.has_room_for(share) {
            return None;
        }
        open.iter().find_map(|pipeline| pipeline.upgrade()?.try_reserve(work))
    }
}

impl Latencies<'_> {
    /// The statement's expected duration, or `None` unless it is known to be quick.
    fn expected_if_quick(&self) -> Option<Duration> {
        let is_slow_here = self.text.best().is_some_and(|best| best > MAX_WORK);
        self.kind.best().filter(|best| *best <= QUICK && !is_slow_here)
    }
}

/// Runs a statement in its slot. `None` or a timeout means that it had no effect.
async fn run_pipelined(
    slot: Slot,
    latencies: &Latencies<'_>,
    share: &Share,
    job: Job<'_>,
) -> Result<Option<Vec<Row>>, Error> {
    let started = Instant::now();
    let result = slot.query(job.scope.map(AsRef::as_ref), job.sql, job.params).await;
    let (took, is_cancelled) = (started.elapsed(), matches!(result, Err(Error::TimedOut)));
    if is_cancelled || took > STALL {
        bar(share, took);
        latencies.text.forget();
        latencies.text.record(started, took);
    }
    result.inspect(|_| latencies.kind.record(started, took))
}

/// Keeps a space out of pipelines while a statement that has stalled one runs again, and afterwards
/// in proportion to how long that took.
async fn bar_during<T>(share: &Share, work: impl Future<Output = T>) -> T {
    let (started, mut work) = (Instant::now(), pin!(work));
    loop {
        if let Ok(output) = timeout(STALL, &mut work).await {
            return output;
        }
        bar(share, started.elapsed());
    }
}

fn bar(share: &Share, stalled_for: Duration) {
    share.bar_from_pipelines((stalled_for * BAR_FACTOR).min(MAX_BAR));
}

async fn run_alone(
    pool: &Arc<Pool>,
    latencies: &Latencies<'_>,
    share: &Share,
    job: Job<'_>,
) -> Result<Vec<Row>, Error> {
    loop {
        let mut connection = Connection::take(pool, pool.acquire(Some(share)).await?).await?;
        let started = Instant::now();
        let result = match job.scope {
            Some(scope) => Box::pin(connection.query_in(scope, job.sql, job.params)).await,
            None => connection.query(job.sql, job.params).await,
        };
        let rows = match result {
            // It had no effect. The space now counts as slow, so it gets a connection that it can keep.
            Err(Error::Unavailable(Outage::Preempted)) => continue,
            result => result?,
        };
        let took = started.elapsed();
        latencies.kind.record(started, took);
        latencies.text.record(started, took);
        return Ok(rows);
    }
}

impl Drop for RunningGuard<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}
