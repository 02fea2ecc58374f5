//! Rate limiting: token buckets for a space and its routes, and optionally for each of their
//! callers.

use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher, RandomState};
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use governor::clock::Clock;
use governor::{DefaultDirectRateLimiter, DefaultKeyedRateLimiter, Quota, RateLimiter};

use super::rate::{Rate, RateLimit, RateTarget, Selector};
use super::shared_buckets::SharedBuckets;
use super::valkey::BucketId;
use crate::tenant::SpaceId;

/// Beyond this many callers of one limit, callers are hashed into this many buckets, which bounds
/// the memory.
const MAX_CALLERS: u32 = 100_000;

/// A hash of the caller that a request is counted against. It is the same on every node.
#[derive(Clone, Copy, Debug)]
pub struct RateKey(u64);

impl RateKey {
    pub fn of(caller: impl Hash) -> Self {
        Self(stable_hash(caller))
    }
}

/// The buckets of one space on this node.
pub struct Limiter {
    /// Per-caller buckets come first, so that a caller who is over its own limit takes no tokens
    /// from the others. For the same reason, a route's buckets come before the space's.
    buckets: Vec<Bucket>,
    shared: Option<Arc<SharedBuckets>>,
}

struct Bucket {
    /// Identifies the bucket in Valkey, and is the same on every node.
    name: u64,
    route: Option<Selector>,
    quota: Quota,
    tokens: Tokens,
}

enum Tokens {
    Total(DefaultDirectRateLimiter),
    PerCaller(Callers),
}

struct Callers {
    buckets: DefaultKeyedRateLimiter<u64>,
    hasher: RandomState,
    crowded: AtomicBool,
}

impl Limiter {
    pub fn new(space: &SpaceId, limit: &RateLimit, shared: Option<Arc<SharedBuckets>>) -> Self {
        let routes = limit.routes.iter().map(|it| (Some(&it.selector), it.total, it.per_caller));
        let scopes = routes.chain([(None, Some(limit.space), limit.per_caller)]);
        let (mut buckets, mut totals) = (Vec::new(), Vec::new());
        for (index, (route, total, per_caller)) in scopes.enumerate() {
            let bucket = |rate: Rate, tokens: fn(Quota) -> Tokens| {
                let quota = rate.quota();
                let rate = (quota.replenish_interval(), quota.burst_size());
                let name = stable_hash((space, index, route, rate));
                Bucket { name, route: route.cloned(), quota, tokens: tokens(quota) }
            };
            buckets.extend(per_caller.map(|rate| bucket(rate, Tokens::per_caller)));
            totals.extend(total.map(|rate| bucket(rate, Tokens::total)));
        }
        buckets.append(&mut totals);
        Self { buckets, shared }
    }

    /// One bucket for each caller. `name` must differ from that of every other limit.
    pub(super) fn per_caller(
        name: impl Hash,
        rate: Rate,
        shared: Option<Arc<SharedBuckets>>,
    ) -> Self {
        let (name, quota) = (stable_hash(name), rate.quota());
        Self {
            buckets: vec![Bucket { name, route: None, quota, tokens: Tokens::per_caller(quota) }],
            shared,
        }
    }

    /// Whether [`RateTarget::collection`] matters.
    pub fn limits_collections(&self) -> bool {
        self.buckets.iter().filter_map(|it| it.route.as_ref()).any(|it| it.collection.is_some())
    }

    /// Counts one request, or says how long to wait.
    pub fn admit(&self, rate_key: RateKey, target: RateTarget<'_>) -> Result<(), Duration> {
        self.take(rate_key, |route| route.is_none_or(|route| route.matches(target)))
    }

    /// Counts one request inside a batch against the route limits only. The space's own limit has
    /// already counted the batch as a whole.
    pub fn admit_part(&self, rate_key: RateKey, target: RateTarget<'_>) -> Result<(), Duration> {
        self.take(rate_key, |route| route.is_some_and(|route| route.matches(target)))
    }

    fn take(
        &self,
        rate_key: RateKey,
        applies: impl Fn(Option<&Selector>) -> bool,
    ) -> Result<(), Duration> {
        let mut buckets = self.buckets.iter().filter(|bucket| applies(bucket.route.as_ref()));
        buckets.try_for_each(|bucket| {
            let take_local = || bucket.tokens.take(rate_key);
            let Some(shared) = &self.shared else { return take_local() };
            let caller = matches!(bucket.tokens, Tokens::PerCaller(_)).then_some(rate_key.0);
            shared.admit(BucketId { bucket: bucket.name, caller }, bucket.quota, take_local)
        })
    }

    /// Forgets the callers whose buckets are full again.
    pub fn sweep(&self) {
        for bucket in &self.buckets {
            if let Tokens::PerCaller(callers) = &bucket.tokens {
                callers.sweep();
            }
        }
    }
}

impl Tokens {
    fn total(quota: Quota) -> Self {
        Self::Total(RateLimiter::direct(quota))
    }

    fn per_caller(quota: Quota) -> Self {
        let (hasher, crowded) = Default::default();
        Self::PerCaller(Callers { buckets: RateLimiter::keyed(quota), hasher, crowded })
    }

    fn take(&self, rate_key: RateKey) -> Result<(), Duration> {
        match self {
            Self::Total(bucket) => {
                bucket.check().map_err(|until| until.wait_time_from(bucket.clock().now()))
            }
            Self::PerCaller(callers) => callers.take(rate_key),
        }
    }
}

impl Callers {
    fn take(&self, RateKey(mut key): RateKey) -> Result<(), Duration> {
        if self.crowded.load(Ordering::Relaxed) {
            key = self.hasher.hash_one(key) % u64::from(MAX_CALLERS);
        }
        let outcome = self.buckets.check_key(&key);
        outcome.map_err(|until| until.wait_time_from(self.buckets.clock().now()))
    }

    fn sweep(&self) {
        self.buckets.retain_recent();
        self.buckets.shrink_to_fit();
        self.crowded.store(self.buckets.len() > MAX_CALLERS as usize, Ordering::Relaxed);
    }
}

/// A hash that is the same in every process of one build.
fn stable_hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// The network that an address is counted as. An IPv6 customer controls a whole /64, so the rest of
/// the address is cleared.
pub fn client_network(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => address,
        IpAddr::V6(address) => IpAddr::V6((address.to_bits() & (u128::MAX << 64)).into()),
    }
}
