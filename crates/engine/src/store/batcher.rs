//! Gathers similar statements into batches while the database is busy with others like them.
//!
//! A statement that gets a permit runs at once, by itself. The others join a [`Batch`], which is
//! sent when a permit is released, or after a few milliseconds without one.

use std::num::NonZero;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::available_parallelism;
use std::time::{Duration, Instant};

use ahash::RandomState;
use postern_pg::db::{self, Outage};
use tokio::sync::{Semaphore, oneshot};
use tokio::time::timeout;

use super::batch::{Batch, BatchOutcome, Member, Permit};
use super::batch_item::{BatchItem, BatchKey};
use super::{Error, Session};

/// Two batch keys may hash to one batcher, which only costs some speed.
const BATCHERS: usize = 1 << 11;

/// A permit's holder may be waiting for a lock, and must not delay the others for long.
const MAX_WAIT: Duration = Duration::from_millis(5);

/// A batch uses one of the database's processors. Slower work is better run in parallel, so after
/// a slow batch, batching pauses for a multiple of the time that it took.
const SLOW: Duration = Duration::from_millis(50);
const PAUSE_FACTOR: u32 = 8;

pub(super) struct Batchers {
    batchers: Box<[Arc<Batcher>]>,
    hasher: RandomState,
}

struct Batcher {
    permits: Arc<Semaphore>,
    pending: Mutex<Pending>,
}

#[derive(Default)]
struct Pending {
    /// The batches that have not been sent yet, with their sequence numbers.
    batches: Vec<(u64, Batch)>,
    formed: u64,
    paused_until: Option<Instant>,
}

impl Session {
    /// Runs `item` in a batch, if it can be batched and others like it are running.
    pub(super) async fn try_batch(&self, item: BatchItem) -> BatchOutcome {
        let is_free = self.depth == 0
            && self.connection.is_none()
            && self.dry_run.is_none()
            && self.time_zone.is_none();
        let Some(batcher) =
            item.batch_key().filter(|_| is_free).map(|it| self.backend.shared().batchers.of(&it))
        else {
            return BatchOutcome::Alone(None);
        };
        if let Some(permit) = batcher.free_permit() {
            return BatchOutcome::Alone(Some(permit));
        }
        let (space, catalog) = (self.space().clone(), self.catalog.clone());
        let Some(outcome) = batcher.enqueue(Member {
            space,
            catalog,
            item,
            caller_to_check: self.caller_to_check(),
        }) else {
            return BatchOutcome::Alone(None);
        };
        let lost = |_| BatchOutcome::Sent(Err(Error::from(db::Error::Unavailable(Outage::Closed))));
        outcome.await.unwrap_or_else(lost)
    }
}

impl Batchers {
    pub(super) fn new() -> Self {
        // The database's number of processors is unknown, so the node's own is used. Permits for
        // only half of them make batches longer, and so cheaper for each member.
        let permits = available_parallelism().map_or(1, NonZero::get).div_ceil(2);
        let batcher =
            |_| Batcher { permits: Semaphore::new(permits).into(), pending: Mutex::default() };
        Self {
            batchers: (0..BATCHERS).map(batcher).map(Arc::new).collect(),
            hasher: RandomState::new(),
        }
    }

    fn of(&self, batch_key: &BatchKey<'_>) -> &Arc<Batcher> {
        let index = usize::try_from(self.hasher.hash_one(batch_key) % BATCHERS as u64);
        &self.batchers[index.unwrap_or_default()]
    }
}

impl Batcher {
    fn free_permit(&self) -> Option<Permit> {
        self.permits.clone().try_acquire_owned().ok()
    }

    /// Adds a member to a batch. Returns `None` while batching is paused.
    fn enqueue(self: &Arc<Self>, member: Member) -> Option<oneshot::Receiver<BatchOutcome>> {
        let (reply, outcome) = oneshot::channel();
        let mut pending = self.pending();
        if let Some((_, batch)) = pending.batches.iter_mut().find(|(_, it)| it.accepts(&member)) {
            batch.push(member, reply);
            return Some(outcome);
        }
        if pending.paused_until.is_some_and(|until| Instant::now() < until) {
            return None;
        }
        pending.formed += 1;
        let (number, mut batch) = (pending.formed, Batch::new());
        batch.push(member, reply);
        pending.batches.push((number, batch));
        drop(pending);
        // A task of its own, so that one client cannot cancel the batch by disconnecting.
        tokio::spawn(self.clone().dispatch(number));
        Some(outcome)
    }

    async fn dispatch(self: Arc<Self>, number: u64) {
        let permit = timeout(MAX_WAIT, self.permits.clone().acquire_owned()).await;
        let batch = self.pending().batches.extract_if(.., |(it, _)| *it == number).next();
        let Some((_, batch)) = batch else { return };
        let took = batch.run(permit.ok().and_then(Result::ok)).await;
        if took > SLOW {
            self.pending().paused_until = Some(Instant::now() + took * PAUSE_FACTOR);
        }
    }

    fn pending(&self) -> MutexGuard<'_, Pending> {
        self.pending.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
