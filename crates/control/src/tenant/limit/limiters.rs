//! The rate limiters and pool shares of the spaces in use. They are keyed by space id, so they
//! survive a reload of the space and are the same under each of its names.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use postern_model::catalog::Layout;
use postern_pg::db::{self, Share};

use super::rate::RateLimit;
use super::share::ShareLimit;
use super::shared_buckets::SharedBuckets;
use super::{Limiter, RuleLimiter, Valkey};
use crate::tenant::SpaceId;

const SWEEP_EVERY: Duration = Duration::from_secs(5);

pub(crate) struct Limiters {
    rates: BySpace<RateLimit, Limiter>,
    rules: BySpace<String, RuleLimiter>,
    shares: BySpace<(ShareLimit, usize), Share>,
    shared: Option<Arc<SharedBuckets>>,
}

impl Limiters {
    /// Also starts a task that drops unused entries, which ends when the registry is dropped.
    pub(crate) fn start(valkey: Option<Valkey>) -> Arc<Self> {
        let limiters = Arc::new(Self {
            rates: BySpace(Mutex::default()),
            rules: BySpace(Mutex::default()),
            shares: BySpace(Mutex::default()),
            shared: valkey.map(SharedBuckets::start),
        });
        let weak = Arc::downgrade(&limiters);
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(SWEEP_EVERY).await;
                let Some(limiters) = weak.upgrade() else { break };
                limiters.sweep();
            }
        });
        limiters
    }

    pub(crate) fn limiter(&self, id: &SpaceId, limit: RateLimit) -> Arc<Limiter> {
        self.rates.get(id, limit, |limit| Limiter::new(id, limit, self.shared.clone()))
    }

    /// `stored` is the setting `rateLimits` as JSON.
    pub(crate) fn rule_limiter(&self, id: &SpaceId, stored: String) -> Arc<RuleLimiter> {
        self.rules.get(id, stored, |stored| RuleLimiter::new(id, stored, self.shared.as_ref()))
    }

    pub(crate) fn share(
        &self,
        id: &SpaceId,
        limit: ShareLimit,
        pool: db::Limits,
        layout: Layout,
    ) -> Arc<Share> {
        self.shares.get(id, (limit, pool.connections), |(limit, _)| match layout {
            Layout::Schema => limit.of(pool).with_own_tables(),
            Layout::Pooled => limit.of(pool),
        })
    }

    fn sweep(&self) {
        self.shares.retain_used();
        for limiter in self.rates.retain_used() {
            limiter.sweep();
        }
        for limiter in self.rules.retain_used() {
            limiter.sweep();
        }
        if let Some(shared) = &self.shared {
            shared.sweep();
        }
    }
}

type Entries<Config, T> = HashMap<SpaceId, (Config, Arc<T>)>;

struct BySpace<Config, T>(Mutex<Entries<Config, T>>);

impl<Config: PartialEq, T> BySpace<Config, T> {
    /// The space's entry. It is replaced, and so loses its state, only when `config` has changed.
    fn get(&self, id: &SpaceId, config: Config, make: impl FnOnce(&Config) -> T) -> Arc<T> {
        let mut entries = self.lock();
        if let Some((_, kept)) = entries.get(id).filter(|(old, _)| *old == config) {
            return Arc::clone(kept);
        }
        let fresh = Arc::new(make(&config));
        entries.insert(id.clone(), (config, Arc::clone(&fresh)));
        fresh
    }

    fn retain_used(&self) -> Vec<Arc<T>> {
        let mut entries = self.lock();
        entries.retain(|_, (_, kept)| Arc::strong_count(kept) > 1);
        entries.values().map(|(_, kept)| Arc::clone(kept)).collect()
    }

    fn lock(&self) -> MutexGuard<'_, Entries<Config, T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
