//! The plan cache: compiled reads, kept so that a repeated request skips the planner.
//!
//! An entry is found by a hash, but the hash is never trusted. The entry is used only if its
//! arguments are equal, and if the request meets the [`CacheCondition`] that the planner recorded.
//! A plan without a condition is not stored.
//!
//! Values are bind parameters, so requests that differ in their values or their caller still share
//! a statement's text, and PostgreSQL's prepared form of it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use ahash::RandomState;
use moka::sync::Cache;
use postern_compiler::plan::{self, CacheCondition, Plan, Privilege, Request};
use postern_model::catalog::{Catalog, Collection, CollectionId};
use postern_query::{Item, Query, Rows};

use super::generations::{Counter, Generations};
use super::result_cache;
use super::run::Compiled;

const MAX_BYTES: u64 = 32 << 20;

pub(super) struct Plans {
    /// Keyed by a hash of the arguments and the caller, so that a lookup copies nothing.
    cache: Cache<u64, Arc<Entry>, RandomState>,
    hasher: RandomState,
}

/// A read that is ready to run.
pub(super) struct Prepared {
    pub compiled: Arc<Compiled>,
    /// For how long the result may be cached; zero if not at all.
    pub ttl: Duration,
    pub counters: Vec<Counter>,
    /// The plan, if it reads one whole record by id and so can be batched with similar reads.
    pub lookup: Option<Plan>,
}

/// What a [`Prepared`] depends on apart from the planner's reads of the request: the catalog's
/// version, the collection, the query, and the privilege, which [`prepare`] reads.
type Arguments<'a> = (u64, &'a CollectionId, &'a Query, Privilege);

struct Entry {
    catalog: u64,
    collection: CollectionId,
    query: Query,
    privilege: Privilege,
    condition: CacheCondition,
    prepared: Arc<Prepared>,
}

impl Entry {
    fn serves(&self, arguments: Arguments<'_>, request: &Request) -> bool {
        (self.catalog, &self.collection, &self.query, self.privilege) == arguments
            && self.condition.holds_for(request)
    }

    /// The query and the condition are measured as well as the statement, because a long filter
    /// may fold away, and the caller's record may hold large values that no rule reads.
    fn weight(&self) -> u32 {
        let mut size = Size(self.prepared.compiled.weight());
        (&self.query, &self.condition).hash(&mut size);
        let times = if self.prepared.lookup.is_some() { 6 } else { 4 };
        (1024 + times * size.0).try_into().unwrap_or(u32::MAX)
    }
}

/// Estimates the size of a value by counting the bytes that it feeds to a hasher.
struct Size(usize);

impl Hasher for Size {
    fn write(&mut self, bytes: &[u8]) {
        self.0 += bytes.len();
    }

    fn finish(&self) -> u64 {
        self.0 as u64
    }
}

impl Plans {
    pub(super) fn new() -> Self {
        let cache =
            Cache::builder().max_capacity(MAX_BYTES).weigher(|_, it: &Arc<Entry>| it.weight());
        Self { cache: cache.build_with_hasher(RandomState::new()), hasher: RandomState::new() }
    }

    pub(super) fn read(
        &self,
        generations: &Generations,
        catalog: &Catalog,
        request: &Request,
        collection: &Collection,
        query: &Query,
    ) -> Result<Arc<Prepared>, plan::Error> {
        let Request { caller, method, context, .. } = request;
        let arguments = (catalog.version(), &collection.id, query, caller.privilege);
        // The version of the caller's record stands for its fields, which are slow to hash.
        let who = (&caller.id, caller.version.as_ref().ok_or(&caller.claims), &caller.standing);
        let key = self.hasher.hash_one((arguments, who, method, context));
        if let Some(entry) = self.cache.get(&key).filter(|entry| entry.serves(arguments, request)) {
            return Ok(entry.prepared.clone());
        }
        let plan = plan::read(catalog, request, collection, query)?;
        let condition = plan.cache_condition().cloned();
        let prepared =
            Arc::new(prepare(generations, catalog, collection, query, caller.privilege, plan)?);
        if let Some(condition) = condition {
            let entry = Entry {
                catalog: catalog.version(),
                collection: collection.id.clone(),
                query: query.clone(),
                privilege: caller.privilege,
                condition,
                prepared: prepared.clone(),
            };
            self.cache.insert(key, Arc::new(entry));
        }
        Ok(prepared)
    }
}

/// Compiles a plan, and works out how its result may be cached. This function is not given the
/// request, so that the entry cannot depend on anything that goes unchecked.
fn prepare(
    generations: &Generations,
    catalog: &Catalog,
    collection: &Collection,
    query: &Query,
    privilege: Privilege,
    plan: Plan,
) -> Result<Prepared, plan::Error> {
    let read = || plan.collections().iter().filter_map(|id| catalog.get(id));
    let compiled = Compiled::for_reuse(&plan, collection)?;
    // A policy or a function may read any table, and any part of the request.
    let is_cacheable = plan.cache_condition().is_some()
        && privilege != Privilege::System
        && compiled.environment().is_none();
    let reads_view = read().any(|it| it.is_view);
    Ok(Prepared {
        compiled: Arc::new(if reads_view { compiled.through_views() } else { compiled }),
        ttl: read()
            .map(|it| result_cache::ttl(it))
            .min()
            .filter(|_| is_cacheable)
            .unwrap_or_default(),
        counters: read().flat_map(|it| generations.of_read(it)).collect(),
        lookup: is_lookup(collection, query, &plan).then_some(plan),
    })
}

/// Whether the read goes by the primary key whatever its values, so that one PostgreSQL plan suits
/// a whole batch. A read of a second table does not qualify, because the best way into that table
/// may depend on a value, as with a partial index.
fn is_lookup(collection: &Collection, query: &Query, plan: &Plan) -> bool {
    collection.is_managed()
        && plan.collections().iter().all(|id| *id == collection.id)
        && !collection.is_view
        && matches!(query.rows, Rows::Record(_))
        && query.read.select == [Item::All]
        && query.read.filter.is_none()
        && !query.count
}
