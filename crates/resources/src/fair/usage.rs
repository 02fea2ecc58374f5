//! What each tenant has used lately.

use std::time::{Duration, Instant};

use ahash::HashMap;

use super::{LONG, TenantId};

/// Short, because a tenant that has had the slots to itself gets none until a newcomer's average
/// has caught up with its own.
const AVERAGE_HALF_LIFE: Duration = Duration::from_secs(1);
/// Long, so that a slow tenant is still known as one when its next turn comes.
const OVERTIME_HALF_LIFE: Duration = Duration::from_secs(30);
/// A tenant with more overtime than this is slow. A few holds that were merely delayed stay below.
const MAX_OVERTIME: Duration = Duration::from_secs(2);
/// The overtime that a preempted hold counts as, since its real length will never be known.
const PREEMPTED_OVERTIME: Duration = Duration::from_secs(6);
/// An idle tenant whose figures have decayed below this is forgotten.
const NEGLIGIBLE: f64 = 0.01;
const MIN_PRUNE_AT: usize = 1024;

/// One tenant's usage at one moment.
#[derive(Clone, Copy)]
pub(super) struct Usage {
    pub held: usize,
    /// The moving average of `held`.
    average: f64,
    /// The decaying sum of the seconds by which finished holds have exceeded [`LONG`].
    overtime: f64,
    /// The decaying count of the finished holds that have not.
    short_holds: f64,
    at: Instant,
}

/// The usage of the tenants that have any to speak of.
#[derive(Default)]
pub(super) struct Ledger {
    tenants: HashMap<TenantId, Usage>,
    /// The number of tenants at which the idle ones are next dropped.
    prune_at: usize,
}

impl Usage {
    fn none(at: Instant) -> Self {
        Self { held: 0, average: 0.0, overtime: 0.0, short_holds: 0.0, at }
    }

    /// What tenants are ranked by. The slots held now count too, so that slots which become free
    /// at the same moment go to different tenants.
    pub(super) fn load(&self) -> f64 {
        self.average + float(self.held)
    }

    pub(super) fn is_slow(&self) -> bool {
        self.overtime > MAX_OVERTIME.as_secs_f64()
    }

    /// Whether the tenant's past suggests that so many waiters will be quick.
    pub(super) fn vouches_for(&self, waiters: usize) -> bool {
        float(waiters) <= 1.0 + self.short_holds
    }

    pub(super) fn record_hold(&mut self, length: Duration) {
        self.short_holds += f64::from(length < LONG);
        self.overtime += length.saturating_sub(LONG).as_secs_f64();
    }

    pub(super) fn record_preemption(&mut self) {
        self.overtime += PREEMPTED_OVERTIME.as_secs_f64();
    }

    fn advanced_to(self, now: Instant) -> Self {
        let elapsed = now.saturating_duration_since(self.at);
        let kept = |half_life| (-elapsed.div_duration_f64(half_life)).exp2();
        let (held, remembered) = (float(self.held), kept(OVERTIME_HALF_LIFE));
        Self {
            held: self.held,
            average: held + (self.average - held) * kept(AVERAGE_HALF_LIFE),
            overtime: self.overtime * remembered,
            short_holds: self.short_holds * remembered,
            at: now,
        }
    }

    fn is_negligible(&self) -> bool {
        self.load() + self.overtime < NEGLIGIBLE
    }
}

impl Ledger {
    pub(super) fn get(&self, tenant: TenantId, now: Instant) -> Usage {
        self.tenants.get(&tenant).map_or(Usage::none(now), |usage| usage.advanced_to(now))
    }

    pub(super) fn get_mut(&mut self, tenant: TenantId, now: Instant) -> &mut Usage {
        if self.tenants.len() >= self.prune_at {
            self.tenants.retain(|_, usage| !usage.advanced_to(now).is_negligible());
            self.prune_at = MIN_PRUNE_AT.max(2 * self.tenants.len());
        }
        let usage = self.tenants.entry(tenant).or_insert(Usage::none(now));
        *usage = usage.advanced_to(now);
        usage
    }

    #[cfg(test)]
    pub(super) fn len(&self) -> usize {
        self.tenants.len()
    }
}

pub(super) fn float(count: usize) -> f64 {
    u32::try_from(count).unwrap_or(u32::MAX).into()
}
