//! A session's only access to its space and to the node's caches.
//!
//! The fields are private to this file. A method here either records what it reads with the
//! request's [`Recorder`], or makes the response uncacheable.

use std::sync::Arc;

use postern_compiler::plan::{self, Request};
use postern_control::tenant::{Space, SpaceId};
use postern_model::catalog::{Catalog, Collection};
use postern_query::Query;
use postern_resources::memory::MemoryAccount;

use super::plans::Prepared;
use super::result_cache::{Entry, Key};
use super::{CacheStatus, Page, Recorder, Shared};

/// One state of some collections. Keep it beside a value that was read from them, to tell
/// later whether the value is still current.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Epoch {
    catalog: u64,
    revision: i64,
    generation: u64,
}

pub(super) struct Backend {
    shared: Arc<Shared>,
    space: Arc<Space>,
    recorder: Option<Recorder>,
}

impl Backend {
    pub(super) fn new(shared: Arc<Shared>, space: Arc<Space>) -> Self {
        Self { shared, space, recorder: None }
    }

    pub(super) fn record_with(&mut self, recorder: Option<&Recorder>, catalog: &Catalog) {
        self.recorder = recorder.inspect(|it| it.record_catalog(catalog.version())).cloned();
    }

    /// The space leads to the database, so using it makes the response uncacheable.
    pub(super) fn space(&self) -> &Arc<Space> {
        self.recorder.iter().for_each(Recorder::mark_uncacheable);
        &self.space
    }

    /// Makes the response uncacheable.
    pub(super) fn shared(&self) -> &Shared {
        self.recorder.iter().for_each(Recorder::mark_uncacheable);
        &self.shared
    }

    /// No response depends on the account.
    pub(super) fn memory(&self) -> &MemoryAccount {
        &self.space.memory
    }

    /// Plans a read. A plan depends only on the catalog, which is recorded, and on the request,
    /// which is the response cache's key. The result of a plan that read the clock is never cached.
    pub(super) fn prepare(
        &self,
        catalog: &Catalog,
        request: &Request,
        collection: &Collection,
        query: &Query,
    ) -> Result<Arc<Prepared>, plan::Error> {
        self.shared.plans.read(&self.shared.generations, catalog, request, collection, query)
    }

    pub(super) fn may_cache(&self, prepared: &Prepared) -> bool {
        !prepared.ttl.is_zero() && self.space.cache_enabled && self.is_feed_live()
    }

    /// The cached result of a read, or else the key under which to store it.
    pub(super) fn cached_result(&self, catalog: &Catalog, read: &Prepared) -> Result<Page, Key> {
        let counters = || read.counters.iter().copied();
        let generation = self.shared.generations.sum(&self.space, counters());
        let key = Key {
            catalog: catalog.version(),
            space: (self.space.id.clone(), self.space.revision),
            generation,
            compiled: read.compiled.clone(),
        };
        let Entry { page, expires } = self.shared.result_cache.get(&key).ok_or(key)?;
        if let Some(recorder) = &self.recorder {
            recorder.record_counters(counters(), generation);
            recorder.record_result(page.len, expires);
        }
        Ok(Page { cache: CacheStatus::Hit, ..page })
    }

    pub(super) fn epoch(&self, catalog: &Catalog, collections: &[&Collection]) -> Option<Epoch> {
        let counters = || collections.iter().flat_map(|it| self.shared.generations.of_read(it));
        let generation = self.shared.generations.sum(&self.space, counters());
        self.recorder.iter().for_each(|it| it.record_counters(counters(), generation));
        let epoch = Epoch { catalog: catalog.version(), revision: self.space.revision, generation };
        self.is_feed_live().then_some(epoch)
    }

    /// Every response is of one space, and so depends on its id already.
    pub(super) fn space_id(&self) -> &SpaceId {
        &self.space.id
    }

    /// Adds rows to the space's usage. The response cache counts them again on each hit.
    pub(super) fn count_read(&self, rows: usize) {
        self.space.meter.read(rows);
    }

    fn is_feed_live(&self) -> bool {
        self.space.source.feed.health().is_live()
    }
}
