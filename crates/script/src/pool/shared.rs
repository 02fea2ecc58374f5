//! What all the sessions of a node share.

use std::num::NonZero;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::thread;
use std::time::Duration;

use postern_resources::fair::{self, FairQueue, Slot, Tenant, TenantId};
use postern_resources::memory::{MemoryBudget, Reservation};
use tokio::time::timeout;

use super::idle::{Idle, Worker};
use super::spawner::{NEW_PROCESS_BYTES, Spawner};
use super::store::Stores;
use crate::{Error, Script};

/// A worker is taken for as long as its script waits for the database or the network, so there are
/// many more than processors.
const SLOTS: fair::Limits =
    fair::Limits { slots: 40, reserved: 4, waiters: 4096, reserved_backlog: 8 };
const SLOTS_PER_SPACE: usize = 16;
const WAITERS_PER_SPACE: usize = 1024;
const MAX_WAIT: Duration = Duration::from_secs(10);
/// How long a run waits for one of its space's runs to end, before it takes one more worker.
const REUSE_WAIT: Duration = Duration::from_millis(5);
/// Idle workers may hold one part in this many of the memory budget.
const IDLE_SHARE: usize = 4;

pub(super) struct Pool {
    slots: FairQueue,
    /// Keeps a space's short runs on few workers. Each process has its code at other addresses, so
    /// a run takes five times as long when 16 workers take turns on a processor as when one has it.
    reuse: FairQueue,
    reuse_per_space: usize,
    /// The right to go on with a long computation. There is one for every second processor, so that
    /// runaways leave the others to the gateway and to short runs.
    pub processors: FairQueue,
    pub idle: Idle,
    spawner: Spawner,
    pub stores: Stores,
    pub counters: Counters,
    memory: MemoryBudget,
}

#[derive(Default)]
pub(super) struct Counters {
    pub busy: AtomicUsize,
    pub loads: AtomicU64,
    pub stopped: AtomicU64,
}

/// The state of a node's workers, for its metrics.
#[derive(Clone, Copy, Debug)]
pub struct Stats {
    pub busy: usize,
    pub idle: usize,
    /// Requests that wait for a worker.
    pub waiting: usize,
    /// How often a worker has loaded a space's files.
    pub loads: u64,
    /// How many workers passed a limit or crashed.
    pub stopped: u64,
}

impl Pool {
    pub(super) fn new(memory: MemoryBudget) -> Self {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let unreserved = |slots| FairQueue::new(fair::Limits { slots, reserved: 0, ..SLOTS });
        Self {
            slots: FairQueue::new(SLOTS),
            reuse: unreserved(SLOTS.slots),
            reuse_per_space: cores + 1,
            processors: unreserved((cores / 2).max(1)),
            idle: Idle::new(memory.total() / IDLE_SHARE),
            spawner: Spawner::new(memory.account("(spare workers)")),
            stores: Stores::new(),
            counters: Counters::default(),
            memory,
        }
    }

    pub(super) async fn slot(&self, id: TenantId) -> Result<Slot, Error> {
        let tenant = Tenant { id, max_slots: SLOTS_PER_SPACE, max_waiters: WAITERS_PER_SPACE };
        self.slots.acquire(tenant, MAX_WAIT).await.or(Err(Error::Busy))
    }

    /// Waits briefly if the space already has enough runs to keep the processors busy.
    pub(super) async fn wait_to_reuse(&self, id: TenantId) -> Option<Slot> {
        let tenant = Tenant { max_slots: self.reuse_per_space, ..id.into() };
        self.reuse.acquire(tenant, REUSE_WAIT).await.ok()
    }

    /// An idle worker of the script's org or a new one, whichever there is first.
    pub(super) async fn worker(&self, script: &Script) -> Result<Worker, Error> {
        if let Some(worker) = self.idle.take(script) {
            return Ok(worker);
        }
        let first = async {
            tokio::select! {
                worker = self.idle.wait_for(script) => Ok(worker),
                worker = self.enlist(script) => worker,
            }
        };
        // Boxed, to keep the future small for all that do not wait.
        Box::pin(timeout(MAX_WAIT, first)).await.or(Err(Error::Busy))?
    }

    /// Gives a spare process to the script's org.
    async fn enlist(&self, script: &Script) -> Result<Worker, Error> {
        let account = self.memory.account(&format!("{}/workers", script.org));
        let mut memory = account.empty();
        if self.resize(&mut memory, NEW_PROCESS_BYTES).is_err() {
            memory.grow_to(NEW_PROCESS_BYTES).await.or(Err(Error::Busy))?;
        }
        Ok(Worker::new(self.spawner.take().await?, script.org.clone(), account, memory))
    }

    /// Sets a worker's reservation to `bytes`. Idle workers are ended to make room for it.
    pub(super) fn resize(&self, memory: &mut Reservation, bytes: usize) -> Result<(), Error> {
        memory.shrink_to(bytes);
        while memory.try_grow(bytes - memory.bytes()).is_err() {
            if !self.idle.end_oldest() {
                return Err(Error::Busy);
            }
        }
        Ok(())
    }

    pub(super) fn stats(&self) -> Stats {
        Stats {
            busy: self.counters.busy.load(Relaxed),
            idle: self.idle.count(),
            waiting: self.slots.waiters(),
            loads: self.counters.loads.load(Relaxed),
            stopped: self.counters.stopped.load(Relaxed),
        }
    }
}
