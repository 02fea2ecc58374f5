//! The connection pool of one server. It shares its connections fairly between tenants, checks them
//! before reuse, closes those that have grown too large, and bounds every wait.

use std::{
    collections::HashMap,
    num::NonZero,
    sync::{
        Arc, Mutex, Weak,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
    thread::available_parallelism,
    time::{Duration, Instant},
};

use deadpool_postgres::{
    BuildError, Hook, HookError, Manager, ManagerConfig, Object, PoolConfig, PoolError, Runtime,
    StatementCache, TimeoutType, Timeouts,
};
use postern_resources::fair::{self, FairQueue, Refused, TenantId};

use super::{
    Address, Error, Outage, Share,
    connector::Connector,
    footprint::{BYTES_PER_CONNECTION, Footprint, TotalFootprint},
    lanes::{Lane, Lanes, Wish},
    share::Permit,
    statements::PreparedStatements,
    sync::lock,
};

const CONNECT_TIMEOUT_PER_HOST: Duration = Duration::from_secs(5);
const PING_TIMEOUT: Duration = Duration::from_secs(1);

/// A connection that has been idle this long is pinged before reuse. The driver notices at once
/// when the server closes a connection, but not when the network has gone away.
const PING_AFTER: Duration = Duration::from_secs(10);

/// One connection in this many is reserved for short work, up to [`MAX_RESERVED`].
const RESERVE_ONE_IN: usize = 6;
const MAX_RESERVED: usize = 8;
/// The most requests that wait for a connection, of all tenants together.
const MAX_WAITERS: usize = 100_000;

/// Once one connection has served this many tenants, each tenant keeps to its own.
const CROWD: usize = 64;

/// The most lanes that tenants keep to. Without a bound, even a quiet node would open all of a large pool.
const MAX_HOMES: usize = 16;

/// The size of a pool, and its timeouts.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub connections: usize,
    /// How long a request waits for a free connection.
    pub wait: Duration,
    /// The statement timeout, unless a [`Share`] has its own.
    pub statement: Duration,
}

/// How busy the primary's pool is.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    pub open: usize,
    pub idle: usize,
    pub waiting: usize,
}

pub(super) struct Pool {
    pub connector: Connector,
    pub limits: Limits,
    pub cutoff: Cutoff,
    /// Has a slot for each connection, so that nobody waits in `clients`.
    queue: FairQueue,
    /// For each lane, a pool of its one connection.
    clients: Box<[deadpool_postgres::Pool]>,
    lanes: Arc<Lanes>,
    is_crowded: AtomicBool,
    /// How many pipelines keep the database busy. The gateway cannot know how many processors that has,
    /// so it goes by its own.
    pub pipelines: usize,
    footprint: TotalFootprint,
    /// The session state of the idle connections, by lane. A checked-out connection carries its own.
    sessions: Mutex<HashMap<usize, SessionState>>,
    /// Statements prepared in an earlier generation are dropped.
    generation: AtomicU64,
}

/// The moment, if any, before which a connection must not have been opened to be reused. Clones
/// share it.
#[derive(Clone, Default)]
pub(super) struct Cutoff(Arc<Mutex<Option<Instant>>>);

/// A checked-out driver client with its session state. Dropping it does no clean-up.
pub(super) struct RawConnection {
    pub client: Object,
    pub session: SessionState,
    /// Last, so that the lane is free only once the client is.
    lane: Lane,
}

/// The state that the gateway has left on the server's side of a connection.
pub(super) struct SessionState {
    /// Replaces deadpool's own statement cache, which is unbounded.
    pub statements: PreparedStatements,
    /// `None` while a change is unconfirmed.
    pub statement_timeout: Option<Duration>,
    pub footprint: Footprint,
    /// Whether the connection is to be closed instead of reused.
    pub is_spent: bool,
    generation: u64,
    /// Dangles once the connection is closed, which tells the pool to drop this state.
    alive: Weak<StatementCache>,
}

impl Limits {
    fn queue(self) -> fair::Limits {
        let slots = self.connections;
        let reserved =
            slots.div_ceil(RESERVE_ONE_IN).min(MAX_RESERVED).min(slots.saturating_sub(1));
        fair::Limits { slots, reserved, waiters: MAX_WAITERS, reserved_backlog: usize::MAX }
    }
}

