//! Sends statements on a direct connection to PostgreSQL, where they can stay prepared.

use std::time::{Duration, Instant};

use futures_util::future::join;
use tokio_postgres::{Client, Error, Statement};

use super::{
    copy, footprint,
    pool::RawConnection,
    query::{Params, QueryMode, QueryOutput},
    script,
    statements::{self, PreparedStatements},
};

/// Sends SQL and waits for the result. If the session's previous user had another statement
/// timeout, a `SET` is pipelined ahead of the SQL. That happens only on a user's first statement,
/// outside any transaction, so the `SET` is never rolled back.
pub(super) async fn send(
    raw: &mut RawConnection,
    sql: &str,
    mode: QueryMode<'_>,
    timeout: Duration,
    may_retry: bool,
) -> Result<QueryOutput, Error> {
    let RawConnection { client, session, .. } = raw;
    if matches!(mode, QueryMode::Simple) {
        session.footprint.add(footprint::of_script(sql));
    }
    let work = prepare_and_run(client, &mut session.statements, sql, mode, may_retry);
    if session.statement_timeout == Some(timeout) {
        return work.await;
    }
    Box::pin(join(set_timeout(client, &mut session.statement_timeout, timeout), work)).await.1
}

/// Sets the session's statement timeout. `current` is `None` until PostgreSQL confirms the change,
/// in case this future is dropped.
pub(super) async fn set_timeout(
    client: &Client,
    current: &mut Option<Duration>,
    timeout: Duration,
) -> Result<(), Error> {
    *current = None;
    client.batch_execute(&format!("SET statement_timeout = {}", timeout.as_millis())).await?;
    *current = Some(timeout);
    Ok(())
}

/// Runs a statement through the connection's cache. A statement that DDL has made stale fails
/// without effect, so outside a transaction it is prepared again and retried.
async fn prepare_and_run(
    client: &Client,
    statements: &mut PreparedStatements,
    sql: &str,
    mode: QueryMode<'_>,
    may_retry: bool,
) -> Result<QueryOutput, Error> {
    let params = match mode {
        QueryMode::Query(params) | QueryMode::Execute(params) => params,
        QueryMode::Simple => {
            return client.batch_execute(sql).await.map(|()| QueryOutput::default());
        }
        QueryMode::Script(steps) => {
            let rows = Box::pin(script::run(client, statements, steps)).await?;
            return Ok(QueryOutput { rows, affected: 0 });
        }
        QueryMode::CopyIn(rows) => return Box::pin(copy::send(client, sql, rows)).await,
    };
    let wants_rows = matches!(mode, QueryMode::Query(_));
    if let Some(statement) = statements.get(sql) {
        match run(client, statements, sql, &statement, params, wants_rows).await {
            Err(error) if may_be_stale(&error) => {
                statements.remove(sql);
                if !may_retry {
                    return Err(error);
                }
            }
            result => return result,
        }
    }
    let statement = client.prepare(sql).await?;
    statements.insert(sql, statement.clone());
    run(client, statements, sql, &statement, params, wants_rows).await
}

async fn run(
    client: &Client,
    statements: &mut PreparedStatements,
    sql: &str,
    statement: &Statement,
    params: Params<'_>,
    wants_rows: bool,
) -> Result<QueryOutput, Error> {
    let started = Instant::now();
    let output = if wants_rows {
        client.query(statement, params).await.map(|rows| QueryOutput { rows, affected: 0 })
    } else {
        client
            .execute(statement, params)
            .await
            .map(|affected| QueryOutput { rows: vec![], affected })
    };
    statements.record(sql, started.elapsed());
    output
}

pub(super) fn may_be_stale(error: &Error) -> bool {
    error.code().is_some_and(statements::may_be_stale)
}
