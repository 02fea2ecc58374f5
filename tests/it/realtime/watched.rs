//! A watch never fails a write, and an event holds the record as a read shows it.

use serde_json::{Value, json};

use super::subscriber::Subscriber;
use crate::harness::{Gateway, Launch, Space, Who, get};

pub(super) async fn watched(gateway: &Gateway, sql: &str) -> Space {
    let space = Space::on(gateway).await.attach("app", sql).await;
    let attach = json!([{"schema": space.schema, "as": "app", "watch": true}]);
    space.configure(json!({"attach": attach})).await;
    space
}

/// With an extension, which a database can have only once.
async fn watched_with(extension: &str, sql: &str) -> Space {
    let sql = format!("CREATE EXTENSION {extension} SCHEMA public; {sql}");
    watched(&Launch::with_database().await.start(), &sql).await
}

async fn read(space: &Space, table: &str, id: &str) -> Value {
    let read = get(format!("/api/collections/{table}/records/{id}")).by(&Who::Operator);
    space.run(read.header("cache-control", "no-cache").expect(200)).await.json()
}

/// Inserts each of `rows` into `t` and deletes it, in a session with `settings`. Both events must
/// be what a read showed in between.
async fn events_match_reads(space: &Space, settings: &str, rows: &[&str]) {
    let mut subscriber = Subscriber::to(space, &Who::Operator, &["t/*"]).await;
    let writer = space.connect().await;
    writer.batch_execute(settings).await.unwrap();
    for row in rows {
        writer.batch_execute(&format!("INSERT INTO t VALUES (1, {row})")).await.unwrap();
        let record = read(space, "t", "1").await;
        writer.batch_execute("DELETE FROM t").await.unwrap();
        for action in ["create", "delete"] {
            let expected = json!({"action": action, "record": record});
            assert_eq!(subscriber.event().await.data, expected, "{row}");
        }
    }
}

