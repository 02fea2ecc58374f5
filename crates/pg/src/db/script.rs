//! Sends several statements in one round trip.
//!
//! The driver sends a statement when its future is first polled, and `join_all` polls in order. It
//! ends each with a `Sync`, so only a transaction makes one's failure stop the next.

use std::time::Instant;

use futures_util::future::join_all;
use tokio_postgres::{Client, Error, Row, Statement, error::SqlState};

use super::{query::Step, statements::PreparedStatements};

/// The result of each statement of a script.
pub(super) type Results = Vec<Result<Vec<Row>, Error>>;

/// The prepared form of every step, or `None` if any has yet to be prepared.
pub(super) fn prepared(
    statements: &mut PreparedStatements,
    steps: &[Step<'_>],
) -> Option<Vec<Statement>> {
    steps.iter().map(|step| statements.get(step.sql)).collect()
}

/// Sends all the steps when it is first polled.
pub(super) fn send(
    client: &Client,
    steps: &[Step<'_>],
    prepared: &[Statement],
) -> impl Future<Output = Results> {
    let pairs = steps.iter().zip(prepared);
    join_all(pairs.map(|(step, statement)| client.query(statement, &step.params)))
}

/// Runs a script on a direct connection. A statement must be prepared under the role and the
/// settings that the earlier ones make, so until all are prepared they go one at a time.
pub(super) async fn run(
    client: &Client,
    statements: &mut PreparedStatements,
    steps: &[Step<'_>],
) -> Result<Vec<Row>, Error> {
    let started = Instant::now();
    let results = match prepared(statements, steps) {
        Some(prepared) => send(client, steps, &prepared).await,
        None => Box::pin(one_at_a_time(client, statements, steps)).await,
    };
    for step in steps.iter().filter(|step| step.is_returned) {
        statements.record(step.sql, started.elapsed());
    }
    returned_rows(steps, results).map_err(|(step, error)| {
        if error.code().is_some_and(may_be_stale) {
            statements.remove(step.sql);
        }
        error
    })
}

async fn one_at_a_time(
    client: &Client,
    statements: &mut PreparedStatements,
    steps: &[Step<'_>],
) -> Results {
    let mut results = Results::new();
    for step in steps {
        let work = async {
            let statement = if let Some(known) = statements.get(step.sql) {
                known
            } else {
                let statement = client.prepare(step.sql).await?;
                statements.insert(step.sql, statement.clone());
                statement
            };
            client.query(&statement, &step.params).await
        };
        results.push(work.await);
        if results.last().is_some_and(Result::is_err) {
            break;
        }
    }
    results
}

/// The rows of the steps that return theirs, or else the first failure.
pub(super) fn returned_rows<'s, 'a>(
    steps: &'s [Step<'a>],
    results: Results,
) -> Result<Vec<Row>, (&'s Step<'a>, Error)> {
    let mut rows = Vec::new();
    for (step, result) in steps.iter().zip(results) {
        let own = result.map_err(|error| (step, error))?;
        rows.extend(own.into_iter().filter(|_| step.is_returned));
    }
    Ok(rows)
}

/// Whether a stale prepared statement may be the cause. Under a role, a missing privilege is an
/// everyday error, and preparing again would not change it.
pub(super) fn may_be_stale(code: &SqlState) -> bool {
    super::statements::may_be_stale(code) && *code != SqlState::INSUFFICIENT_PRIVILEGE
}
