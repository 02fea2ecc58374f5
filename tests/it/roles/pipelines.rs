//! Statements of different scopes that share a connection. The pool is driven directly, since a
//! debug build of the gateway is seldom quick enough to pipeline.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures_util::future::join_all;
use postern_pg::db::{Database, Limits, Scope, Setup, Share, SqlState, StatementKind};

use crate::harness::{Gateway, PATIENCE, eventually};

const AT_ONCE: i32 = 24;
const ENOUGH: usize = 50;

/// Fails for a divisor of 0. It also tries to leave its caller in the session.
const SQL: &str = "SELECT 1 / $1::int, coalesce(current_setting('test.caller', true), ''),
    current_setting('statement_timeout') = '25ms',
    set_config('test.caller', coalesce(current_setting('test.caller', true), ''), false)";

/// Runs the statement as `caller`, and returns whether it was pipelined in a scope.
async fn run(database: Database, share: Arc<Share>, caller: i32) -> bool {
    let name = Some(caller.to_string()).filter(|_| caller % 4 != 0);
    let scope = name.clone().map(|name| {
        let sql = "SELECT set_config('test.caller', $1, true)".to_owned();
        let setup = vec![Setup { sql, values: vec![Some(name)] }];
        Arc::new(Scope { check: None, setup, report: None, writer: None })
    });
    let (kind, divisor) = (StatementKind::of(SQL, "tenant"), caller % 7);
    match database.query(&share, kind, scope.as_ref(), SQL, &[&divisor]).await {
        Ok(rows) => {
            assert_eq!(rows[0].get::<_, String>(1), name.unwrap_or_default());
            scope.is_some() && rows[0].get(2)
        }
        Err(error) => {
            assert_eq!((divisor, error.code()), (0, Some(&SqlState::DIVISION_BY_ZERO)));
            false
        }
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn each_pipelined_statement_runs_in_its_own_scope() {
    let limits = Limits { connections: 4, wait: PATIENCE, statement: PATIENCE };
    let address = Gateway::shared().database_url().parse().unwrap();
    let (database, pipelined) = (Database::new(address, limits).unwrap(), AtomicUsize::new(0));
    eventually("many scoped statements have been pipelined", async || {
        let share = Arc::new(Share::new(4, 100, PATIENCE));
        let tasks = (1..=AT_ONCE).map(|n| tokio::spawn(run(database.clone(), share.clone(), n)));
        for outcome in join_all(tasks).await {
            pipelined.fetch_add(outcome.unwrap().into(), Relaxed);
        }
        pipelined.load(Relaxed) >= ENOUGH
    })
    .await;
}