#[tokio::test]
async fn json_that_jsonb_cannot_hold() {
    let space = watched(&Gateway::shared(), "CREATE TABLE t (id int PRIMARY KEY, doc json)").await;
    let rows = [r#"'{"a":"\u0000"}'"#, r#"'"text"'"#, "'null'", "NULL"];
    events_match_reads(&space, "", &rows).await;
    space.sql(r#"INSERT INTO t VALUES (1, '[1e999999, "\ud800"]'); DELETE FROM t"#).await;
}

#[tokio::test]
async fn a_type_with_a_cast_to_json() {
    let sql = "CREATE TABLE t (id int PRIMARY KEY, tags hstore, many hstore[])";
    let rows = [r#"'a=>1, "b,c"=>NULL', ARRAY['x=>y'::hstore]"#, "'', NULL"];
    events_match_reads(&watched_with("hstore", sql).await, "", &rows).await;
}

#[tokio::test]
async fn shapes_with_and_without_geojson() {
    let space =
        watched_with("postgis", "CREATE TABLE t (id int PRIMARY KEY, shape geometry)").await;
    events_match_reads(&space, "", &["'SRID=4326;POINT(1.123456789012 2)'"]).await;
    space.sql("INSERT INTO t VALUES (1, 'CIRCULARSTRING(0 0,1 1,2 0)'); DELETE FROM t").await;
}

#[tokio::test]
async fn text_that_looks_like_a_row() {
    let sql = r#"CREATE TYPE pair AS (a text, b int[]);
        CREATE TABLE t (id int PRIMARY KEY, gone int, "a ""b""" text, c text[], d pair, e jsonb);
        ALTER TABLE t DROP gone"#;
    let rows = [
        r#"'","\', ARRAY['(,)', NULL, 'NULL'], ROW('x","y', '{{1,2},{3,4}}'), '{"k": "\\\""}'"#,
        "'', '{}', ROW(NULL, NULL), '\"\"'",
        "NULL, NULL, NULL, NULL",
    ];
    events_match_reads(&watched(&Gateway::shared(), sql).await, "", &rows).await;
}

#[tokio::test]
async fn whatever_the_writers_settings() {
    const SETTINGS: &str = "SET datestyle = 'SQL, DMY'; SET intervalstyle = sql_standard;
        SET extra_float_digits = -10; SET timezone = 'Asia/Kolkata'; SET bytea_output = escape";
    let sql = "CREATE TABLE t (id int PRIMARY KEY, during daterange, span tstzrange, took interval,
        ratio float8, spot point, data bytea, price money)";
    let rows = [
        "'[2030-02-01,2030-03-01)', '[2030-02-25 10:00,)', make_interval(days => -1, hours => -2),
         0.1234567890123, '(1.23456789012,2)', '\\x00ff5c', 12.34",
        "'[2030-02-25,)'",
    ];
    let space = watched(&Gateway::shared(), sql).await;
    events_match_reads(&space, SETTINGS, &rows).await;
    events_match_reads(&space, "SET session_replication_role = replica", &rows).await;
}

#[tokio::test]
async fn a_managed_number_keeps_its_digits_in_events_and_history() {
    let space = Space::new().await;
    let fields = json!([{"name": "n", "type": "number"}]);
    space.collection(json!({"name": "t", "fields": fields, "history_enabled": true})).await;
    let mut subscriber = Subscriber::to(&space, &Who::Operator, &["t/*"]).await;
    space
        .sql("SET extra_float_digits = -10; INSERT INTO t (id, n) VALUES ('a', 0.123456789)")
        .await;
    assert_eq!(subscriber.event().await.data["record"]["n"], 0.123_456_789);
    let history = get("/api/v1/t/a/history").by(&Who::Operator);
    space.run(history.expect(200).contains("0.123456789")).await;
}

#[tokio::test]
async fn a_partition_whose_columns_are_in_another_order() {
    let sql = "CREATE TABLE t (id int PRIMARY KEY, a text, b text) PARTITION BY RANGE (id);
        CREATE TABLE part (b text, id int NOT NULL, a text);
        ALTER TABLE t ATTACH PARTITION part DEFAULT";
    let space = watched(&Gateway::shared(), sql).await;
    events_match_reads(&space, "SET session_replication_role = replica", &["'a', 'b'"]).await;
}

#[tokio::test]
async fn a_row_in_the_form_of_the_first_release() {
    let sql = "CREATE TABLE t (id int PRIMARY KEY, tags text[], doc jsonb)";
    let space = watched(&Gateway::shared(), sql).await;
    let mut subscriber = Subscriber::to(&space, &Who::Operator, &["t/*"]).await;
    space
        .sql(
            "INSERT INTO postern.changes (schema_name, table_name, operation, record)
             VALUES (current_schema(), 't', 'INSERT', to_jsonb(ROW(1, '{a,b}', '[1]')::t));
             INSERT INTO t VALUES (1, '{a,b}', '[1]')",
        )
        .await;
    let record = read(&space, "t", "1").await;
    for _ in 0..2 {
        assert_eq!(subscriber.event().await.data["record"], record);
    }
}

#[tokio::test]
async fn virtual_columns_are_computed_for_rules_and_records() {
    let sql = "CREATE TABLE t (id int PRIMARY KEY, title text,
        is_secret bool GENERATED ALWAYS AS (title = 'secret') VIRTUAL)";
    let space = watched(&Gateway::newest(), sql).await;
    events_match_reads(&space, "", &["'secret'", "'open'"]).await;
    for rule in ["is_secret != true", "is_secret = false"] {
        space.rules("t", json!({"listRule": rule})).await;
        let mut guest = Subscriber::to(&space, &Who::Guest, &["t/*"]).await;
        space.sql("INSERT INTO t VALUES (1, 'secret'), (2, 'open'); DELETE FROM t").await;
        guest.hears(&["create open", "delete open"]).await;
    }
}
