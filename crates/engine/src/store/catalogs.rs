//! The catalogs of the spaces in use, and how they follow changes.
//!
//! A change through a gateway raises the space's revision, and the catalog is read again before
//! the next request. DDL from outside is found by a fingerprint, which is compared about once a
//! second while the space is in use, and at once when a request names something unknown.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, Instant};

use ahash::RandomState;
use moka::sync::Cache;
use postern_control::tenant::{Space, SpaceId};
use postern_model::catalog::{Catalog, Compat};
use postern_pg::db::{Connection, Error, Outage};
use postern_pg::feed::triggers;
use postern_pg::loader::{CatalogLoader, Fingerprint};
use tokio::sync::{Mutex, MutexGuard};
use tokio::time::timeout;

use super::ddl_polls::{CHECK_EVERY, DdlPolls, MAX_PAUSE, next_due};

const MAX_BYTES: u64 = 96 << 20;

const MAX_WAIT: Duration = Duration::from_secs(10);

pub(super) struct Catalogs {
    slots: Cache<Key, Arc<Slot>, RandomState>,
    polls: DdlPolls,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Space(SpaceId),
    /// The catalog that a pooled project's spaces share in one source, unless they attach a schema.
    Pool {
        project: SpaceId,
        source: i64,
        compat: Compat,
    },
}

impl Key {
    fn of(space: &Space) -> Self {
        if !shares_catalog(space) {
            return Self::Space(space.id.clone());
        }
        let (project, source) = (space.owner().id.clone(), space.source.revision);
        Self::Pool { project, source, compat: space.compat }
    }
}

fn shares_catalog(space: &Space) -> bool {
    space.is_pooled() && space.attachments.is_empty()
}

/// The space whose revision covers all that the catalog of `space` is made from.
fn author(space: &Space) -> &Space {
    if shares_catalog(space) { space.owner() } else { space }
}

#[derive(Default)]
struct Slot {
    current: RwLock<Option<Loaded>>,
    /// Held during a load or a comparison, so that concurrent requests share one.
    loading: Mutex<()>,
    /// The catalog's version, shared with cached responses, which must not keep the slot alive.
    version: Arc<AtomicU64>,
}

/// One version of a space's catalog.
pub(super) struct CatalogVersion {
    version: u64,
    current: Arc<AtomicU64>,
    /// When it is to be compared with the database, if ever.
    pub due: Option<Instant>,
}

impl CatalogVersion {
    pub(super) fn is_current(&self) -> bool {
        self.current.load(SeqCst) == self.version
    }
}

#[derive(Clone)]
struct Loaded {
    catalog: Arc<Catalog>,
    space: Arc<Space>,
    fingerprint: Arc<Fingerprint>,
    /// When the last successful comparison began.
    checked: Instant,
    due: Instant,
    failures: u32,
}

impl Catalogs {
    pub(super) fn new() -> Self {
        let weigher = |_: &Key, slot: &Arc<Slot>| slot.weight().try_into().unwrap_or(u32::MAX);
        let slots = Cache::builder().max_capacity(MAX_BYTES).weigher(weigher);
        Self { slots: slots.build_with_hasher(RandomState::new()), polls: DdlPolls::new() }
    }

    pub(super) fn forget(&self, space: &SpaceId) {
        self.slots.invalidate(&Key::Space(space.clone()));
    }

    pub(super) async fn get(&self, space: &Arc<Space>) -> Result<Arc<Catalog>, Error> {
        let slot = self.slots.get_with(Key::of(space), Arc::default);
        let Some((catalog, due)) = slot.read(space, |it| (it.catalog.clone(), it.due)) else {
            // Rules may have changed, so an older catalog must not serve even if this fails.
            let _loading = slot.lock_for_loading().await?;
            return match slot.at_least(space) {
                Some(loaded) => Ok(loaded.catalog),
                None => self.update(&slot, space, None).await,
            };
        };
        if !space.attachments.is_empty()
            && due <= Instant::now()
            && let Ok(_loading) = slot.loading.try_lock()
            && let Some(loaded) = slot.at_least(space)
        {
            return Ok(Box::pin(self.follow_polls(&slot, loaded)).await);
        }
        Ok(catalog)
    }

    pub(super) fn version(&self, space: &Space, version: u64) -> Option<CatalogVersion> {
        let slot = self.slots.get(&Key::of(space))?;
        let due = Some(slot.read(space, |it| it.due)?).filter(|_| !space.attachments.is_empty());
        Some(CatalogVersion { version, current: slot.version.clone(), due })
    }

    /// The current catalog, or the last good one if the comparison with the database fails.
    pub(super) async fn refresh(&self, space: &Arc<Space>) -> Result<Arc<Catalog>, Error> {
        let asked = Instant::now();
        let slot = self.slots.get_with(Key::of(space), Arc::default);
        let _loading = slot.lock_for_loading().await?;
        match slot.at_least(space) {
            Some(it) if it.checked >= asked || (it.failures > 0 && it.due > asked) => {
                Ok(it.catalog)
            }
            Some(loaded) => Ok(self.check(&slot, loaded).await),
            None => self.update(&slot, space, None).await,
        }
    }

