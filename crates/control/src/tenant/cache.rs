//! The spaces in use on this node, by each name that they have been asked for.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use ahash::RandomState;
use moka::future::Cache;
use moka::ops::compute::{CompResult, Op};
use postern_pg::feed::FeedHealth;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::space::LoadStamp;
use super::{Error, Space, SpacePath};

const CAPACITY_BYTES: u64 = 32 << 20;
const MAX_IDLE: Duration = Duration::from_hours(1);
const MAX_WAIT: Duration = Duration::from_secs(10);
/// Unknown names are never cached, so a new space works on every node at once. To bound the cost of
/// a flood of them, only this many lookups of uncached names run at a time.
const MAX_UNCACHED_LOOKUPS: usize = 2;
const STRIPES: usize = 1 << 14;

/// A permit to look up a name that is not in the cache. It is dropped as soon as the directory has
/// answered, so that a source which is down does not delay the spaces of other sources.
pub(super) type LookupPermit = Option<OwnedSemaphorePermit>;

pub(super) struct SpaceCache {
    entries: Cache<SpacePath, Arc<Space>, RandomState>,
    /// The own spaces of pooled projects, each under a path that ends in the name of a source.
    projects: Cache<SpacePath, Arc<Space>, RandomState>,
    uncached_lookups: Arc<Semaphore>,
    changes: Changes,
    /// The health of the change feed of `main`.
    health: FeedHealth,
}

/// When each space last changed on this node, as a value of `count`. Spaces share stripes, so the
/// memory is fixed, at the price of an occasional needless reload.
struct Changes {
    count: AtomicU64,
    latest: Box<[AtomicU64]>,
    hasher: RandomState,
}

impl Changes {
    fn stripe(&self, id: &str) -> usize {
        usize::try_from(self.hasher.hash_one(id) % STRIPES as u64).unwrap_or_default()
    }
}

impl SpaceCache {
    pub(super) fn new(health: FeedHealth) -> Self {
        let cache = || {
            Cache::builder()
                .max_capacity(CAPACITY_BYTES)
                .weigher(|_, space: &Arc<Space>| space.weight().try_into().unwrap_or(u32::MAX))
                .time_to_idle(MAX_IDLE)
                .build_with_hasher(RandomState::new())
        };
        let changes = Changes {
            count: AtomicU64::new(0),
            latest: (0..STRIPES).map(|_| AtomicU64::new(0)).collect(),
            hasher: RandomState::new(),
        };
        Self {
            entries: cache(),
            projects: cache(),
            uncached_lookups: Arc::new(Semaphore::new(MAX_UNCACHED_LOOKUPS)),
            changes,
            health,
        }
    }

    /// The space at `path`, after this node's caches have seen every write to it that any node has
    /// acknowledged. All access to a space's data starts here, so no caller can skip that wait.
    pub(super) async fn get<F: Future<Output = Result<Space, Error>>>(
        &self,
        path: &SpacePath,
        load: impl Fn(LookupPermit) -> F,
    ) -> Result<Arc<Space>, Error> {
        let (asked, mut followed) = (Instant::now(), None);
        loop {
            // The space must be loaded first, because its source decides which feed to wait for.
            let space = self.get_or_load(&self.entries, path, asked, &load).await?;
            if followed.replace(space.source.revision) == Some(space.source.revision) {
                return Ok(space);
            }
            space.source.feed.catch_up_with_nodes(asked).await;
            if self.is_fresh(&space, asked) {
                return Ok(space);
            }
        }
    }

    /// A project's own space, as one source has it. It is only ever used as part of another space, whose
    /// lookup waits for the feed.
    pub(super) async fn project<F: Future<Output = Result<Space, Error>>>(
        &self,
        key: &SpacePath,
        load: impl FnOnce(LookupPermit) -> F,
    ) -> Result<Arc<Space>, Error> {
        self.get_or_load(&self.projects, key, Instant::now(), load).await
    }

    /// Returns the cached space if it is fresh. Otherwise one of the concurrent requests runs
    /// `load`, and the others wait for it.
    async fn get_or_load<F: Future<Output = Result<Space, Error>>>(
        &self,
        entries: &Cache<SpacePath, Arc<Space>, RandomState>,
        path: &SpacePath,
        asked: Instant,
        load: impl FnOnce(LookupPermit) -> F,
    ) -> Result<Arc<Space>, Error> {
        if let Some(space) = entries.get(path).await.filter(|it| self.is_fresh(it, asked)) {
            space.source.keep_open();
            return Ok(space);
        }
        let refresh = entries.entry_by_ref(path).and_try_compute_with(|old| {
            self.refresh(old.map(moka::Entry::into_value), asked, load)
        });
        // Boxed, to keep the future of every request small.
        let outcome = Box::pin(tokio::time::timeout(MAX_WAIT, refresh)).await;
        match outcome.map_err(|_| Error::Busy)?? {
            CompResult::Removed(_) => Err(Error::NotFound),
            kept => kept.into_entry().map(moka::Entry::into_value).ok_or(Error::NotFound),
        }
    }

    pub(super) fn forget(&self, id: &str) {
        let count = self.changes.count.fetch_add(1, Ordering::SeqCst) + 1;
        self.changes.latest[self.changes.stripe(id)].fetch_max(count, Ordering::SeqCst);
    }

    /// Whether no known change is newer than `space`. While a feed is down, changes go unseen, so
    /// only a space that was loaded after `asked` is fresh.
    pub(super) fn is_fresh(&self, space: &Space, asked: Instant) -> bool {
        let Space { source, era, stamp: Some(stamp), .. } = space else { return false };
        let follows = |health: &FeedHealth| health.is_live() && health.era() <= *era;
        let is_followed =
            follows(&self.health) && (source.name.is_main() || follows(source.feed.health()));
        stamp.changes_seen >= self.changes.latest[stamp.stripe].load(Ordering::SeqCst)
            && (is_followed || stamp.at >= asked)
            && space.project.as_ref().is_none_or(|project| self.is_fresh(project, asked))
    }

    async fn refresh<F: Future<Output = Result<Space, Error>>>(
        &self,
        old: Option<Arc<Space>>,
        asked: Instant,
        load: impl FnOnce(LookupPermit) -> F,
    ) -> Result<Op<Arc<Space>>, Error> {
        let permit = match &old {
            Some(space) if self.is_fresh(space, asked) => return Ok(Op::Nop),
            Some(_) => None,
            None => {
                Some(self.uncached_lookups.clone().acquire_owned().await.map_err(|_| Error::Busy)?)
            }
        };
        let (at, changes_seen) = (Instant::now(), self.changes.count.load(Ordering::SeqCst));
        let mut space = match load(permit).await {
            Err(Error::NotFound) => return Ok(Op::Remove),
            loaded => loaded?,
        };
        let stamp = LoadStamp { at, changes_seen, stripe: self.changes.stripe(space.id.as_str()) };
        space.stamp = Some(stamp);
        Ok(Op::Put(Arc::new(space)))
    }
}
