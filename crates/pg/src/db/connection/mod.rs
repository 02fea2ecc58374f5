//! A connection that is checked out of the pool. It goes back only in a clean state, and is closed
//! otherwise.

mod preemption;
mod scoped;

use std::{borrow::Cow, pin::pin, sync::Arc, time::Duration};

use bytes::Bytes;
use futures_util::FutureExt;
use postern_resources::fair::Slot;
use tokio::{runtime::Handle, time::timeout};
use tokio_postgres::Row;

use self::{preemption::Preemption, scoped::Scopes};
use super::{
    Error, Outage, cancel, direct,
    pool::{Pool, RawConnection},
    pooler,
    query::{BEGIN, Params, QueryMode, QueryOutput},
    share::Permit,
};

/// Does what `DISCARD ALL` does, but keeps the prepared statements and their plans. The encoding is
/// set again because, behind a pooler, it is not among the session's start-up settings.
const RESET: &str = "RESET ALL; SET client_encoding = 'UTF8'; RESET SESSION AUTHORIZATION; \
    RESET ROLE; CLOSE ALL; UNLISTEN *; SELECT pg_catalog.pg_advisory_unlock_all(); \
    DISCARD TEMP; DISCARD SEQUENCES";

/// How long past the statement timeout to wait for an answer before PostgreSQL counts as
/// unreachable.
pub(super) const DEADLINE_MARGIN: Duration = Duration::from_secs(2);

/// An abandoned statement that ends this soon is not worth a cancellation and a new connection.
const CANCEL_AFTER: Duration = Duration::from_millis(100);
const CANCEL_TIMEOUT: Duration = Duration::from_secs(5);

/// The driver's read buffer never shrinks, so a connection that has received a row of more than
/// this is not reused.
const MAX_ROW_BYTES: usize = 2 << 20;

/// A connection for one caller alone. Dropping it cancels a running statement and rolls back an
/// open transaction.
#[expect(clippy::struct_excessive_bools, reason = "they are independent of each other")]
pub struct Connection {
    /// `None` after `drop`, or after a failed `COPY`.
    raw: Option<RawConnection>,
    pool: Arc<Pool>,
    /// `None` only during `drop`.
    slot: Option<Slot>,
    is_behind_pooler: bool,
    /// The timeout outside a transaction that has one of its own.
    session_timeout: Duration,
    statement_timeout: Duration,
    in_transaction: bool,
    /// Stays set if a statement is abandoned, so that the connection accepts no further statement.
    in_statement: bool,
    /// A function or a trigger may have run, and may have changed the session's settings.
    needs_reset: bool,
    scopes: Scopes,
}

impl Connection {
    pub(super) async fn take(pool: &Arc<Pool>, permit: Permit) -> Result<Self, Error> {
        let raw = pool.take(&permit).await?;
        Ok(Self {
            raw: Some(raw),
            is_behind_pooler: pool.connector.is_behind_pooler(),
            session_timeout: permit.statement_timeout,
            statement_timeout: permit.statement_timeout,
            in_transaction: false,
            in_statement: false,
            needs_reset: false,
            scopes: Scopes::default(),
            pool: pool.clone(),
            slot: Some(permit.slot),
        })
    }

    pub async fn query(&mut self, sql: &str, params: Params<'_>) -> Result<Vec<Row>, Error> {
        Ok(self.run(sql, QueryMode::Query(params)).await?.rows)
    }

    pub async fn query_opt(&mut self, sql: &str, params: Params<'_>) -> Result<Option<Row>, Error> {
        let mut rows = self.query(sql, params).await?;
        if rows.len() > 1 {
            return Err(Error::Driver("the query returned more than one row".into()));
        }
        Ok(rows.pop())
    }

    pub async fn query_one(&mut self, sql: &str, params: Params<'_>) -> Result<Row, Error> {
        let row = self.query_opt(sql, params).await?;
        row.ok_or_else(|| Error::Driver("the query returned no row".into()))
    }

    /// Runs a statement and returns how many rows it affected.
    pub async fn execute(&mut self, sql: &str, params: Params<'_>) -> Result<u64, Error> {
        Ok(self.run(sql, QueryMode::Execute(params)).await?.affected)
    }

    /// Runs one or more statements without parameters. They may use savepoints, but must not begin
    /// or end a transaction, nor change the session.
    pub async fn batch(&mut self, sql: &str) -> Result<(), Error> {
        self.run(sql, QueryMode::Simple).await.map(drop)
    }