impl Pool {
    pub(super) fn new(
        address: Address,
        limits: Limits,
        cutoff: Cutoff,
    ) -> Result<Arc<Self>, BuildError> {
        let connector = Connector::new(address, limits.statement);
        let client = |_| {
            let config = connector.address.config.clone();
            let manager =
                Manager::from_connect(config, connector.clone(), ManagerConfig::default());
            deadpool_postgres::Pool::builder(manager)
                .runtime(Runtime::Tokio1)
                .config(PoolConfig::new(1))
                .pre_recycle(cutoff.hook())
                .post_recycle(ping_if_idle())
                .build()
        };
        let clients = (0..limits.connections).map(client).collect::<Result<_, _>>()?;
        let queue = FairQueue::new(limits.queue());
        let (is_crowded, footprint, sessions, generation) = Default::default();
        Ok(Arc::new(Self {
            connector,
            limits,
            cutoff,
            queue,
            clients,
            lanes: Lanes::new(limits.connections),
            is_crowded,
            pipelines: available_parallelism().map_or(1, NonZero::get).min(limits.connections / 2),
            footprint,
            sessions,
            generation,
        }))
    }

    /// A pool of one connection to the same server, which shares this pool's cutoff.
    pub(super) fn dedicated(&self, statement: Duration) -> Result<Arc<Self>, BuildError> {
        let limits = Limits { connections: 1, statement, ..self.limits };
        Self::new(self.connector.address.clone(), limits, self.cutoff.clone())
    }

    /// Waits for the tenant's turn. Work without a share is the node's own.
    pub(super) async fn acquire(&self, share: Option<&Share>) -> Result<Permit, Error> {
        let tenant = share.map_or(TenantId::NODE.into(), |share| share.tenant);
        let statement_timeout = share.map_or(self.limits.statement, |it| it.statement_timeout);
        match self.queue.acquire(tenant, self.limits.wait).await {
            Ok(slot) => {
                Ok(Permit { statement_timeout, slot, affinity: share.and_then(|it| it.affinity) })
            }
            Err(Refused::QueueFull) => Err(Error::Unavailable(Outage::ShareFull)),
            Err(Refused::TimedOut) => Err(Error::Unavailable(Outage::PoolExhausted)),
        }
    }

    pub(super) fn has_room_for(&self, share: &Share) -> bool {
        self.queue.has_room_for(share.tenant)
    }

    /// The lane of the pipelines that the tenant's statements keep to, if they keep to any. The first
    /// lanes are those of the pipelines.
    pub(super) fn pipeline_lane(&self, share: &Share) -> Option<usize> {
        share
            .affinity
            .filter(|_| self.is_crowded.load(Ordering::Relaxed))?
            .checked_rem(self.pipelines)
    }

    /// The lane that a tenant keeps to for a connection of its own.
    fn home_of(&self, tenant: usize) -> Option<Wish> {
        let homes = (self.limits.connections - self.pipelines).min(MAX_HOMES);
        let lane = self.pipelines + tenant.checked_rem(homes)?;
        self.is_crowded.load(Ordering::Relaxed).then_some(Wish { lane, tenant: Some(tenant) })
    }

    pub(super) async fn take(&self, permit: &Permit) -> Result<RawConnection, Error> {
        self.take_at(permit, permit.affinity.and_then(|tenant| self.home_of(tenant))).await
    }

    pub(super) async fn take_at(
        &self,
        permit: &Permit,
        wish: Option<Wish>,
    ) -> Result<RawConnection, Error> {
        let (client, lane) = self.connect(wish).await.map_err(Error::Unavailable)?;
        let mut session = self.session_of(&client, &lane);
        permit.affinity.iter().for_each(|tenant| session.footprint.add_tenant(*tenant));
        if session.footprint.tenants() >= CROWD {
            self.is_crowded.store(true, Ordering::Relaxed);
        }
        let generation = self.generation.load(Ordering::Relaxed);
        if session.generation != generation {
            session.generation = generation;
            session.statements.clear();
            client.clear_type_cache();
        }
        Ok(RawConnection { client, session, lane })
    }

    async fn connect(&self, wish: Option<Wish>) -> Result<(Object, Lane), Outage> {
        let lane = self.lanes.take(wish, self.limits.wait).await.ok_or(Outage::PoolExhausted)?;
        match self.open(lane).await {
            // A server that has no room for another connection still serves those that are open.
            Err(Outage::Connection(refusal)) => {
                let is_open = |index: usize| {
                    self.clients.get(index).is_some_and(|it| it.status().available > 0)
                };
                self.open(self.lanes.take_if(is_open).ok_or(Outage::Connection(refusal))?).await
            }
            opened => opened,
        }
    }

