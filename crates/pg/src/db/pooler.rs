//! Sends statements through a pooler in transaction mode, where no session state survives a commit.
//!
//! Statements are unnamed, and each transaction applies the session settings itself. A statement
//! outside a transaction is pipelined between `BEGIN` and `COMMIT`, so it still takes one round
//! trip.

use std::{fmt::Write as _, time::Duration};

use bytes::BytesMut;
use futures_util::future::{join_all, join3};
use tokio_postgres::{
    Client, Error, Row,
    types::{ToSql, Type},
};

use super::{
    connector::SETTINGS,
    copy,
    query::{BEGIN, Params, QueryMode, QueryOutput, Step},
    script,
};

/// An unnamed statement must declare its parameter types. Each parameter gets the first of these
/// types that accepts its value. Text stays `UNKNOWN`, so that PostgreSQL infers its type as it
/// does for a prepared statement.
const TYPES: [Type; 20] = [
    Type::UNKNOWN,
    Type::INT8,
    Type::INT4,
    Type::BOOL,
    Type::TEXT_ARRAY,
    Type::BYTEA,
    Type::TIMESTAMPTZ,
    Type::FLOAT8,
    Type::FLOAT4,
    Type::INT2,
    Type::OID,
    Type::INET,
    Type::INT8_ARRAY,
    Type::INT4_ARRAY,
    Type::INT2_ARRAY,
    Type::BOOL_ARRAY,
    Type::BYTEA_ARRAY,
    Type::TIMESTAMPTZ_ARRAY,
    Type::FLOAT8_ARRAY,
    Type::OID_ARRAY,
];

/// The SQL that begins a transaction with the settings that a direct connection gets at start-up.
pub(super) fn begin(timeout: Duration) -> String {
    let mut sql = format!("{BEGIN}; SET LOCAL statement_timeout = {}", timeout.as_millis());
    for (name, value) in SETTINGS {
        // Writing to a `String` cannot fail.
        let _ = write!(sql, "; SET LOCAL {name} = '{value}'");
    }
    sql
}

/// Runs SQL as a transaction of its own. If the SQL fails, `commit` acts as a rollback.
pub(super) async fn send_in_own_transaction(
    client: &Client,
    sql: &str,
    mode: QueryMode<'_>,
    timeout: Duration,
    commit: &str,
) -> Result<QueryOutput, Error> {
    let begin = begin(timeout);
    let (begin, commit) = (client.batch_execute(&begin), client.batch_execute(commit));
    // The driver sends each request when its future is first polled, and `join3` polls in order.
    let (opened, output, committed) = join3(begin, send(client, sql, mode), commit).await;
    opened.and(output).and_then(|output| committed.map(|()| output))
}

/// Runs SQL in the open transaction. Result columns must have built-in types, because the driver
/// looks up other types with named statements.
pub(super) async fn send(
    client: &Client,
    sql: &str,
    mode: QueryMode<'_>,
) -> Result<QueryOutput, Error> {
    let mut output = QueryOutput::default();
    match mode {
        QueryMode::Query(params) => output.rows = client.query_typed(sql, &typed(params)).await?,
        QueryMode::Execute(params) => {
            output.affected = client.execute_typed(sql, &typed(params)).await?;
        }
        QueryMode::Simple => client.batch_execute(sql).await?,
        QueryMode::CopyIn(rows) => output = Box::pin(copy::send(client, sql, rows)).await?,
        QueryMode::Script(steps) => {
            let results = join_all(steps.iter().map(|step| send_step(client, step))).await;
            output.rows = script::returned_rows(steps, results).map_err(|(_, error)| error)?;
        }
    }
    Ok(output)
}

/// A step without parameters or a result may be several statements, as [`begin`] is.
async fn send_step(client: &Client, step: &Step<'_>) -> Result<Vec<Row>, Error> {
    if step.params.is_empty() && !step.is_returned {
        return client.batch_execute(step.sql).await.map(|()| Vec::new());
    }
    client.query_typed(step.sql, &typed(&step.params)).await
}

/// Pairs each parameter with its type. A value that fits no type is left for the driver to reject.
fn typed(params: Params<'_>) -> Vec<(&(dyn ToSql + Sync), Type)> {
    let mut scratch = BytesMut::new();
    let mut type_of = |value: &dyn ToSql| {
        scratch.clear();
        TYPES.into_iter().find(|ty| value.to_sql_checked(ty, &mut scratch).is_ok())
    };
    params.iter().map(|&value| (value, type_of(value).unwrap_or(Type::UNKNOWN))).collect()
}
