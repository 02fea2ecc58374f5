//! The server itself: limits on requests, CORS, compression, logs and metrics.

use reqwest::Method;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::{HEALTH, notes, notes_under};
use crate::harness::{Gateway, Launch, PATIENCE, Space, Who, eventually, get, post, request};

async fn open(gateway: &Gateway, bytes: &str) -> TcpStream {
    let mut stream = TcpStream::connect(gateway.url().trim_start_matches("http://")).await.unwrap();
    stream.write_all(bytes.as_bytes()).await.unwrap();
    stream
}

async fn read_until_closed(mut stream: TcpStream) -> String {
    let mut reply = Vec::new();
    // A reset ends the connection as well as an orderly close does.
    timeout(PATIENCE, stream.read_to_end(&mut reply)).await.expect("it stayed open").ok();
    String::from_utf8(reply).unwrap()
}

/// The head of a `PUT` on a space, with one more header.
fn put_head(gateway: &Gateway, header: &str) -> String {
    format!(
        "PUT /admin/v1/spaces/a/b/c HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\
         Authorization: {}\r\n{header}\r\n\r\n",
        gateway.admin_key()
    )
}

#[tokio::test]
async fn a_damaged_or_oversized_url_is_refused() {
    let space = Space::new().await;
    let with = |query: &str| get(format!("{HEALTH}?{query}"));
    space
        .check([
            with("a=%C3%A9+b&&c").expect(200),
            with("a=100%").expect(400).contains("%25"),
            with("a=%zz").expect(400),
            with("%FF=1").expect(400).contains("UTF-8"),
            with("a=%00").expect(400).contains("NUL"),
            with(&"a=1&".repeat(1001)).expect(400).contains("1000"),
            with(&"a".repeat(30_000)).expect(200),
            with(&"a".repeat(63_000)).expect(414).json(json!({"status": 414})),
        ])
        .await;
}

#[tokio::test]
async fn an_unknown_route_or_method_is_refused_in_the_dialects_form() {
    let space = Space::new().await;
    space
        .check([
            get("/api/health/a/b/c/d/e").expect(404).json(json!({"status": 404, "data": {}})),
            post(HEALTH).expect(405).json(json!({"status": 405})).header("allow", "<re:GET>"),
            get("/nothing").expect(404).json(json!({"code": 404, "status": "Not Found"})),
        ])
        .await;
}

#[tokio::test]
async fn a_client_that_sends_too_much_or_too_slowly_is_turned_away() {
    let launch = Launch::with_database().await.env("POSTERN_HEADER_TIMEOUT", "1");
    let gateway = launch.env("POSTERN_BODY_TIMEOUT", "1").start();
    let head = |header| put_head(&gateway, header);
    let chunk = format!("40001\r\n{}", " ".repeat(0x40001));
    let cases = [
        (String::new(), ""),
        ("GET /healthz HTTP/1.1\r\nHost:".to_owned(), ""),
        ("GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n".to_owned(), "HTTP/1.1 200"),
        (head("Content-Length: 2") + "{", "HTTP/1.1 408"),
        (head("Content-Length: 999999999"), "HTTP/1.1 413"),
        (head("Transfer-Encoding: chunked") + &chunk, "HTTP/1.1 413"),
        (head("Transfer-Encoding: chunked") + "zz\r\n", "HTTP/1.1 400"),
        (put_head(&gateway, &"A: b\r\n".repeat(200)), "HTTP/1.1 431"),
    ];
    let outcomes = cases.map(async |(bytes, start)| {
        let reply = read_until_closed(open(&gateway, &bytes).await).await;
        assert!(reply.starts_with(start), "{bytes:.200} gave {reply}");
    });
    futures_util::future::join_all(outcomes).await;
}

