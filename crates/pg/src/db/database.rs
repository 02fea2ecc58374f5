//! The database as the rest of the gateway sees it: a primary, and perhaps replicas.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use super::{
    Address, BuildError, Connection, Error, Params, Row, Scope, Share, StatementKind,
    pool::{Cutoff, Limits, Pool, Usage},
    replicas::Replicas,
    scheduler::{Job, Scheduler},
    share,
};

/// Pools of connections to one database. Clones share them.
#[derive(Clone)]
pub struct Database {
    primary: Arc<Pool>,
    scheduler: Arc<OnceLock<Scheduler>>,
    /// Has pipelines of its own, so that no plain statement can land inside another's scope.
    scoped_scheduler: Arc<OnceLock<Scheduler>>,
    replicas: Option<Arc<Replicas>>,
    commits_wait: Arc<AtomicBool>,
    is_dedicated: bool,
}

impl Database {
    /// Creates the pool. Connections are opened on demand.
    pub fn new(address: Address, limits: Limits) -> Result<Self, BuildError> {
        let primary = Pool::new(address.writable(), limits, Cutoff::default())?;
        let commits_wait = Arc::new(AtomicBool::new(true));
        Ok(Self {
            primary,
            scheduler: Arc::default(),
            scoped_scheduler: Arc::default(),
            replicas: None,
            commits_wait,
            is_dedicated: false,
        })
    }

    /// Gives each replica a pool with the primary's limits.
    pub fn with_replicas(mut self, addresses: Vec<Address>) -> Result<Self, BuildError> {
        if !addresses.is_empty() {
            self.replicas = Some(Arc::new(Replicas::new(&self.primary, addresses)?));
        }
        Ok(self)
    }

    /// Opens a separate pool of one connection to the primary, for the node's own work, which must
    /// not wait for the main pool or for a space's share.
    pub fn dedicated(&self, statement: Duration) -> Result<Self, BuildError> {
        Ok(Self {
            primary: self.primary.dedicated(statement)?,
            scheduler: Arc::default(),
            scoped_scheduler: Arc::default(),
            replicas: None,
            is_dedicated: true,
            ..self.clone()
        })
    }

    /// Checks out a connection to the primary. It counts against the [`Share`] in whose scope the
    /// caller runs. Outside any scope it is the node's own, and does not wait behind tenants.
    pub async fn get(&self) -> Result<Connection, Error> {
        let permit = self.primary.acquire(self.share().as_deref()).await?;
        Connection::take(&self.primary, permit).await
    }

    /// Runs a statement on the primary as a transaction of its own, possibly pipelined with those
    /// of other requests. The statement may be rolled back and sent again. It is never
    /// pipelined in a `scope` that writes.
    pub async fn query(
        &self,
        share: &Share,
        kind: StatementKind,
        scope: Option<&Arc<Scope>>,
        sql: &str,
        params: Params<'_>,
    ) -> Result<Vec<Row>, Error> {
        let scheduler = if scope.is_some() { &self.scoped_scheduler } else { &self.scheduler };
        scheduler
            .get_or_init(|| Scheduler::new(&self.primary))
            .query(&self.primary, share, kind, Job { scope, sql, params })
            .await
    }

    /// Whether a commit waits for a disk or a standby. If so, writes should not be pipelined: each
    /// would wait for the flush before it, and PostgreSQL could not flush them as a group.
    pub fn commits_wait(&self) -> bool {
        self.commits_wait.load(Relaxed)
    }

    /// Records the answer for [`commits_wait`](Self::commits_wait).
    pub(crate) fn set_commits_wait(&self, wait: bool) {
        self.commits_wait.store(wait, Relaxed);
    }

    /// Checks out a connection to a replica that has replayed every commit so far, if there is one.
    pub async fn get_replica(&self) -> Result<Option<Connection>, Error> {
        let Some(replicas) = &self.replicas else { return Ok(None) };
        let Some(replica) = replicas.choose() else { return Ok(None) };
        let permit = replica.pool.acquire(self.share().as_deref()).await?;
        Ok(Box::pin(replicas.caught_up(replica, permit)).await)
    }

    /// Retires every connection to the primary, including the dedicated ones. After a failover the
    /// old primary may keep them open, read-only, while its address leads to the new primary.
    pub fn reconnect(&self) {
        self.primary.cutoff.set();
    }

    pub fn has_replicas(&self) -> bool {
        self.replicas.is_some()
    }

    /// Makes every connection prepare its statements afresh, as is needed after a column has
    /// changed its type.
    pub fn forget_statements(&self) {
        self.pools().for_each(Pool::forget_statements);
    }

    pub fn limits(&self) -> Limits {
        self.primary.limits
    }

    pub fn usage(&self) -> Usage {
        self.primary.usage()
    }

    /// Closes the idle connections. The pool opens new ones on demand.
    pub fn close_idle(&self) {
        self.pools().for_each(Pool::close_idle);
    }

    /// Closes the idle connections now, and the others as they are returned.
    pub fn close(&self) {
        self.pools().for_each(Pool::close);
    }

    fn share(&self) -> Option<Arc<Share>> {
        share::current().filter(|_| !self.is_dedicated)
    }

    fn pools(&self) -> impl Iterator<Item = &Pool> {
        std::iter::once(&*self.primary).chain(self.replicas.iter().flat_map(|it| it.pools()))
    }
}