    /// Runs a statement that no transaction may hold, such as `CREATE INDEX CONCURRENTLY`. Use a
    /// [dedicated](super::Database::dedicated) connection, which was opened with a timeout to suit it.
    pub async fn without_transaction(&mut self, sql: &str) -> Result<(), Error> {
        // Behind a pooler, any other statement outside a transaction is sent in one of its own.
        self.in_transaction = true;
        let result = self.batch(sql).await;
        self.in_transaction = false;
        result
    }

    /// Runs `COPY … FROM STDIN` in the open transaction with a batch of whole rows, and returns how
    /// many rows were added. An error ends the transaction and closes the connection.
    pub async fn copy_in(&mut self, sql: &str, rows: Bytes) -> Result<u64, Error> {
        let result = self.run(sql, QueryMode::CopyIn(&rows)).await;
        // If a copy fails before it has begun, the driver is left one reply out of step.
        if let Some(raw) = self.raw.take_if(|_| result.is_err() && !self.in_statement) {
            raw.discard();
        }
        Ok(result?.affected)
    }

    pub fn in_transaction(&self) -> bool {
        self.in_transaction
    }

    pub async fn begin(&mut self) -> Result<(), Error> {
        self.in_transaction = true;
        if self.is_behind_pooler {
            return self.batch(&pooler::begin(self.statement_timeout)).await;
        }
        self.batch(BEGIN).await
    }

    /// Begins a transaction whose statements have a timeout of their own.
    pub async fn begin_with_timeout(&mut self, limit: Duration) -> Result<(), Error> {
        self.begin().await?;
        self.set_local_timeout(limit).await
    }

    /// Gives the remaining statements of the open transaction a timeout of their own.
    pub async fn set_local_timeout(&mut self, limit: Duration) -> Result<(), Error> {
        self.statement_timeout = limit;
        self.batch(&format!("SET LOCAL statement_timeout = {}", limit.as_millis())).await
    }

    /// Checks the deferred constraints and runs the deferred triggers, as a commit would.
    pub async fn check_deferred(&mut self) -> Result<(), Error> {
        Box::pin(self.resume_last_write()).await?;
        self.send("SET CONSTRAINTS ALL IMMEDIATE", QueryMode::Simple).await.map(drop)
    }

    /// Commits the transaction. The transaction is over even if this returns an error.
    pub async fn commit(&mut self) -> Result<(), Error> {
        // In a failed transaction, COMMIT alone would roll back and report success, so a statement
        // that would fail goes first. If a reset is due, deferred constraints are checked early, so
        // that they fail while a pooler still assigns this session to us.
        let commit = if self.needs_reset {
            "SET CONSTRAINTS ALL IMMEDIATE; COMMIT"
        } else {
            "SELECT; COMMIT"
        };
        let commit = self.end_transaction_sql(commit);
        let work = async {
            Box::pin(self.resume_last_write()).await?;
            self.send(&commit, QueryMode::Simple).await.map(drop)
        };
        let result = work.await;
        if result.is_ok() {
            self.leave_transaction();
        } else {
            // If the rollback fails too, `drop` retries it.
            self.rollback().await.ok();
        }
        result
    }

    pub async fn rollback(&mut self) -> Result<(), Error> {
        self.send(&self.end_transaction_sql("ROLLBACK"), QueryMode::Simple).await?;
        self.leave_transaction();
        Ok(())
    }

    fn leave_transaction(&mut self) {
        self.in_transaction = false;
        self.scopes = Scopes::default();
        self.statement_timeout = self.session_timeout;
        self.record_reset();
    }

