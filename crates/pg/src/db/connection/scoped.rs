//! Runs statements in a [`Scope`], and keeps its role from reaching any other statement.

use std::sync::Arc;

use tokio_postgres::{Row, error::SqlState};

use super::Connection;
use crate::db::{
    Error, pooler,
    query::{BEGIN, Params, QueryMode},
    scope::{LEAVE, Scope, Setup},
    script,
};

/// The scopes of the open transaction.
#[derive(Default)]
pub(super) struct Scopes {
    /// The one in force. It is left only when another statement needs that.
    pub current: Option<Arc<Scope>>,
    /// That of the last write, in which its deferred triggers must run too.
    last_write: Option<Arc<Scope>>,
}

impl Connection {
    /// Runs a statement in `scope`: in the open transaction, or else in one of its own. Any session
    /// state that it leaves is undone when that transaction ends.
    pub async fn query_in(
        &mut self,
        scope: &Arc<Scope>,
        sql: &str,
        params: Params<'_>,
    ) -> Result<Vec<Row>, Error> {
        if !self.in_transaction {
            return match self.query_in_own_transaction(scope, sql, params).await {
                Err(error) if error.code().is_some_and(script::may_be_stale) => {
                    Box::pin(self.query_in_own_transaction(scope, sql, params)).await
                }
                result => result,
            };
        }
        let last_write = self.scopes.last_write.as_ref();
        if scope.writes() && last_write.is_some_and(|last| last.writer != scope.writer) {
            // The deferred triggers of earlier writes must not run as another caller.
            self.check_deferred().await?;
            self.send("SET CONSTRAINTS ALL DEFERRED", QueryMode::Simple).await?;
        }
        self.leave_scope().await?;
        self.needs_reset = true;
        self.scopes.current = Some(scope.clone());
        if scope.writes() {
            self.scopes.last_write = Some(scope.clone());
        }
        Ok(self.send("", QueryMode::Script(&scope.script(None, sql, params))).await?.rows)
    }

    async fn query_in_own_transaction(
        &mut self,
        scope: &Scope,
        sql: &str,
        params: Params<'_>,
    ) -> Result<Vec<Row>, Error> {
        let pooled = self.is_behind_pooler.then(|| pooler::begin(self.statement_timeout));
        let steps = scope.script(Some(pooled.as_deref().unwrap_or(BEGIN)), sql, params);
        self.in_transaction = true;
        self.needs_reset |= scope.writes();
        let result = self.send("", QueryMode::Script(&steps)).await;
        match result {
            Ok(_) if scope.writes() => Box::pin(self.commit()).await?,
            Ok(_) => self.in_transaction = false,
            // If the rollback fails too, `drop` retries it.
            Err(_) => drop(Box::pin(self.rollback()).await),
        }
        Ok(result?.rows)
    }

    /// Returns to the gateway's own role, if a scope is in force.
    pub(super) async fn leave_scope(&mut self) -> Result<(), Error> {
        if self.scopes.current.is_none() {
            return Ok(());
        }
        match self.send(LEAVE, QueryMode::Simple).await {
            // A failed transaction can only be rolled back. Every savepoint was set outside any
            // scope, so that leaves the scope too.
            Err(error) if error.code() != Some(&SqlState::IN_FAILED_SQL_TRANSACTION) => Err(error),
            _ => {
                self.scopes.current = None;
                Ok(())
            }
        }
    }

    /// Puts the scope of the last write in force again, ahead of the commit.
    pub(super) async fn resume_last_write(&mut self) -> Result<(), Error> {
        let Scopes { current, last_write } = &self.scopes;
        if current.as_ref().map(Arc::as_ptr) == last_write.as_ref().map(Arc::as_ptr) {
            return Ok(());
        }
        self.leave_scope().await?;
        let Some(scope) = self.scopes.last_write.clone() else { return Ok(()) };
        self.scopes.current = Some(scope.clone());
        let steps: Vec<_> = scope.setup.iter().map(Setup::step).collect();
        self.send("", QueryMode::Script(&steps)).await.map(drop)
    }
}
