//! What a pooled connection carries from one user to the next: nothing.

use std::time::Duration;

use postern_pg::db::{Database, Error, Limits, Outage, SqlState};
use url::Url;

use crate::harness::{Gateway, PATIENCE, connect, unique};

/// A pool of one, on a database whose own defaults are all wrong.
async fn database() -> Database {
    let url = Gateway::shared().create_database().await;
    let name = url.rsplit('/').next().unwrap();
    let setup = format!(
        "CREATE TABLE items (id int PRIMARY KEY);
         ALTER DATABASE {name} SET TimeZone = 'Asia/Tokyo';
         ALTER DATABASE {name} SET DateStyle = 'German'"
    );
    connect(&url).await.batch_execute(&setup).await.unwrap();
    let limits = Limits { connections: 1, wait: PATIENCE, statement: PATIENCE };
    Database::new(url.parse().unwrap(), limits).unwrap()
}

async fn text(database: &Database, expression: &str) -> String {
    let sql = format!("SELECT ({expression})::text");
    database.get().await.unwrap().query_one(&sql, &[]).await.unwrap().get(0)
}

#[tokio::test]
async fn times_are_printed_in_utc_and_iso() {
    let printed = text(&database().await, "'2025-03-04 05:06Z'::timestamptz").await;
    assert_eq!(printed, "2025-03-04 05:06:00+00");
}

#[tokio::test]
async fn a_dropped_transaction_is_rolled_back() {
    let database = database().await;
    let mut connection = database.get().await.unwrap();
    connection.begin_with_timeout(Duration::from_secs(7)).await.unwrap();
    connection.execute("INSERT INTO items VALUES (1)", &[]).await.unwrap();
    drop(connection);

    assert_eq!(text(&database, "SELECT count(*) FROM items").await, "0");
    assert_eq!(text(&database, "current_setting('statement_timeout')").await, "1min");
}

#[tokio::test]
async fn a_failed_transaction_does_not_seem_to_commit() {
    let mut connection = database().await.get().await.unwrap();
    connection.begin().await.unwrap();
    connection.batch("INSERT INTO items VALUES (1), (1)").await.unwrap_err();

    let error = connection.commit().await.unwrap_err();
    assert_eq!(error.code(), Some(&SqlState::IN_FAILED_SQL_TRANSACTION));
    assert!(!connection.in_transaction());
}

#[tokio::test]
async fn a_cancelled_connection_is_not_used_again() {
    let database = database().await;
    let first = text(&database, "pg_backend_pid()").await;
    let mut connection = database.get().await.unwrap();
    let sleeping = connection.batch("SELECT pg_sleep(600)");
    tokio::time::timeout(Duration::from_millis(10), sleeping).await.unwrap_err();
    drop(connection);

    assert_ne!(text(&database, "pg_backend_pid()").await, first);
}

#[tokio::test]
async fn a_statement_past_its_timeout_is_cancelled() {
    let mut connection = database().await.get().await.unwrap();
    connection.begin().await.unwrap();
    connection.batch("SET LOCAL statement_timeout = 200").await.unwrap();
    let result = connection.batch("SELECT pg_sleep(600)").await;
    assert!(matches!(result, Err(Error::TimedOut)), "{result:?}");
}

#[tokio::test]
async fn a_statement_made_stale_by_ddl_is_prepared_again() {
    let mut connection = database().await.get().await.unwrap();
    connection.query("SELECT * FROM items", &[]).await.unwrap();
    connection
        .batch("ALTER TABLE items ADD name text; INSERT INTO items VALUES (1)")
        .await
        .unwrap();
    assert_eq!(connection.query_one("SELECT * FROM items", &[]).await.unwrap().len(), 2);
}

#[tokio::test]
async fn prepared_statements_are_bounded_and_can_be_forgotten() {
    let database = database().await;
    for number in 0..4200 {
        text(&database, &number.to_string()).await;
    }
    let prepared = "SELECT count(*) FROM pg_prepared_statements";
    assert_eq!(text(&database, prepared).await, "4096");
    database.forget_statements();
    assert_eq!(text(&database, prepared).await, "1");
}

#[tokio::test]
async fn a_read_that_was_slow_under_a_kept_plan_is_planned_for_its_values_for_a_while() {
    const READ: &str = "SELECT pg_sleep($1)";
    const WRITE: &str = "INSERT INTO items SELECT 1 WHERE pg_sleep($1) IS NULL";
    const KEPT: &str = "SELECT generic_plans > 0 FROM pg_prepared_statements WHERE statement = $1";
    // Which run is slow, and after how many more a plan is kept.
    let cases = [(READ, 6, 7..=999), (READ, 5, 1..=1), (WRITE, 6, 1..=1)];
    for (sql, slow_run, expected) in cases {
        let mut connection = database().await.get().await.unwrap();
        let mut has_kept_plan = async |seconds: f64| -> bool {
            connection.execute(sql, &[&seconds]).await.unwrap();
            connection.query_one(KEPT, &[&sql]).await.unwrap().get(0)
        };
        for _ in 1..slow_run {
            assert!(!has_kept_plan(0.0).await);
        }
        assert_eq!(has_kept_plan(0.4).await, slow_run > 5);
        let mut runs = 1;
        while runs < 1000 && !has_kept_plan(0.02).await {
            runs += 1;
        }
        assert!(expected.contains(&runs), "{sql}, slow in run {slow_run}: {runs}");
    }
}

#[tokio::test]
async fn an_open_connection_stands_in_for_one_that_the_server_refuses() {
    const PID: &str = "SELECT pg_backend_pid()";
    let (gateway, role) = (Gateway::shared(), unique("role"));
    let create = format!("CREATE ROLE {role} LOGIN CONNECTION LIMIT 1");
    gateway.connect().await.batch_execute(&create).await.unwrap();
    let mut url = Url::parse(gateway.database_url()).unwrap();
    url.set_username(&role).unwrap();
    let limits = Limits { connections: 4, wait: PATIENCE, statement: PATIENCE };
    let database = Database::new(url.as_str().parse().unwrap(), limits).unwrap();

    let mut first = database.get().await.unwrap();
    let pid: i32 = first.query_one(PID, &[]).await.unwrap().get(0);
    let refusal = database.get().await.err();
    assert!(matches!(refusal, Some(Error::Unavailable(Outage::Connection(_)))), "{refusal:?}");

    // The first comes back after the pool has begun to open another, and before the server answers.
    let (second, ()) = tokio::join!(database.get(), async { drop(first) });
    assert_eq!(second.unwrap().query_one(PID, &[]).await.unwrap().get::<_, i32>(0), pid);
}
