//! How many runs have ended on this node, for the metrics.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Default)]
pub struct Counters {
    succeeded: AtomicU64,
    failed: AtomicU64,
}

impl Counters {
    pub(crate) fn count(&self, has_succeeded: bool) {
        let counter = if has_succeeded { &self.succeeded } else { &self.failed };
        counter.fetch_add(1, Relaxed);
    }

    pub fn stats(&self) -> [(&'static str, u64); 2] {
        [("succeeded", self.succeeded.load(Relaxed)), ("failed", self.failed.load(Relaxed))]
    }
}
