//! One request's state in one space: its catalog, its connection and its transaction.

use std::sync::Arc;

use ahash::HashMap;
use postern_compiler::plan::Request;
use postern_control::tenant::{Space, SpaceId};
use postern_model::catalog::{Catalog, Collection};
use postern_pg::db::Connection;
use postern_pg::feed::{Invalidation, TransactionId};

use super::backend::{Backend, Epoch};
use super::dry_run::DryRun;
use super::freshness_check::PendingCheck;
use super::transaction_hooks::TransactionHooks;
use super::{Error, Recorder, ResponseSettings};

/// Whether a read may be answered from the result cache.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Freshness {
    #[default]
    Cached,
    Fresh,
}

/// What tells the other nodes of a write.
#[derive(Clone, Copy)]
pub(super) enum Notifier {
    Trigger,
    Gateway,
}

/// Reads and writes the collections of one space. Outside a transaction, a session holds no
/// connection between statements.
pub struct Session {
    pub(super) backend: Backend,
    pub(super) catalog: Arc<Catalog>,
    /// Whether the catalog is of the gateway's own tables, and so is never reloaded.
    pub(super) has_fixed_catalog: bool,
    pub(super) freshness: Freshness,
    pub(super) connection: Option<Connection>,
    /// The number of calls to `begin` that have had no `commit` yet.
    pub(super) depth: usize,
    /// What to invalidate once the writes so far are committed.
    pub(super) touched: HashMap<Invalidation, Notifier>,
    /// The transaction that made those writes.
    pub(super) transaction: Option<TransactionId>,
    pub(super) pending_check: Option<PendingCheck>,
    pub(super) dry_run: Option<DryRun>,
    pub(super) hooks: Option<Box<TransactionHooks>>,
    /// The request on whose behalf the gateway makes reads of its own.
    pub(super) requester: Option<Box<Request>>,
    pub(super) response: Option<ResponseSettings>,
    pub(super) time_zone: Option<Box<str>>,
}

impl Session {
    pub(super) fn new(backend: Backend, catalog: Arc<Catalog>, freshness: Freshness) -> Self {
        Self {
            backend,
            catalog,
            has_fixed_catalog: false,
            freshness,
            connection: None,
            depth: 0,
            touched: HashMap::default(),
            transaction: None,
            pending_check: None,
            dry_run: None,
            hooks: None,
            requester: None,
            response: None,
            time_zone: None,
        }
    }

    /// Makes the first statement check that this node's copies of the space and caller are current.
    pub(crate) fn with_pending_check(mut self, pending_check: Option<PendingCheck>) -> Self {
        self.pending_check = pending_check;
        self
    }

    /// Makes the session report what it runs, bypass the result cache, and commit nothing.
    pub(crate) fn with_dry_run(mut self, dry_run: Option<DryRun>) -> Self {
        self.dry_run = dry_run;
        self
    }

    /// Makes the session record its cache dependencies.
    pub(crate) fn with_recorder(mut self, recorder: Option<&Recorder>) -> Self {
        self.backend.record_with(recorder, &self.catalog);
        self
    }

    /// A value that changes whenever one of the collections or the space does. Returns `None` while the
    /// change feed is down, since changes could then be missed.
    pub(crate) fn epoch(&self, collections: &[&Collection]) -> Option<Epoch> {
        self.backend.epoch(&self.catalog, collections)
    }

    pub(crate) fn space_id(&self) -> &SpaceId {
        self.backend.space_id()
    }

    pub(crate) fn space(&self) -> &Arc<Space> {
        self.backend.space()
    }

    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.catalog
    }

    /// A collection by its name or id.
    pub async fn find(&mut self, name: &str) -> Result<Arc<Collection>, Error> {
        self.look_up(|catalog| catalog.find(name)).await
    }

    /// The table `name` of `db`.
    pub async fn table(&mut self, db: &str, name: &str) -> Result<Arc<Collection>, Error> {
        self.look_up(|catalog| catalog.table(db, name)).await
    }

    async fn look_up(
        &mut self,
        find: impl Fn(&Catalog) -> Option<&Arc<Collection>>,
    ) -> Result<Arc<Collection>, Error> {
        if find(&self.catalog).is_none() {
            self.refresh().await?;
        }
        let found = find(&self.catalog).ok_or(Error::NoCollection)?;
        self.dry_run.iter().for_each(|dry_run| dry_run.found(found));
        Ok(found.clone())
    }

    /// Reloads the catalog if the database has changed, and returns whether it had.
    pub async fn refresh(&mut self) -> Result<bool, Error> {
        // A transaction that waited for a second connection could starve the pool.
        if self.depth > 0 || self.has_fixed_catalog {
            return Ok(false);
        }
        self.connection = None;
        let catalog = Box::pin(self.backend.shared().catalogs.refresh(self.space())).await?;
        Ok(std::mem::replace(&mut self.catalog, catalog).version() != self.catalog.version())
    }

    /// Reloads the catalog if a stale one could have caused `error`, and returns whether to retry.
    pub(super) async fn recovers_from(&mut self, error: &Error) -> bool {
        error.may_be_stale() && self.refresh().await.unwrap_or(false)
    }
}
