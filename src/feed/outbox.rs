//! What a node has to tell the feed of its own writes, at its next poll.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Touch;

/// Past this, an echo costs a cache miss, and other nodes wait for a reply's time to be up.
const MAX_ENTRIES: usize = 20_000;

/// PostgreSQL's `xid8`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct TransactionId(pub i64);

#[derive(Default)]
pub struct Outbox(Mutex<Pending>);

#[derive(Default)]
pub struct Pending {
    pub announced: HashSet<Touch>,
    pub expected: Vec<(TransactionId, Touch)>,
}

impl Outbox {
    fn pending(&self) -> MutexGuard<'_, Pending> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn announce(&self, touch: Touch) {
        let mut pending = self.pending();
        if pending.announced.len() < MAX_ENTRIES {
            pending.announced.insert(touch);
        }
    }

    pub fn expect(&self, transaction: TransactionId, touch: Touch) {
        let mut pending = self.pending();
        // The requests that shared a statement each tell of it.
        let write = (transaction, touch);
        if pending.expected.len() < MAX_ENTRIES && pending.expected.last() != Some(&write) {
            pending.expected.push(write);
        }
    }

    pub fn take(&self) -> Pending {
        std::mem::take(&mut self.pending())
    }
}
