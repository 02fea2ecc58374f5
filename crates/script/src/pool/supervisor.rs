//! Waits for a worker's frames, and meanwhile holds it to the limits on time and memory.

use std::sync::Arc;
use std::time::Duration;

use nix::sys::signal::Signal;
use postern_resources::fair::Slot;
use postern_resources::memory::Reservation;
use tokio::time::{Instant, timeout, timeout_at};

use super::idle::Worker;
use super::shared::Pool;
use crate::frame::Frame;
use crate::limits::{MAX_RESTING_BYTES, RUN_BYTES};
use crate::{Error, Limit, Limits};

/// A worker is measured whenever the gateway has waited for it this long in all. It computes only
/// while the gateway waits, so a short run costs no measurement.
const MEASURE_EVERY: Duration = Duration::from_millis(10);
/// A run that has used this much processor time takes turns with the other long ones.
const LONG_RUN: Duration = Duration::from_millis(100);

pub(super) struct Supervisor {
    pool: Arc<Pool>,
    pub slot: Arc<Slot>,
    pub limits: Limits,
    pub deadline: Instant,
    spent: Spent,
    /// For large frames from the worker.
    frames: Reservation,
}

/// What the outermost run has used.
#[derive(Default)]
struct Spent {
    calls: u32,
    /// The worker's processor time at the run's first measurement.
    start: Option<Duration>,
    processor: Duration,
}

impl Supervisor {
    pub(super) fn new(pool: Arc<Pool>, slot: Slot, limits: Limits, worker: &Worker) -> Self {
        let (deadline, frames) = (Instant::now() + limits.wall, worker.account.empty());
        Self { pool, slot: Arc::new(slot), limits, deadline, spent: Spent::default(), frames }
    }

    pub(super) fn begin_run(&mut self) {
        self.spent = Spent::default();
    }

    pub(super) fn count_call(&mut self) -> Result<(), Limit> {
        self.spent.calls += 1;
        (self.spent.calls <= self.limits.calls).then_some(()).ok_or(Limit::Calls(self.limits.calls))
    }

    /// Sends a frame, and returns the one that the worker sends back.
    pub(super) async fn exchange(
        &mut self,
        worker: &mut Worker,
        frame: Vec<u8>,
    ) -> Result<Frame, Error> {
        let sent = timeout_at(self.deadline, worker.process.send(&frame)).await;
        sent.or(Err(Limit::Wall(self.limits.wall)))??;
        drop(frame);
        loop {
            let _turn = self.take_turn(worker).await?;
            let began = Instant::now();
            if began >= self.deadline {
                return Err(Limit::Wall(self.limits.wall).into());
            }
            let received = timeout(MEASURE_EVERY, worker.process.receive(&mut self.frames)).await;
            let received = received.ok().transpose()?;
            worker.unmeasured += began.elapsed();
            if worker.unmeasured >= MEASURE_EVERY {
                self.measure(worker)?;
            }
            if let Some(frame) = received {
                return Ok(frame);
            }
        }
    }

    fn measure(&mut self, worker: &mut Worker) -> Result<(), Error> {
        let usage = worker.process.usage()?;
        worker.unmeasured = Duration::ZERO;
        let start = *self.spent.start.get_or_insert(usage.processor);
        self.spent.processor = usage.processor.saturating_sub(start);
        if self.spent.processor > self.limits.processor {
            return Err(Limit::Processor(self.limits.processor).into());
        }
        if usage.bytes > MAX_RESTING_BYTES + RUN_BYTES {
            return Err(Limit::Memory.into());
        }
        if self.slot.is_preempted() {
            return Err(Error::Busy);
        }
        self.pool.resize(&mut worker.memory, usage.bytes)
    }

    /// Keeps a long run's process stopped until it is the space's turn to compute.
    async fn take_turn(&self, worker: &Worker) -> Result<Option<Slot>, Error> {
        if self.spent.processor < LONG_RUN {
            return Ok(None);
        }
        let (processors, tenant) = (&self.pool.processors, self.slot.tenant().into());
        if let Some(turn) = processors.try_acquire(tenant) {
            return Ok(Some(turn));
        }
        worker.process.signal(Signal::SIGSTOP);
        let turn = processors.acquire(tenant, self.deadline - Instant::now()).await;
        worker.process.signal(Signal::SIGCONT);
        Ok(Some(turn.or(Err(Limit::Wall(self.limits.wall)))?))
    }
}
