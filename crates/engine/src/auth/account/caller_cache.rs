//! A cache from auth tokens to their callers, which saves each request a read of its account.

use std::sync::Arc;

use ahash::RandomState;
use moka::sync::Cache;
use postern_compiler::plan::Caller;
use postern_control::tenant::SpaceId;

use super::Claims;
use crate::store::Epoch;

const MAX_BYTES: u64 = 32 << 20;

/// Only valid tokens are cached, so a new user or password works on every node at once.
#[derive(Clone)]
pub(super) struct CallerCache {
    /// Keyed by a hash of the space and the stamp, so that a lookup copies nothing.
    cache: Cache<u64, Arc<CachedCaller>, RandomState>,
    hasher: RandomState,
}

struct CachedCaller {
    space: SpaceId,
    stamp: String,
    caller: Arc<Caller>,
    /// The epoch of the space's catalog and the caller's collection, taken before the record was
    /// read.
    epoch: Epoch,
    weight: u32,
}

impl CallerCache {
    pub(super) fn new() -> Self {
        let cache =
            Cache::builder().max_capacity(MAX_BYTES).weigher(|_, it: &Arc<CachedCaller>| it.weight);
        Self { cache: cache.build_with_hasher(RandomState::new()), hasher: RandomState::new() }
    }

    pub(super) fn get(
        &self,
        space: &SpaceId,
        claims: &Claims,
        epoch: Epoch,
    ) -> Option<Arc<Caller>> {
        let entry = self.cache.get(&self.hasher.hash_one((space, &claims.stamp)))?;
        let Caller { id, collection, .. } = entry.caller.as_ref();
        let is_owner = (&entry.space, &entry.stamp, id.as_ref())
            == (space, &claims.stamp, Some(&claims.id))
            && collection.as_ref().is_some_and(|it| it.as_str() == claims.collection_id);
        (is_owner && entry.epoch == epoch).then(|| entry.caller.clone())
    }

    pub(super) fn put(&self, space: &SpaceId, claims: &Claims, epoch: Epoch, caller: Arc<Caller>) {
        // Parsed values take several times as much memory as their text.
        let text =
            serde_json::to_vec(&(&caller.claims, caller.membership())).map_or(0, |json| json.len());
        let weight = (512 + 4 * text).try_into().unwrap_or(u32::MAX);
        let entry = CachedCaller {
            space: space.clone(),
            stamp: claims.stamp.clone(),
            caller,
            epoch,
            weight,
        };
        self.cache.insert(self.hasher.hash_one((space, &claims.stamp)), Arc::new(entry));
    }
}
