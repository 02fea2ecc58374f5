//! Runs a session's statement on a replica, a shared pipeline or the session's own connection.

use std::sync::Arc;

use postern_compiler::plan::{Caller, Request};
use postern_compiler::sql::{SMALL_REPLY_BYTES, Sql};
use postern_pg::db::{self, Outage};

use super::allowance::outgrown_at;
use super::freshness_check::{self, PendingCheck};
use super::run::{Answer, Compiled, Preamble, Returned};
use super::via::{self, Via};
use super::wire::Raw;
use super::{Class, DryRun, Error, Page, Session};

/// Where a statement may run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Server {
    Primary,
    /// The primary or a replica that has caught up. Only for a statement that does not write.
    Any,
}

impl Session {
    pub(super) async fn run(
        &mut self,
        request: &Request,
        compiled: &Compiled,
    ) -> Result<Page, Error> {
        self.run_on(request, compiled, Server::Primary).await
    }

    pub(super) async fn run_on(
        &mut self,
        request: &Request,
        compiled: &Compiled,
        server: Server,
    ) -> Result<Page, Error> {
        if let Some(dry_run) = self.dry_run.clone() {
            Box::pin(self.explain(&dry_run, request, compiled)).await?;
        }
        let result = self.receive(request, compiled, server).await;
        self.conclude(result)
    }

    /// The caller whose record the next statement must check, together with the space.
    pub(super) fn caller_to_check(&self) -> Option<Arc<Caller>> {
        self.open_pending_check().map(|it| it.caller.clone())
    }

    /// Call it before work that must not happen twice. If the request may yet turn out to be stale,
    /// this fails, and the node catches up and serves the request anew.
    pub(crate) fn require_current(&self) -> Result<(), Error> {
        let Some(pending) = self.open_pending_check() else { return Ok(()) };
        pending.freshness_check.refute();
        Err(Error::Behind)
    }

    fn open_pending_check(&self) -> Option<&PendingCheck> {
        self.pending_check.as_ref().filter(|it| !it.freshness_check.is_confirmed())
    }

    /// Updates the session with a statement's outcome.
    pub(super) fn conclude(&mut self, result: Result<Answer, Error>) -> Result<Page, Error> {
        match (self.open_pending_check(), &result) {
            (Some(it), Ok(_) | Err(Error::Changed | Error::Response(_))) => {
                it.freshness_check.confirm()
            }
            // A statement that PostgreSQL refused has had no effect, whatever the reason.
            (Some(it), Err(Error::Behind | Error::Database(db::Error::Postgres(_)))) => {
                it.freshness_check.refute();
            }
            _ => {}
        }
        let page = result.map(|(page, transaction)| {
            self.dry_run.iter().for_each(|dry_run| dry_run.ran(&page));
            self.transaction = transaction.or(self.transaction);
            page
        });
        self.release();
        page
    }

    /// Opens a dry run's transaction, and reports the statement and its query plan.
    async fn explain(
        &mut self,
        dry_run: &DryRun,
        request: &Request,
        compiled: &Compiled,
    ) -> Result<(), Error> {
        if self.depth == 0 {
            self.begin().await?;
        }
        if !dry_run.notes().expects_statement() {
            return Ok(());
        }
        let sql = compiled.sql();
        let space = self.backend.space_id().clone();
        let binds = sql.values(space.as_str()).map(|value| value.map(str::to_owned)).collect();
        dry_run.notes().sql = Some(Sql { binds, ..sql.clone() });
        let options = dry_run.plan_only.clone().unwrap_or_default();
        let text = format!("EXPLAIN ({options}) {}", sql.text);
        let explain = Sql { text, ..sql.clone() };
        let scope = self.scope(request, compiled.environment(), compiled.effects(), None);
        let rows = via::rows(self.connection().await?, scope.as_ref(), &explain, &space).await?;
        let lines =
            rows.iter().map(|row| Ok(String::from_utf8_lossy(row.try_get::<_, Raw>(0)?.bytes)));
        dry_run.notes().plan = Some(lines.collect::<Result<Vec<_>, db::Error>>()?.join("\n"));
        if dry_run.plan_only.is_some() { Err(Error::RolledBack) } else { Ok(()) }
    }

    pub(super) async fn send(
        &mut self,
        request: &Request,
        compiled: &Compiled,
        server: Server,
        allowance: Option<usize>,
    ) -> Result<Returned, Error> {
        let (caller, space, catalog) =
            (self.caller_to_check(), self.space().clone(), self.catalog.clone());
        let cached_versions =
            caller.as_deref().map(|it| freshness_check::cached_versions(&catalog, [(&*space, it)]));
        let cached_versions = cached_versions.as_ref();
        let scope =
            self.scope(request, compiled.environment(), compiled.effects(), cached_versions);
        let preamble = scope.as_ref().map_or(Preamble::Check(cached_versions), Preamble::Scope);
        if server == Server::Any
            && self.space().db().has_replicas()
            && self.connection.is_none()
            && let Some(outcome) =
                Box::pin(self.send_to_replica(compiled, preamble, allowance)).await?
        {
            return Ok(outcome);
        }
        let is_free = self.depth == 0 && self.connection.is_none();
        // A large reply would delay the statements behind it in a pipeline.
        let via = if is_free
            && allowance == Some(SMALL_REPLY_BYTES)
            && compiled.may_share(self.space())
        {
            Via::Any(self.backend.space(), compiled.kind(self.space()))
        } else {
            Via::Connection(self.connection().await?)
        };
        match compiled.run(via, &space.id, preamble, allowance).await {
            // It had no effect, and is sent again as one on `Via::Any` would be.
            Err(Error::Database(db::Error::Unavailable(Outage::Preempted))) if is_free => {
                self.connection = None;
                let via = Via::Connection(Box::pin(self.connection()).await?);
                Box::pin(compiled.run(via, &space.id, preamble, allowance)).await
            }
            result => result,
        }
    }

    /// A replica also fails for reasons of its own, such as a conflict with its recovery or an
    /// unlogged table, so after any error but a timeout or a large reply the statement is run on the
    /// primary.
    async fn send_to_replica(
        &mut self,
        compiled: &Compiled,
        preamble: Preamble<'_>,
        allowance: Option<usize>,
    ) -> Result<Option<Returned>, Error> {
        let replica = self.space().share.clone().scope(self.space().db().get_replica());
        let Some(mut connection) = replica.await? else { return Ok(None) };
        match compiled
            .run(Via::Connection(&mut connection), self.backend.space_id(), preamble, allowance)
            .await
        {
            Err(error) if error.class() == Class::TimedOut || outgrown_at(&error).is_some() => {
                Err(error)
            }
            result => Ok(result.ok()),
        }
    }
}
