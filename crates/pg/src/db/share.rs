//! One tenant's part of a pool: who it is in the pool's fair queue, and its limits there.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use futures_util::future::Either;
use postern_resources::fair::{Slot, Tenant, TenantId};
use tokio::time::Instant;

use super::sync::lock;

tokio::task_local! {
    static CURRENT: Arc<Share>;
}

/// A tenant's limits on connections. A task selects its share once, with [`Share::scope`], so the
/// code that it calls cannot forget to apply the limits.
pub struct Share {
    pub(super) tenant: Tenant,
    pub(super) statement_timeout: Duration,
    /// Set if the tenant has tables of its own. It decides the connections that its statements keep to.
    pub(super) affinity: Option<usize>,
    /// Until this moment, the tenant's statements are not pipelined.
    pipelines_barred_until: Mutex<Option<Instant>>,
}

/// Permission to check out one connection.
pub(super) struct Permit {
    pub statement_timeout: Duration,
    pub slot: Slot,
    pub affinity: Option<usize>,
}

impl Share {
    /// A new tenant, which may hold that many `connections` and have `queue` requests waiting.
    pub fn new(connections: usize, queue: usize, statement_timeout: Duration) -> Self {
        let tenant = Tenant { id: TenantId::unique(), max_slots: connections, max_waiters: queue };
        Self { tenant, statement_timeout, affinity: None, pipelines_barred_until: Mutex::default() }
    }

    /// Marks the tenant as one whose statements no other sends.
    #[must_use]
    pub fn with_own_tables(self) -> Self {
        static TENANTS: AtomicUsize = AtomicUsize::new(0);
        Self { affinity: Some(TENANTS.fetch_add(1, Relaxed)), ..self }
    }

    /// Charges every connection that `work` takes to this share.
    pub fn scope<F: Future>(self: Arc<Self>, work: F) -> impl Future<Output = F::Output> {
        CURRENT.scope(self, work)
    }

    /// Carries the current scope, if there is one, over to `work`, which is about to be spawned.
    pub fn inherit<F: Future>(work: F) -> impl Future<Output = F::Output> {
        match current() {
            Some(share) => Either::Left(share.scope(work)),
            None => Either::Right(work),
        }
    }

    /// The tenant in whose scope the caller runs, for the node's other fair queues. Outside any
    /// scope, the work is the node's own.
    pub fn current_tenant() -> TenantId {
        CURRENT.try_with(|share| share.tenant.id).unwrap_or(TenantId::NODE)
    }

    /// The tenant, for the node's other fair queues.
    pub fn tenant_id(&self) -> TenantId {
        self.tenant.id
    }

    /// Whether the tenant's statements may be pipelined. A tenant whose own timeout is shorter than
    /// a pipeline's never is, so that its timeout holds.
    pub(super) fn may_pipeline(&self, pipeline_timeout: Duration) -> bool {
        let mut until = lock(&self.pipelines_barred_until);
        until.take_if(|until| *until <= Instant::now());
        until.is_none() && self.statement_timeout >= pipeline_timeout
    }

    /// Keeps the tenant out of pipelines for at least this long.
    pub(super) fn bar_from_pipelines(&self, time: Duration) {
        let mut until = lock(&self.pipelines_barred_until);
        *until = (*until).max(Some(Instant::now() + time));
    }
}

pub(super) fn current() -> Option<Arc<Share>> {
    CURRENT.try_with(Arc::clone).ok()
}