    /// Reads the database only if the poll that spaces share is due, or has found a change.
    async fn follow_polls(&self, slot: &Arc<Slot>, loaded: Loaded) -> Arc<Catalog> {
        let poll = match self.polls.latest(&loaded.space).await {
            Ok(Some(poll)) => poll,
            Ok(None) => return loaded.catalog,
            Err(error) => return slot.keep_after(&error, loaded),
        };
        if poll.began > loaded.checked && *poll.fingerprint != loaded.fingerprint.attached {
            return self.check(slot, loaded).await;
        }
        let catalog = loaded.catalog.clone();
        slot.set(Loaded { due: poll.due, failures: 0, ..loaded });
        catalog
    }

    async fn check(&self, slot: &Arc<Slot>, loaded: Loaded) -> Arc<Catalog> {
        let updated = self.update(slot, &loaded.space, Some(&loaded)).await;
        updated.unwrap_or_else(|error| slot.keep_after(&error, loaded))
    }

    /// The fingerprint is taken first, so a change that lands during the load is seen next time.
    async fn update(
        &self,
        slot: &Arc<Slot>,
        space: &Arc<Space>,
        old: Option<&Loaded>,
    ) -> Result<Arc<Catalog>, Error> {
        let source = CatalogLoader { compat: space.compat, ..author(space).catalog_loader() };
        let mut connection = space.db().get().await?;
        let checked = Instant::now();
        let mut fingerprint = Arc::new(source.fingerprint(&mut connection).await?);
        let due = next_due(checked);
        let unchanged =
            old.filter(|old| old.fingerprint == fingerprint).map(|old| old.catalog.clone());
        let is_new = unchanged.is_none();
        let catalog = if let Some(catalog) = unchanged {
            catalog
        } else {
            if watch_new_tables(&mut connection, space).await {
                fingerprint = Arc::new(source.fingerprint(&mut connection).await?);
            }
            connection.begin().await?;
            let catalog = source.load(&mut connection).await?;
            connection.commit().await?;
            Arc::new(with_hooks(catalog, space))
        };
        let space = space.clone();
        let id = Key::of(&space);
        slot.set(Loaded {
            catalog: catalog.clone(),
            space,
            fingerprint,
            checked,
            due,
            failures: 0,
        });
        if is_new && self.slots.get(&id).is_some_and(|cached| Arc::ptr_eq(&cached, slot)) {
            // An entry is weighed only when it is inserted.
            self.slots.insert(id, slot.clone());
        }
        Ok(catalog)
    }
}

fn with_hooks(catalog: Catalog, space: &Space) -> Catalog {
    let Some(hooks) = &space.hooks else { return catalog };
    let handlers = hooks.registry.hooks.iter().map(|it| (it.name.as_str(), it.tags.as_slice()));
    catalog.with_hooks(&handlers.collect::<Vec<_>>())
}

/// Puts tables that are new to a watched schema on the feed, and says whether there is such a schema.
async fn watch_new_tables(connection: &mut Connection, space: &Space) -> bool {
    let watched: Vec<_> = space.attachments.iter().filter(|attachment| attachment.watch).collect();
    for attachment in &watched {
        if let Err(error) = triggers::sync_watch(connection, &attachment.schema).await {
            // Such a table is still served, without the cache.
            tracing::warn!(%error, schema = attachment.schema.as_str(), "a table cannot be watched");
        }
    }
    !watched.is_empty()
}

impl Drop for Slot {
    /// An evicted slot gets no more updates, so no cached response may go on trusting its version.
    fn drop(&mut self) {
        self.version.store(u64::MAX, SeqCst);
    }
}

impl Slot {
    /// While the database does not answer, each waiter times out after the one before it. The
    /// limit keeps those waits from adding up.
    async fn lock_for_loading(&self) -> Result<MutexGuard<'_, ()>, Error> {
        timeout(MAX_WAIT, self.loading.lock())
            .await
            .map_err(|_| Error::Unavailable(Outage::Unresponsive))
    }

    /// Goes on with the catalog that could not be compared, and waits longer before the next try.
    fn keep_after(&self, error: &Error, loaded: Loaded) -> Arc<Catalog> {
        tracing::warn!(%error, "the catalog could not be compared with the database");
        let backoff = CHECK_EVERY.saturating_mul(1 << loaded.failures.min(8)).min(MAX_PAUSE);
        let (due, failures) = (Instant::now() + backoff, loaded.failures.saturating_add(1));
        let catalog = loaded.catalog.clone();
        self.set(Loaded { due, failures, ..loaded });
        catalog
    }

    /// The loaded catalog, unless it is for an older revision than `space`, or another source.
    fn at_least(&self, space: &Space) -> Option<Loaded> {
        self.read(space, Loaded::clone)
    }

    fn read<T>(&self, space: &Space, part: impl FnOnce(&Loaded) -> T) -> Option<T> {
        let current = self.current.read().unwrap_or_else(PoisonError::into_inner);
        let age = |space: &Space| (author(space).era, author(space).revision);
        // The eras of two sources cannot be compared.
        let serves =
            |loaded: &Space| loaded.source.name == space.source.name && age(loaded) >= age(space);
        current.as_ref().filter(|loaded| serves(&loaded.space)).map(part)
    }

    fn set(&self, loaded: Loaded) {
        let mut current = self.current.write().unwrap_or_else(PoisonError::into_inner);
        self.version.store(loaded.catalog.version(), SeqCst);
        *current = Some(loaded);
    }

    fn weight(&self) -> usize {
        let current = self.current.read().unwrap_or_else(PoisonError::into_inner);
        size_of::<Self>() + current.as_ref().map_or(0, |loaded| loaded.catalog.weight())
    }
}
