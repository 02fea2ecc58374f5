//! The feed's cost follows the change, and a subscriber gets every event or its stream ends.

use serde_json::{Value, json};

use super::memory::{Baseline, measured_node};
use crate::harness::{Gateway, Launch, Space, Who, eventually, get, post};
use crate::realtime::Subscriber;

/// The managed collection and the watched table of [`with_docs`].
const TABLES: [&str; 2] = ["docs", "papers"];

/// A space with the collection `docs` and the watched table `papers`, which have the same fields.
async fn with_docs(gateway: &Gateway) -> Space {
    let space = Space::on(gateway).await;
    let fields = json!([{"name": "n", "type": "number"}, {"name": "body", "type": "editor"}]);
    space.collection(json!({"name": "docs", "fields": fields, "listRule": ""})).await;
    let watched = space.schema.replace("postern_", "papers_");
    let create = format!(
        "CREATE SCHEMA {watched}; CREATE TABLE {watched}.papers (id text PRIMARY KEY, n int, body text)"
    );
    space.sql(&create).await;
    let attach = json!([{"schema": watched, "as": "app", "watch": true}]);
    space.configure(json!({"attach": attach, "rateLimit": null})).await;
    space
}

/// The table's name in SQL.
fn qualified(space: &Space, table: &str) -> String {
    let prefix = if table == "docs" { "postern_" } else { "papers_" };
    format!("{}.{table}", space.schema.replace("postern_", prefix))
}

/// SQL for text of about this size that does not compress.
fn noise(kilobytes: usize) -> String {
    format!(
        "(SELECT string_agg(md5(random()::text), '') FROM generate_series(1, {kilobytes} * 32))"
    )
}

async fn subscribe(space: &Space, table: &str) -> Subscriber {
    Subscriber::to(space, &Who::Operator, &[&format!("{table}/*")]).await
}

async fn record(subscriber: &mut Subscriber) -> Value {
    subscriber.event().await.data["record"].take()
}

async fn feed_kilobytes(space: &Space) -> u64 {
    let sql = "SELECT (pg_total_relation_size('postern.changes')
        + pg_total_relation_size('postern.large_values')) / 1024 AS size";
    space.select(sql).await[0]["size"].as_u64().unwrap()
}

#[tokio::test]
async fn no_row_is_copied_while_the_space_has_no_stream() {
    let space = with_docs(&Gateway::shared()).await;
    for table in TABLES.map(|table| qualified(&space, table)) {
        space.sql(&format!("INSERT INTO {table} (id) SELECT generate_series(1, 100)")).await;
        space.sql(&format!("UPDATE {table} SET n = 1")).await;
        space.sql(&format!("DELETE FROM {table}")).await;
        let feed = format!(
            "SELECT record FROM postern.changes WHERE schema_name || '.' || table_name = '{table}'"
        );
        assert_eq!(space.select(&feed).await, Value::from(vec![json!({"record": null}); 3]));
    }
}

