//! A pipeline: one connection that several requests use at once, each for one quick statement.
//!
//! Statements are sent without waiting for earlier replies, and each is a transaction of its own.
//! PostgreSQL then runs them back to back without sleeping in between, which takes less than half
//! the CPU time.

use std::{
    future::poll_fn,
    pin::pin,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use postern_resources::fair;
use tokio::time::timeout;
use tokio_postgres::{Client, Row, error::SqlState};

use super::{
    Error, Outage, Params, Scope,
    connection::{DEADLINE_MARGIN, release},
    direct,
    lanes::Wish,
    pool::{Pool, RawConnection},
    query::{BEGIN, Step},
    script,
    share::Permit,
    statements::{PreparedStatements, SLOW},
    sync::lock,
};

/// The statement timeout in a pipeline, which bounds how long one statement can hold up the next.
pub(super) const STATEMENT_TIMEOUT: Duration = Duration::from_millis(25);

/// The most statements in flight in one pipeline.
const MAX_SLOTS: u32 = 32;

/// The most estimated work in flight in one pipeline, including the statement that wants to join.
pub(super) const MAX_WORK: Duration = Duration::from_millis(8);

/// A pipeline that has gone this long without a reply may be held up by a slow statement, so no
/// other is put behind it.
const MAX_SILENCE: Duration = Duration::from_millis(10);

/// A pipeline accepts no more after this many statements, so that its connection returns to the
/// pool for others to use.
const MAX_ACCEPTED: u32 = 512;

/// A shared connection. It lives as long as any of its [`Slot`]s, and counts against the share of
/// the space that opened it.
pub(super) struct Pipeline {
    /// `None` only during `drop`.
    raw: Option<RawConnection>,
    pool: Arc<Pool>,
    /// The pipeline's place in the pool. `None` only during `drop`.
    place: Option<fair::Slot>,
    statements: Mutex<PreparedStatements>,
    load: Mutex<Load>,
    /// Held while a script is sent, so that the statements of two scripts never interleave.
    sending: Mutex<()>,
}

/// What a pipeline has in flight. An abandoned statement is never subtracted, because it may still
/// be running.
struct Load {
    slots: u32,
    work: Duration,
    /// How many statements the pipeline has accepted since it was opened.
    accepted: u32,
    /// When the pipeline was opened, or last had a reply.
    progressed: Instant,
}

/// A reservation to send one statement in a pipeline.
pub(super) struct Slot {
    pipeline: Arc<Pipeline>,
    work: Duration,
}

impl Pipeline {
    pub(super) async fn open(
        pool: &Arc<Pool>,
        permit: Permit,
        lane: Option<usize>,
    ) -> Result<Arc<Self>, Error> {
        let mut raw = pool.take_at(&permit, lane.map(|lane| Wish { lane, tenant: None })).await?;
        if raw.session.statement_timeout != Some(STATEMENT_TIMEOUT)
            && let Err(error) = set_pipeline_timeout(&mut raw).await
        {
            raw.discard();
            return Err(error);
        }
        let statements = Mutex::new(std::mem::take(&mut raw.session.statements));
        let load = Load { slots: 0, work: Duration::ZERO, accepted: 0, progressed: Instant::now() };
        permit.slot.mark_shared();
        let (raw, pool, place) = (Some(raw), pool.clone(), Some(permit.slot));
        let (load, sending) = (Mutex::new(load), Mutex::default());
        Ok(Arc::new(Self { raw, pool, place, statements, load, sending }))
    }

    /// Whether it takes no more statements, and so is about to free its connection.
    pub(super) fn is_closing(&self) -> bool {
        lock(&self.load).accepted >= MAX_ACCEPTED
    }

    /// Reserves a slot for a statement that is expected to take `work`, unless the pipeline is
    /// full or held up.
    pub(super) fn try_reserve(self: Arc<Self>, work: Duration) -> Option<Slot> {
        let mut load = lock(&self.load);
        if !load.has_room_for(work) || !self.pool.is_current(self.raw.as_ref()?) {
            return None;
        }
        load.slots += 1;
        load.work += work;
        load.accepted += 1;
        drop(load);
        Some(Slot { pipeline: self, work })
    }

    async fn send(
        &self,
        client: &Client,
        sql: &str,
        params: Params<'_>,
    ) -> Result<RowsUnlessStale, Error> {
        let known = lock(&self.statements).get(sql);
        let statement = if let Some(statement) = known {
            statement
        } else {
            let statement = Box::pin(client.prepare(sql)).await?;
            lock(&self.statements).insert(sql, statement.clone());
            statement
        };
        let started = Instant::now();
        let rows = client.query(&statement, params).await;
        // The elapsed time is mostly spent behind earlier statements, so it is capped. Only a
        // cancellation shows that this statement itself was slow.
        let is_cancelled =
            rows.as_ref().is_err_and(|it| it.code() == Some(&SqlState::QUERY_CANCELED));
        let took = if is_cancelled { SLOW } else { started.elapsed().min(MAX_WORK) };
        lock(&self.statements).record(sql, took);
        match rows {
            Err(error) if direct::may_be_stale(&error) => {
                lock(&self.statements).remove(sql);
                Ok(None)
            }
            rows => Ok(Some(rows?)),
        }
    }

    /// Sends a whole transaction at once. Preparing a statement takes a round trip inside it, so a
    /// script that needs that is left to a connection of its own.
    async fn send_script(
        &self,
        client: &Client,
        steps: &[Step<'_>],
    ) -> Result<RowsUnlessStale, Error> {
        let prepared = script::prepared(&mut lock(&self.statements), steps);
        let Some(prepared) = prepared else { return Ok(None) };
        let mut sent = pin!(script::send(client, steps, &prepared));
        let results = poll_fn(|context| {
            let _sending = lock(&self.sending);
            sent.as_mut().poll(context)
        })
        .await;
        if results.last().is_none_or(Result::is_err) {
            // The transaction has not ended. A slot that is never freed has it rolled back later.
            let mut load = lock(&self.load);
            (load.slots, load.accepted) = (load.slots + 1, MAX_ACCEPTED);
        }
        let (step, error) = match script::returned_rows(steps, results) {
            Ok(rows) => return Ok(Some(rows)),
            Err(failure) => failure,
        };
        match error.code() {
            Some(code) if script::may_be_stale(code) => lock(&self.statements).remove(step.sql),
            Some(code) if *code == SqlState::IN_FAILED_SQL_TRANSACTION => {}
            _ => return Err(error.into()),
        }
        Ok(None)
    }
}

impl Load {
    fn has_room_for(&self, work: Duration) -> bool {
        self.slots < MAX_SLOTS
            && self.work + work <= MAX_WORK
            && self.accepted < MAX_ACCEPTED
            && (self.slots == 0 || self.progressed.elapsed() < MAX_SILENCE)
    }
}

async fn set_pipeline_timeout(raw: &mut RawConnection) -> Result<(), Error> {
    let set =
        direct::set_timeout(&raw.client, &mut raw.session.statement_timeout, STATEMENT_TIMEOUT);
    Ok(timeout(DEADLINE_MARGIN, set)
        .await
        .map_err(|_| Error::Unavailable(Outage::Unresponsive))??)
}

/// The rows, or `None` if the statement had no effect and must run on a connection of its own, as
/// when its prepared form was stale.
type RowsUnlessStale = Option<Vec<Row>>;

impl Slot {
    pub(super) async fn query(
        self,
        scope: Option<&Scope>,
        sql: &str,
        params: Params<'_>,
    ) -> Result<RowsUnlessStale, Error> {
        let pipeline = &*self.pipeline;
        let raw = pipeline.raw.as_ref().ok_or(Error::Unavailable(Outage::Closed))?;
        // The statement timeout does not cover the commit, which may wait for a disk or a standby.
        let deadline = pipeline.pool.limits.statement + DEADLINE_MARGIN;
        let work = async {
            let Some(scope) = scope else { return pipeline.send(&raw.client, sql, params).await };
            let steps = scope.script(Some(BEGIN), sql, params);
            Box::pin(pipeline.send_script(&raw.client, &steps)).await
        };
        let result = timeout(deadline, work).await;
        let result = result.unwrap_or(Err(Error::Unavailable(Outage::Unresponsive)));
        let mut load = lock(&pipeline.load);
        // After a timeout, the statements still in flight may be as slow as this one was.
        if matches!(result, Err(Error::Unavailable(_) | Error::TimedOut)) {
            load.accepted = MAX_ACCEPTED;
        }
        if !matches!(result, Err(Error::Unavailable(_))) {
            (load.slots, load.work) = (load.slots - 1, load.work.saturating_sub(self.work));
            load.progressed = Instant::now();
        }
        result
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        let Some(mut raw) = self.raw.take() else { return };
        raw.session.statements = std::mem::take(&mut lock(&self.statements));
        release(raw, lock(&self.load).slots == 0, &self.pool, self.place.take());
    }
}