#[tokio::test]
async fn browsers_may_call_from_the_allowed_origins() {
    const ALLOWED: &str = "access-control-allow-origin";
    let from = |origin| get(HEALTH).header("origin", origin);
    let preflight = request(Method::OPTIONS, HEALTH)
        .header("origin", "https://app.example")
        .header("access-control-request-method", "PATCH")
        .header("access-control-request-headers", "authorization,prefer");
    Space::new()
        .await
        .check([
            preflight
                .expect(200)
                .header("access-control-allow-methods", "<re:PATCH>")
                .header("access-control-allow-headers", "authorization,prefer"),
            from("https://app.example")
                .header("x-user-id", "ann")
                .expect(401)
                .header(ALLOWED, "*")
                .header("access-control-allow-credentials", "<absent>"),
            get("/healthz").expect(200).header(ALLOWED, "<absent>").header("vary", "origin"),
        ])
        .await;

    let launch = Launch::with_database().await.env("POSTERN_CORS_ORIGINS", "https://app.example");
    Space::on(&launch.start())
        .await
        .check([
            from("https://app.example").expect(200).header(ALLOWED, "https://app.example"),
            from("https://other.example").expect(200).header(ALLOWED, "<absent>"),
        ])
        .await;
}

#[tokio::test]
async fn a_large_reply_is_compressed_for_those_who_ask() {
    let space = notes_under("").await;
    let gzip = || notes().header("accept-encoding", "gzip").expect(200);
    space.run(gzip().header("content-encoding", "<absent>")).await;
    space.sql("UPDATE notes SET owner = repeat('x', 1000)").await;
    let plain = space.run(notes().expect(200).header("content-encoding", "<absent>")).await;
    let packed = space.run(gzip().header("content-encoding", "gzip")).await;
    assert!(packed.body.starts_with(&[0x1f, 0x8b]) && packed.body.len() < plain.body.len() / 4);
}

#[tokio::test]
async fn the_log_has_the_request_id_and_the_space_but_no_secret() {
    let space = Space::new().await;
    let (id, token) = (space.id.to_lowercase(), space.token(&json!({"sub": "ann"})));
    let refused = get(format!("{HEALTH}?token=not-for-logs")).by(&Who::Token(token.clone()));
    let refused = refused.header("x-server-key", "not-for-logs").header("x-request-id", &id);
    space
        .check([
            refused.expect(401).header("x-request-id", &id),
            get(HEALTH)
                .header("x-request-id", "two words")
                .expect(200)
                .header("x-request-id", "<re:^[0-9A-Z]{26}$>"),
        ])
        .await;
    let is_logged = |line: &str| line.contains(&id) && line.contains(&space.path());
    eventually("it is logged", async || space.gateway.log().lines().any(is_logged)).await;
    let log = space.gateway.log();
    for secret in ["not-for-logs", &token, &space.jwt_secret, space.gateway.admin_key()] {
        assert!(!log.contains(secret), "{secret} is in the log");
    }
}

#[tokio::test]
async fn metrics_count_requests_and_need_the_admin_key() {
    let gateway = Launch::with_database().await.start();
    let space = Space::on(&gateway).await.attach("shop", "CREATE TABLE notes (id int)").await;
    space
        .configure(json!({"attach": [{"schema": space.schema, "as": "shop", "cacheTtl": 600}]}))
        .await;
    let read = || notes().by(&Who::Operator);
    space
        .check([
            read().expect(200).header("cache-status", "postern; fwd=miss"),
            read().expect(200).header("cache-status", "postern; hit"),
            read()
                .header("cache-control", "no-cache")
                .expect(200)
                .header("cache-status", "<re:fwd>"),
            get(HEALTH).expect(200).header("cache-status", "postern; fwd=bypass"),
        ])
        .await;
    gateway.send(get("/metrics")).await.expect(401);
    let metrics = gateway.send(get("/metrics").by(&Who::Operator)).await.expect(200).text();
    for line in [
        r#"postern_requests_total{dialect="operators",status="200"} 3"#,
        r#"postern_cache_hits_total{dialect="operators"} 1"#,
        r#"postern_request_duration_seconds_count{dialect="pocketbase"} 1"#,
        r#"postern_pool{state="waiting"} 0"#,
    ] {
        assert!(metrics.lines().any(|found| found == line), "no {line} in\n{metrics}");
    }
}