#[tokio::test]
async fn a_counter_on_a_wide_row_copies_each_value_once() {
    let space = with_docs(&Launch::with_database().await.start()).await;
    let far = space.via(&space.gateway.sibling().start());
    for name in TABLES {
        let table = qualified(&space, name);
        let body = format!(r#"'"a,\ ' || {}"#, noise(100));
        space.sql(&format!("INSERT INTO {table} (id, n, body) VALUES ('a', 0, {body})")).await;
        let (before, mut subscriber) = (feed_kilobytes(&space).await, subscribe(&far, name).await);
        let (writer, mut written) = (space.connect().await, Vec::new());
        for n in 1..=30 {
            let body = if n == 15 { &body } else { "body" };
            let update = format!("UPDATE {table} SET n = {n}, body = {body} RETURNING body");
            written.push((n, writer.query_one(&update, &[]).await.unwrap().get::<_, String>(0)));
        }
        for (n, body) in written {
            let record = record(&mut subscriber).await;
            assert!(record["n"] == n && record["body"] == body, "update {n} of {name}");
        }
        let growth = feed_kilobytes(&space).await - before;
        assert!(growth < 500, "{growth} kB for {name}");
    }
}

#[tokio::test]
async fn writers_of_the_same_large_value_do_not_wait_for_each_other() {
    let space = with_docs(&Gateway::shared()).await;
    let rows = "SELECT n, repeat('x', 10000) FROM generate_series(1, 2) n";
    space.sql(&format!("INSERT INTO docs (id, body) {rows}")).await;
    let mut subscriber = subscribe(&space, "docs").await;
    space.sql("UPDATE docs SET n = 1").await;
    let slow = space.connect().await;
    slow.batch_execute("BEGIN; UPDATE docs SET n = 2 WHERE id = '1'").await.unwrap();
    space.sql("SET lock_timeout = '10s'; UPDATE docs SET n = 3 WHERE id = '2'").await;
    slow.batch_execute("ROLLBACK").await.unwrap();
    for n in [1, 1, 3] {
        let record = record(&mut subscriber).await;
        assert!(record["n"] == n && record["body"] == "x".repeat(10_000));
    }
}

/// A node that held even one copy of a transaction's rows would grow by more than it may.
#[tokio::test]
async fn wide_events_are_delivered_in_bounded_memory() {
    const ROWS: u64 = 500;
    let node = measured_node(Launch::with_database().await, 32);
    let (space, baseline) = (with_docs(&node).await, Baseline::of(&node));
    for name in TABLES {
        let table = qualified(&space, name);
        let rows = format!("SELECT n, n, repeat('x', 100000) FROM generate_series(1, {ROWS}) n");
        space.sql(&format!("INSERT INTO {table} (id, n, body) {rows}")).await;
        let mut subscriber = subscribe(&space, name).await;
        space.sql(&format!("UPDATE {table} SET n = n + 1")).await;
        for n in 1..=ROWS {
            let record = record(&mut subscriber).await;
            assert!(record["n"] == n + 1 && record["body"].as_str().unwrap().len() == 100_000);
        }
        baseline.assert_growth_below(ROWS / 10);
    }
}

#[tokio::test]
async fn a_large_transaction_is_not_read_while_it_is_open_and_then_arrives_in_order() {
    const ROWS: u64 = 21_000;
    let space = with_docs(&Launch::with_database().await.start()).await;
    let mut subscriber = subscribe(&space, "docs").await;
    let (large, reader) = (space.connect().await, space.connect().await);
    let snapshot = reader.query_one("SELECT pg_current_snapshot()::text", &[]).await.unwrap();
    let rows = format!("SELECT n, n FROM generate_series(1, {ROWS}) n");
    large.batch_execute(&format!("BEGIN; INSERT INTO docs (id, n) {rows}")).await.unwrap();
    space.sql("INSERT INTO docs (id) VALUES ('small')").await;
    assert_eq!(record(&mut subscriber).await["id"], "small");

    let poll = format!(
        "BEGIN; SELECT FROM postern.touched_between('{}', pg_current_snapshot())",
        snapshot.get::<_, &str>(0)
    );
    reader.batch_execute(&poll).await.unwrap();
    let read = "SELECT pg_stat_get_xact_tuples_returned('postern.changes_pkey'::regclass)";
    let read: i64 = reader.query_one(read, &[]).await.unwrap().get(0);
    assert!((1..10).contains(&read), "{read} changes were read");

    large.batch_execute("COMMIT").await.unwrap();
    for n in 1..=ROWS {
        assert_eq!(record(&mut subscriber).await["n"], n);
    }
}

#[tokio::test]
async fn a_write_as_a_replica_has_an_event_and_ends_cached_replies() {
    let space = with_docs(&Gateway::shared()).await;
    let mut subscriber = subscribe(&space, "docs").await;
    let list = async || space.send(get("/api/collections/docs/records")).await;
    let is_cached = async || list().await.header("cache-status") == Some("postern; hit");
    eventually("the list is cached", is_cached).await;
    let writes = "INSERT INTO docs (id, n) VALUES ('a', 1); UPDATE docs SET n = 2";
    space.sql(&format!("SET session_replication_role = replica; {writes}")).await;
    for n in [1, 2] {
        assert_eq!(record(&mut subscriber).await["n"], n);
    }
    assert_eq!(list().await.json()["items"][0]["n"], 2);
}

#[tokio::test]
async fn a_truncate_ends_the_streams_of_its_table_after_the_events_before_it() {
    let space = with_docs(&Gateway::shared()).await;
    let mut subscribers = [subscribe(&space, TABLES[0]).await, subscribe(&space, TABLES[1]).await];
    for (name, subscriber) in TABLES.iter().zip(&mut subscribers) {
        let table = qualified(&space, name);
        space.sql(&format!("INSERT INTO {table} (id) VALUES ('a'); TRUNCATE {table}")).await;
        assert_eq!(record(subscriber).await["id"], "a");
        subscriber.ends().await;
    }
}

#[tokio::test]
async fn an_import_ends_the_streams_of_its_collection() {
    let space = with_docs(&Gateway::shared()).await;
    let mut subscriber = subscribe(&space, "docs").await;
    let route = format!("/admin/v1/spaces/{}/collections/docs/import", space.path());
    let import = post(route).raw("text/plain", "{\"fields\": [\"n\"]}\n[1]\n{\"rows\": 1}\n");
    space.run(import.by(&Who::Operator).expect(200)).await;
    subscriber.ends().await;
}

#[tokio::test]
async fn a_write_from_before_the_first_stream_is_not_skipped_in_silence() {
    let space = with_docs(&Gateway::shared()).await;
    let (early, isolated) = (space.connect().await, space.connect().await);
    early.batch_execute("BEGIN; INSERT INTO docs (id) VALUES ('early')").await.unwrap();
    isolated.batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1").await.unwrap();
    let mut subscriber = subscribe(&space, "docs").await;
    isolated.batch_execute("INSERT INTO docs (id) VALUES ('isolated'); COMMIT").await.unwrap();
    assert_eq!(record(&mut subscriber).await["id"], "isolated");
    early.batch_execute("COMMIT").await.unwrap();
    subscriber.ends().await;
}