    /// The SQL that ends a transaction, followed by the reset if one is due. Both go in one
    /// message, so that a pooler cannot hand the session to another client in between.
    fn end_transaction_sql(&self, end: &'static str) -> Cow<'static, str> {
        if self.needs_reset { format!("{end}; {RESET}").into() } else { end.into() }
    }

    /// Records that a pending reset has been sent. A reset restores the statement timeout with
    /// which the connection was opened.
    fn record_reset(&mut self) {
        if std::mem::take(&mut self.needs_reset)
            && let Some(raw) = &mut self.raw
        {
            raw.session.statement_timeout = Some(self.pool.limits.statement);
        }
    }

    /// Sends SQL as the gateway's own role.
    async fn run(&mut self, sql: &str, mode: QueryMode<'_>) -> Result<QueryOutput, Error> {
        if self.scopes.current.is_some() {
            Box::pin(self.leave_scope()).await?;
        }
        self.send(sql, mode).await
    }

    async fn send(&mut self, sql: &str, mode: QueryMode<'_>) -> Result<QueryOutput, Error> {
        let commit = self.end_transaction_sql("COMMIT");
        let Some(raw) = self.raw.as_mut().filter(|_| !self.in_statement) else {
            return Err(Error::Unavailable(Outage::Unresponsive));
        };
        self.in_statement = true;
        if self.slot.as_ref().is_some_and(Slot::is_preempted) {
            raw.session.is_spent = true;
            return Err(Error::Unavailable(Outage::Preempted));
        }
        let slot = self.slot.as_ref();
        let preemption = slot.and_then(|it| Preemption::of(it, &raw.client, &self.pool.connector));
        let limit = self.session_timeout;
        let work = async {
            match (self.is_behind_pooler, self.in_transaction) {
                (false, open) => direct::send(raw, sql, mode, limit, !open).await,
                (true, true) => Box::pin(pooler::send(&raw.client, sql, mode)).await,
                (true, false) => {
                    Box::pin(pooler::send_in_own_transaction(
                        &raw.client,
                        sql,
                        mode,
                        limit,
                        &commit,
                    ))
                    .await
                }
            }
        };
        let (result, was_cancelled) = {
            let answer = timeout(self.statement_timeout + DEADLINE_MARGIN, work);
            let answer = pin!(answer.map(|answer| match answer {
                Ok(result) => result.map_err(Error::from),
                Err(_) => Err(Error::Unavailable(Outage::Unresponsive)),
            }));
            match preemption {
                Some(preemption) => Box::pin(preemption.watch(answer)).await,
                None => (answer.await, false),
            }
        };
        raw.session.is_spent |= was_cancelled || result.as_ref().is_ok_and(has_large_row);
        // A connection that the server is closing may still look open. Leaving the flag set makes
        // `drop` check the connection before it returns to the pool.
        self.in_statement = matches!(result, Err(Error::Unavailable(_)));
        result
    }
}

fn has_large_row(output: &QueryOutput) -> bool {
    output.rows.iter().any(|row| row.raw_size_bytes() > MAX_ROW_BYTES)
}

impl Drop for Connection {
    fn drop(&mut self) {
        let (is_idle, rollback) =
            (!self.in_statement && !self.in_transaction, self.end_transaction_sql("ROLLBACK"));
        let is_clean = is_idle && !self.needs_reset;
        self.record_reset();
        let Some(raw) = self.raw.take() else { return };
        if is_clean {
            self.pool.put(raw);
        } else {
            abandon(raw, rollback, &self.pool, self.slot.take());
        }
    }
}

/// Returns a connection to the pool, first cleaning it up in the background unless it is idle.
pub(super) fn release(raw: RawConnection, is_idle: bool, pool: &Arc<Pool>, slot: Option<Slot>) {
    if is_idle {
        pool.put(raw);
    } else {
        abandon(raw, "ROLLBACK".into(), pool, slot);
    }
}

fn abandon(raw: RawConnection, rollback: Cow<'static, str>, pool: &Arc<Pool>, slot: Option<Slot>) {
    if let Ok(runtime) = Handle::try_current() {
        runtime.spawn(clean_up(raw, rollback, pool.clone(), slot));
    } else {
        raw.discard();
    }
}

/// Rolls back, or else cancels, whatever a dropped connection was running. The connection counts
/// against the pool and the share until PostgreSQL has stopped, so that clients who hang up cannot
/// pile up work on the server.
async fn clean_up(
    raw: RawConnection,
    rollback: Cow<'static, str>,
    pool: Arc<Pool>,
    _slot: Option<Slot>,
) {
    let client = &raw.client;
    // A connection that will be closed anyway is not worth waiting for.
    if !raw.session.is_spent
        && let Ok(Ok(())) = timeout(CANCEL_AFTER, client.batch_execute(&rollback)).await
    {
        return pool.put(raw);
    }
    let cancel = async {
        // A cancellation that arrives between two statements is ignored, so it is repeated.
        while !client.is_closed()
            && cancel::request(client.cancel_token(), &pool.connector).await
            && timeout(CANCEL_AFTER, client.check_connection()).await.is_err()
        {}
    };
    if timeout(CANCEL_TIMEOUT, cancel).await.is_err() {
        tracing::warn!("PostgreSQL did not confirm that an abandoned statement was cancelled");
    }
    // A cancellation may still be on its way, and would hit the connection's next user.
    raw.discard();
}
