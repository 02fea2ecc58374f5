//! The result cache.
//!
//! A result is keyed by the statement that produced it. All that a rule read of the caller and the
//! request is in that statement's text and values, so two callers share a result only if the
//! database would have been sent exactly the same statement.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ahash::RandomState;
use moka::Expiry;
use moka::sync::Cache;
use postern_control::tenant::SpaceId;
use postern_model::catalog::{Collection, Origin};

use super::Page;
use super::reserved::detached;
use super::run::Compiled;

/// The change feed invalidates these results, so their lifetime only frees unused entries.
const TRACKED_TTL: Duration = Duration::from_mins(10);

/// A view's query may read the clock, which the change feed cannot track.
const MANAGED_VIEW_TTL: Duration = Duration::from_secs(1);

/// No result may take more than one part in this many of the cache.
const MAX_SHARE: u64 = 16;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub catalog: u64,
    /// Its id and its revision, since the spaces of a pooled project share their catalog.
    pub space: (SpaceId, i64),
    pub generation: u64,
    pub compiled: Arc<Compiled>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub page: Page,
    pub expires: Instant,
}

pub(super) struct ResultCache {
    cache: Cache<Key, Entry, RandomState>,
    max_entry: u64,
}

/// How long a result that read this collection may be served.
pub(super) fn ttl(collection: &Collection) -> Duration {
    match collection.origin {
        _ if collection.is_on_feed() => TRACKED_TTL,
        Origin::Attached { cache_ttl, .. } => cache_ttl,
        Origin::Managed { .. } => MANAGED_VIEW_TTL,
    }
}

impl ResultCache {
    pub(super) fn new(max_bytes: u64) -> Self {
        let cache = Cache::builder().max_capacity(max_bytes).expire_after(AtDeadline);
        let cache = cache.weigher(|key, entry: &Entry| weight(key, &entry.page));
        Self {
            cache: cache.build_with_hasher(RandomState::new()),
            max_entry: max_bytes / MAX_SHARE,
        }
    }

    pub(super) fn get(&self, key: &Key) -> Option<Entry> {
        self.cache.get(key)
    }

    pub(super) fn put(&self, key: Key, page: &Page, expires: Instant) {
        if u64::from(weight(&key, page)) <= self.max_entry {
            let page = Page { json: detached(&page.json), ..page.clone() };
            self.cache.insert(key, Entry { page, expires });
        }
    }
}

fn weight(key: &Key, page: &Page) -> u32 {
    (512 + 2 * key.compiled.weight() + page.json.len()).try_into().unwrap_or(u32::MAX)
}

struct AtDeadline;

impl Expiry<Key, Entry> for AtDeadline {
    fn expire_after_create(&self, _: &Key, entry: &Entry, now: Instant) -> Option<Duration> {
        Some(entry.expires.saturating_duration_since(now))
    }

    fn expire_after_update(
        &self,
        key: &Key,
        entry: &Entry,
        now: Instant,
        _: Option<Duration>,
    ) -> Option<Duration> {
        self.expire_after_create(key, entry, now)
    }
}
