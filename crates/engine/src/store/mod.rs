//! Runs plans on PostgreSQL, behind the caches of catalogs, plans and results.
//!
//! A request opens a [`Session`] from the [`Store`]. Start reading at `read.rs` and `write.rs`.

mod allowance;
mod ask;
mod backend;
mod batch;
mod batch_item;
mod batcher;
mod call;
mod catalogs;
mod ddl_polls;
mod describe;
mod dry_run;
mod encode;
mod error;
mod estimate;
mod execute;
mod explain_options;
mod freshness_check;
mod generations;
mod hook_failure;
mod hooked;
mod inputs;
mod inspect;
mod page;
mod plans;
mod policies;
mod raw;
mod read;
mod receive;
mod recorder;
mod reply_sizes;
mod request_settings;
mod reserved;
mod response_settings;
mod result_cache;
mod run;
mod savepoint;
pub mod scan;
mod scope;
mod session;
mod snapshots;
mod subscriber;
mod transaction;
mod transaction_hooks;
mod via;
mod wire;
mod write;

use std::sync::Arc;

pub use postern_compiler::plan::CheckedRow;
use postern_control::tenant::{Source, Space, SpaceId};
use postern_model::catalog::Catalog;
use postern_pg::feed::ChangeEvent;

use self::backend::Backend;
pub(crate) use self::backend::Epoch;
use self::batcher::Batchers;
pub use self::call::FunctionResult;
use self::catalogs::Catalogs;
pub use self::describe::{ColumnDetails, FunctionDetails, SchemaDetails, TableDetails};
pub use self::dry_run::{DryRun, Notes};
pub use self::error::{Class, Error};
pub use self::explain_options::ExplainOptions;
pub use self::freshness_check::{FreshnessCheck, PendingCheck};
use self::generations::Generations;
pub use self::hook_failure::HookFailure;
pub(crate) use self::hooked::enriched;
pub use self::page::{CacheStatus, Page};
use self::plans::Plans;
use self::recorder::Recording;
pub use self::recorder::{Dependencies, Recorder};
use self::reply_sizes::ReplySizes;
pub use self::reserved::{guarded, rendered_from};
pub use self::response_settings::{
    BadResponse, ResponseSettings, confine_response, is_gateways_header,
};
use self::result_cache::ResultCache;
pub(crate) use self::savepoint::Savepoint;
pub use self::session::{Freshness, Session};
pub(crate) use self::subscriber::StatementKey;
pub use self::subscriber::{Subscriber, Templates};

/// A handle on what all requests of a node share.
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    catalogs: Catalogs,
    batchers: Batchers,
    plans: Plans,
    reply_sizes: ReplySizes,
    result_cache: ResultCache,
    generations: Generations,
}

impl Store {
    /// `cache_bytes` bounds the result cache. Catalogs and plans have fixed bounds of their own.
    pub fn new(cache_bytes: u64) -> Self {
        Self(Arc::new(Shared {
            catalogs: Catalogs::new(),
            batchers: Batchers::new(),
            plans: Plans::new(),
            reply_sizes: ReplySizes::new(),
            result_cache: ResultCache::new(cache_bytes),
            generations: Generations::new(),
        }))
    }

    /// Opens a session. The space's catalog is loaded on first use.
    pub async fn session(&self, space: Arc<Space>, freshness: Freshness) -> Result<Session, Error> {
        let catalog = self.0.catalogs.get(&space).await?;
        Ok(Session::new(Backend::new(self.0.clone(), space), catalog, freshness))
    }

    /// Opens a session on a catalog of the gateway's own tables, in place of the space's.
    pub(crate) fn session_with(&self, space: Arc<Space>, catalog: Catalog) -> Session {
        let backend = Backend::new(self.0.clone(), space);
        let mut session = Session::new(backend, Arc::new(catalog), Freshness::Fresh);
        session.has_fixed_catalog = true;
        session
    }

    /// Invalidates what other nodes and SQL have changed. A changed space or a gap needs nothing
    /// here: the next revision or era brings a new catalog.
    pub fn on_change(&self, source: &Source, event: &ChangeEvent) {
        let generations = &self.0.generations;
        match event {
            ChangeEvent::Changes(batch) => {
                batch.invalidations.iter().for_each(|it| generations.increment(source, it))
            }
            ChangeEvent::Joined => generations.increment_all(),
            ChangeEvent::Gap => {}
        }
    }

    /// What a response depends on. Returns `None` if it is uncacheable, or used no cached result.
    pub fn dependencies(&self, space: &Space, recorder: &Recorder) -> Option<Dependencies> {
        let Recording { catalog, counters, generation, expires, rows } = recorder.finish()?;
        let catalog = self.0.catalogs.version(space, catalog?)?;
        let expires = expires.map(|own| catalog.due.map_or(own, |due| due.min(own)))?;
        Some(Dependencies { catalog, counters, generation, expires, rows })
    }

    /// Whether no dependency has changed. The caller checks their expiry, and the space itself.
    pub fn is_current(&self, space: &Space, dependencies: &Dependencies) -> bool {
        let counters = dependencies.counters.iter().copied();
        self.0.generations.sum(space, counters) == dependencies.generation
            && dependencies.catalog.is_current()
    }

    /// Drops a space's catalog, and with it every plan and result that was made from it.
    pub fn forget(&self, space: &SpaceId) {
        self.0.catalogs.forget(space);
    }
}
