//! Workers that belong to an org, and the ones among them that wait for work.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use postern_resources::memory::{MemoryAccount, Reservation};
use tokio::sync::Notify;

use super::process::Process;
use crate::Script;
use crate::limits::{MAX_REALMS, MAX_RESTING_BYTES};
use crate::script::ScriptId;

const MAX_IDLE: Duration = Duration::from_mins(2);
/// Each takes five file descriptors of the gateway.
const MAX_WORKERS: usize = 48;

pub(super) struct Worker {
    pub process: Process,
    /// It never changes: whatever a script has done to the process stays within its org.
    org: Arc<str>,
    /// Each loaded script with the number of its realm, the least recently used first.
    realms: Vec<(ScriptId, u8)>,
    pub account: MemoryAccount,
    /// What the process held when it was last measured.
    pub memory: Reservation,
    /// How long the gateway has waited for the process since then.
    pub unmeasured: Duration,
}

/// Where a script is in a worker.
#[derive(Clone, Copy)]
pub(super) enum Realm {
    Loaded(u8),
    ToLoad(u8),
}

impl Worker {
    pub(super) fn new(
        process: Process,
        org: Arc<str>,
        account: MemoryAccount,
        memory: Reservation,
    ) -> Self {
        Self { process, org, realms: Vec::new(), account, memory, unmeasured: Duration::ZERO }
    }

    /// A script that is not loaded replaces its space's other version, or else takes a free realm,
    /// or else the one that was used the longest ago.
    pub(super) fn realm_for(&mut self, script: &ScriptId) -> Realm {
        let count = u8::try_from(self.realms.len()).unwrap_or(MAX_REALMS);
        let own = self.realms.iter().position(|(id, _)| id.space == script.space);
        let old = own.or((count == MAX_REALMS).then_some(0)).map(|it| self.realms.remove(it));
        let number = old.as_ref().map_or(count, |(_, number)| *number);
        self.realms.push((script.clone(), number));
        if old.is_some_and(|(id, _)| id == *script) {
            Realm::Loaded(number)
        } else {
            Realm::ToLoad(number)
        }
    }

    fn has_loaded(&self, script: &ScriptId) -> bool {
        self.realms.iter().rev().any(|(id, _)| id == script)
    }
}

/// The idle workers, the oldest first.
pub(super) struct Idle {
    workers: Mutex<VecDeque<Waiting>>,
    max_bytes: usize,
    returned: Notify,
}

struct Waiting {
    worker: Worker,
    since: Instant,
    /// The worker's processor time at the first sweep that found it idle.
    processor: Option<Duration>,
}

impl Idle {
    pub(super) fn new(max_bytes: usize) -> Self {
        Self { workers: Mutex::default(), max_bytes, returned: Notify::new() }
    }

    /// A living worker of the script's org: if possible, one that has the script loaded.
    pub(super) fn take(&self, script: &Script) -> Option<Worker> {
        loop {
            let mut workers = self.lock();
            let is_own = |it: &Waiting| it.worker.org == script.org;
            let warm =
                workers.iter().rposition(|it| is_own(it) && it.worker.has_loaded(&script.id));
            let index = warm.or_else(|| workers.iter().rposition(is_own))?;
            let mut worker = workers.remove(index)?.worker;
            drop(workers);
            if worker.process.is_alive() {
                return Some(worker);
            }
        }
    }

    /// Waits until [`Self::take`] gives a worker.
    pub(super) async fn wait_for(&self, script: &Script) -> Worker {
        loop {
            let returned = self.returned.notified();
            if let Some(worker) = self.take(script) {
                return worker;
            }
            returned.await;
        }
    }

    pub(super) fn put(&self, worker: Worker) {
        let mut workers = self.lock();
        workers.push_back(Waiting { worker, since: Instant::now(), processor: None });
        let mut bytes: usize = workers.iter().map(|it| it.worker.memory.bytes()).sum();
        while (bytes > self.max_bytes || workers.len() > MAX_WORKERS)
            && let Some(oldest) = workers.pop_front()
        {
            bytes -= oldest.worker.memory.bytes();
        }
        drop(workers);
        self.returned.notify_waiters();
    }

    /// Ends the oldest worker to free its memory, and says whether there was one.
    pub(super) fn end_oldest(&self) -> bool {
        self.lock().pop_front().is_some()
    }

    /// Ends the workers that have been idle for long, and those that only pretend to be idle.
    pub(super) fn sweep(&self) {
        self.lock().retain_mut(|it| {
            let Ok(usage) = it.worker.process.usage() else { return false };
            it.since.elapsed() < MAX_IDLE
                && usage.bytes <= MAX_RESTING_BYTES
                && usage.processor == *it.processor.get_or_insert(usage.processor)
        });
    }

    pub(super) fn count(&self) -> usize {
        self.lock().len()
    }

    /// No code under this lock leaves the list half changed.
    fn lock(&self) -> MutexGuard<'_, VecDeque<Waiting>> {
        self.workers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