    /// The lane's connection, which is made if there is none.
    async fn open(&self, lane: Lane) -> Result<(Object, Lane), Outage> {
        let clients = self.clients.get(lane.index).ok_or(Outage::PoolExhausted)?;
        let create = Some(CONNECT_TIMEOUT_PER_HOST * self.connector.address.hosts());
        let timeouts = Timeouts { wait: Some(self.limits.wait), create, recycle: None };
        let client = clients.timeout_get(&timeouts).await.map_err(|error| match error {
            PoolError::Backend(error) => Outage::Connection(error),
            PoolError::Timeout(TimeoutType::Wait) => Outage::PoolExhausted,
            PoolError::Timeout(_) => Outage::Unresponsive,
            _ => Outage::Closed,
        })?;
        Ok((client, lane))
    }

    /// Takes back a connection that is idle and in no transaction.
    pub(super) fn put(&self, raw: RawConnection) {
        if raw.session.is_spent {
            return raw.discard();
        }
        let RawConnection { client, mut session, lane } = raw;
        session.footprint.add(session.statements.take_growth());
        lock(&self.sessions).insert(lane.index, session);
        drop((client, lane));
        if self.footprint.bytes() > self.limits.connections * BYTES_PER_CONNECTION {
            self.close_largest();
        }
    }

    /// Closes the idle connection whose backend holds the most, unless that is no more than the
    /// average allowed. The larger ones are then in use, and are closed when they come back.
    fn close_largest(&self) {
        let mut sessions = lock(&self.sessions);
        let largest = sessions.iter().max_by_key(|(_, session)| session.footprint.bytes());
        let largest =
            largest.filter(|(_, session)| session.footprint.bytes() > BYTES_PER_CONNECTION);
        if let Some(clients) = largest.and_then(|(lane, _)| self.clients.get(*lane)) {
            clients.retain(|_, _| false);
        }
        sessions.retain(|_, session| session.alive.strong_count() > 0);
    }

    /// Whether a checked-out connection is still open, and its prepared statements still valid.
    pub(super) fn is_current(&self, raw: &RawConnection) -> bool {
        !raw.client.is_closed() && raw.session.generation == self.generation.load(Ordering::Relaxed)
    }

    pub(super) fn forget_statements(&self) {
        self.generation.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn usage(&self) -> Usage {
        let each = self.clients.iter().map(deadpool_postgres::Pool::status);
        let (open, idle) =
            each.fold((0, 0), |(open, idle), it| (open + it.size, idle + it.available));
        Usage { open, idle, waiting: self.queue.waiters() }
    }

    pub(super) fn close_idle(&self) {
        for clients in &self.clients {
            clients.retain(|_, _| false);
        }
        lock(&self.sessions).retain(|_, session| session.alive.strong_count() > 0);
    }

    pub(super) fn close(&self) {
        self.clients.iter().for_each(deadpool_postgres::Pool::close);
    }

    /// The lane's connection may have been replaced since its state was stored.
    fn session_of(&self, client: &Object, lane: &Lane) -> SessionState {
        let known = lock(&self.sessions).remove(&lane.index);
        known.filter(|it| it.alive.as_ptr() == Arc::as_ptr(&client.statement_cache)).unwrap_or_else(
            || SessionState {
                statements: PreparedStatements::default(),
                statement_timeout: Some(self.limits.statement),
                footprint: Footprint::new(self.footprint.clone()),
                is_spent: false,
                generation: 0,
                alive: Arc::downgrade(&client.statement_cache),
            },
        )
    }
}

impl Cutoff {
    pub(super) fn set(&self) {
        *lock(&self.0) = Some(Instant::now());
    }

    fn hook(&self) -> Hook {
        let cutoff = self.clone();
        Hook::sync_fn(move |_, metrics| match *lock(&cutoff.0) {
            Some(moment) if metrics.created < moment => Err(HookError::message("it is too old")),
            _ => Ok(()),
        })
    }
}

impl RawConnection {
    /// Closes the connection, and frees its place in the pool.
    pub(super) fn discard(self) {
        drop(Object::take(self.client));
    }
}

/// A hook that pings a long-idle connection. deadpool runs it before updating `last_used`, and
/// applies no timeout to it.
fn ping_if_idle() -> Hook {
    Hook::async_fn(|client, metrics| {
        Box::pin(async move {
            if metrics.last_used() <= PING_AFTER {
                return Ok(());
            }
            let answer = tokio::time::timeout(PING_TIMEOUT, client.check_connection()).await;
            answer.map_err(|_| HookError::message("no answer"))?.map_err(HookError::Backend)
        })
    })
}
