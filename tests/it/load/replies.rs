//! Large replies: what stops them, the memory that they take, and clients that read them slowly.

use futures_util::future::join_all;
use reqwest::Response;
use serde_json::{Value, json};

use super::memory::{Baseline, measured_node};
use crate::harness::{Launch, Request, Space, Who, get, patch, post};

/// Each value of `big` is stored compressed, in about a thirtieth of its size.
const TABLES: &str = "
    CREATE TABLE owners (id int PRIMARY KEY);
    CREATE TABLE big (id int PRIMARY KEY, owner int REFERENCES owners, n int, body text);
    INSERT INTO owners VALUES (1);
    INSERT INTO big SELECT n, 1, 0, repeat(md5(n::text), 1875) FROM generate_series(1, 100) n;
    CREATE SEQUENCE runs";
const ROW_BYTES: usize = 60_000;

async fn space_with(memory_mb: u64) -> Space {
    let node = measured_node(Launch::with_database().await, memory_mb);
    let space = Space::on(&node).await.attach("app", TABLES).await;
    space.configure(json!({"rateLimit": null})).await;
    space
}

fn as_operator(request: Request) -> Request {
    request.by(&Who::Operator)
}

async fn runs(space: &Space) -> Value {
    space.select("SELECT last_value FROM runs").await[0]["last_value"].clone()
}

/// A response of which only the head has been read.
async fn unread(space: &Space, url: String, encoding: &str) -> Response {
    let request = reqwest::Client::builder().no_gzip().build().unwrap().get(url);
    let request = request.bearer_auth(space.gateway.admin_key());
    request.header("accept-encoding", encoding).send().await.unwrap()
}

#[tokio::test]
async fn the_limit_counts_values_as_they_are_sent() {
    let space = space_with(384).await;
    space
        .sql(
            "CREATE VIEW wide AS SELECT body, body AS again FROM big;
             CREATE FUNCTION all_wide() RETURNS SETOF wide STABLE AS 'TABLE wide' LANGUAGE sql;
             INSERT INTO big SELECT i, 1, 0, body FROM big, generate_series(101, 1000) i WHERE id = 1",
        )
        .await;
    let paths = [
        "big?select=body,again:body",
        "rpc/all_wide",
        "owners?select=big(body,again:body)",
        "owners?select=one:big(body),two:big(body)",
        &format!("big?select=owners(big({}:id))&limit=100", "k".repeat(1000)),
    ];
    for path in paths {
        space
            .run(as_operator(get(format!("/rest/v1/{path}"))).expect(400).contains("64 MiB"))
            .await;
    }
}

#[tokio::test]
async fn a_write_or_a_function_with_a_large_reply_takes_effect_once() {
    let space = space_with(64).await;
    space
        .sql(
            "CREATE FUNCTION bump() RETURNS SETOF big LANGUAGE sql
                 AS $$ SELECT nextval('runs'); UPDATE big SET n = n + 1 RETURNING * $$;
             CREATE FUNCTION vast() RETURNS text LANGUAGE sql
                 AS $$ UPDATE big SET n = n + 100; SELECT repeat('a', 30 << 20) $$",
        )
        .await;
    let call = |name: &str| as_operator(post(format!("/rest/v1/rpc/{name}")).body(json!({})));
    space.run(call("bump").expect(200).column("n", [1; 100])).await;
    assert_eq!(runs(&space).await, 1);
    // Its reply needs more memory than this node has.
    space.run(call("vast").expect(503)).await;

    let update = |from: i32| {
        let update = patch(format!("/rest/v1/big?n=eq.{from}")).body(json!({"n": from + 1}));
        as_operator(update.header("prefer", "return=representation")).expect(200)
    };
    space.run(update(1).column("n", [2; 100])).await;
    space.run(update(2).column("n", [3; 100])).await;
}

#[tokio::test]
async fn large_reads_that_arrive_at_once_stay_within_the_budget() {
    let space = space_with(64).await;
    space.run(as_operator(get("/rest/v1/big")).expect(200).count(100)).await;
    let baseline = Baseline::of(&space.gateway);
    let replies = join_all((0..40).map(|_| space.send(as_operator(get("/rest/v1/big"))))).await;
    for reply in &replies {
        let is_whole = reply.status == 200 && reply.body.len() > 100 * ROW_BYTES;
        assert!(is_whole || reply.status == 503, "{}", reply.status);
    }
    assert!(replies.iter().any(|reply| reply.status == 200));
    baseline.assert_growth_below(128);
}

#[tokio::test]
async fn slow_readers_hold_no_memory_and_get_their_whole_reply() {
    let space = space_with(64).await;
    let rows = "INSERT INTO big SELECT id + 100, 1, 0, body FROM big";
    space.sql(rows).await;
    let whole = space.run(as_operator(get("/rest/v1/big?order=id")).expect(200)).await.body;
    // Together these take more than the budget, so the later ones need the memory of the earlier.
    let mut responses = Vec::new();
    for _ in 0..8 {
        let url = format!("{}/rest/v1/big?order=id", space.url());
        responses.push(unread(&space, url, "identity").await);
    }
    for response in responses {
        assert_eq!(
            (response.status().as_u16(), response.content_length()),
            (200, Some(whole.len() as u64))
        );
        assert!(response.bytes().await.unwrap() == whole);
    }
}

#[tokio::test]
async fn a_slow_reader_of_an_export_holds_no_connection() {
    let space = space_with(64).await;
    space.sql("INSERT INTO big SELECT id + 100, 1, 0, body FROM big").await;
    let (url, path) = (space.gateway.url(), space.path());
    let url = format!("{url}/admin/v1/spaces/{path}/collections/big/export");
    let response = unread(&space, url, "identity").await;
    // This waits for the export's transaction to end.
    space.sql("SET lock_timeout = '30s'; TRUNCATE big").await;
    assert_eq!(response.text().await.unwrap().lines().count(), 201);
}

#[tokio::test]
async fn rendering_a_page_builds_no_tree_of_it() {
    let space = Space::on(&measured_node(Launch::with_database().await, 384)).await;
    let fields = json!([{"name": "doc", "type": "json"}]);
    space.collection(json!({"name": "things", "fields": fields, "history_enabled": true})).await;
    let id = space.record("things", json!({"doc": 1})).await["id"].as_str().unwrap().to_owned();
    let sql = r#"UPDATE things SET doc = (SELECT jsonb_agg('{"a": 1}'::jsonb) FROM generate_series(1, 300000))"#;
    space.sql(sql).await;
    let list = || as_operator(get("/api/collections/things/records"));
    space.run(list().expect(200)).await;
    let baseline = Baseline::of(&space.gateway);
    let table = |accept: &str| as_operator(get("/rest/v1/things").header("accept", accept));
    let export = format!("/admin/v1/spaces/{}/collections/things/export", space.path());
    for request in [
        list().query("fields", "id"),
        list().query("fields", "doc.a"),
        table("text/csv"),
        table("application/vnd.pgrst.array+json;nulls=stripped"),
        as_operator(get(export)),
        as_operator(get(format!("/api/v1/things/{id}/history"))),
    ] {
        space.run(request.expect(200)).await;
    }
    baseline.assert_growth_below(40);
}
