//! Request bodies stay within the memory budget, however dense, large or slow they are.

use futures_util::future::join_all;
use reqwest::multipart::Form;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::memory::{Baseline, measured_node};
use crate::harness::{Launch, PATIENCE, Space, Who, get, operators, patch, post};

const JSON: &str = "application/json";
const MIB: usize = 1 << 20;
const THINGS: &str = "/api/collections/things/records";
const THING: &str = "/api/collections/things/records/thing0000000000";

const TABLES: &str = "
    CREATE TABLE parts (id int PRIMARY KEY, doc jsonb, tags int[]);
    INSERT INTO parts VALUES (1);
    CREATE FUNCTION size(doc jsonb) RETURNS int RETURN jsonb_array_length(doc)";

/// A space on a node with a budget of 32 MiB.
async fn small_node() -> Space {
    let gateway = measured_node(Launch::with_database().await, 32);
    furnish(Space::on(&gateway).await).await
}

/// Adds the managed `things` and the attached `parts`, which are open to guests.
async fn furnish(space: Space) -> Space {
    let space = space.attach("shop", TABLES).await;
    space.configure(json!({"rateLimit": null, "defaultProfile": "shop"})).await;
    let fields = json!([
        {"name": "title", "type": "text", "max": 20},
        {"name": "n", "type": "number"},
        {"name": "doc", "type": "json"},
    ]);
    space.collection(json!({"name": "things", "fields": fields})).await;
    for name in ["things", "parts"] {
        let open = json!({"listRule": "", "viewRule": "", "createRule": "", "updateRule": ""});
        space.rules(name, open).await;
    }
    space.record("things", json!({"id": "thing0000000000"})).await;
    space
}

fn dense(items: usize) -> String {
    format!("[{}]", vec![r#"{"a":1}"#; items].join(","))
}

/// Sends the head of a `POST`, and no more. Without a `length` the body is chunked.
async fn begin_post(space: &Space, path: &str, length: Option<usize>) -> TcpStream {
    let address = space.gateway.url().trim_start_matches("http://");
    let mut socket = TcpStream::connect(address).await.unwrap();
    let framing = length
        .map_or("Transfer-Encoding: chunked".to_owned(), |it| format!("Content-Length: {it}"));
    let head = format!("POST /t/{}{path} HTTP/1.1\r\nHost: x\r\n{framing}\r\n\r\n", space.path());
    socket.write_all(head.as_bytes()).await.unwrap();
    socket
}

async fn status(socket: &mut TcpStream) -> u16 {
    let mut start = [0; 12];
    timeout(PATIENCE, socket.read_exact(&mut start)).await.unwrap().unwrap();
    str::from_utf8(&start[9..]).unwrap().parse().unwrap()
}

/// As trees, each of these bodies would take several times the budget.
#[tokio::test]
async fn dense_bodies_pass_through_as_text() {
    let space = small_node().await;
    let body = format!(r#"{{"doc":{}}}"#, dense(100_000));
    let baseline = Baseline::of(&space.gateway);
    let routes = [THING, "/api/v1/things/thing0000000000", "/rest/v1/parts?id=eq.1"];
    let send = |route: &str| space.send(patch(route).raw(JSON, body.clone()));
    for route in routes {
        assert!(send(route).await.status < 300, "{route}");
    }
    for reply in join_all(routes.repeat(3).into_iter().map(send)).await {
        let is_shed = reply.status == 503 && reply.header("retry-after").is_some();
        assert!(reply.status < 300 || is_shed, "{reply}");
    }
    baseline.assert_growth_below(80);
    let stored = space.select("SELECT jsonb_array_length(doc) AS items FROM parts").await;
    assert_eq!(stored, json!([{"items": 100_000}]));
}

#[tokio::test]
async fn a_body_whose_trees_cannot_fit_is_refused_before_they_are_built() {
    let space = small_node().await;
    let batches = patch("/api/settings").body(json!({"batch": {"enabled": true}}));
    space.run(batches.by(&Who::Operator).expect(200)).await;
    let (doc, baseline) = (dense(100_000), Baseline::of(&space.gateway));
    let record = format!(r#"{{"doc":{doc}}}"#);
    let batch = format!(r#"{{"requests":[{{"method":"POST","url":"{THINGS}","body":{record}}}]}}"#);
    let requests = [
        post(THINGS).body(json!({"doc": doc})),
        post(THINGS).multipart(Form::new().text("doc", doc.clone())),
        post(THINGS).raw("application/x-www-form-urlencoded", format!("doc={doc}")),
        post("/api/batch").raw(JSON, batch),
        post("/api/collections").raw(JSON, record.clone()),
        post("/rest/v1/rpc/size").raw(JSON, record),
        post("/rest/v1/parts").body(json!({"tags": format!("{{{}1}}", "1,".repeat(400_000))})),
        post("/rest/v1/parts").raw("text/csv", format!("doc\n\"{}\"", doc.replace('"', "\"\""))),
    ];
    let refused = requests.map(|it| it.by(&Who::Operator).expect(413).contains("more memory"));
    space.check(refused).await;
    baseline.assert_growth_below(40);
}

#[tokio::test]
async fn json_that_stays_text_is_validated_like_any_other() {
    let space = furnish(Space::new().await).await;
    let filler = dense(3000);
    let with = |item: &str| format!(r#"{{"doc": [{item}, {filler}]}}"#);
    let thing = |item: &str| post(THINGS).raw(JSON, with(item));
    let part = |item: &str| patch("/rest/v1/parts?id=eq.1").raw(JSON, with(item));
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    let sent: Value = with(r#""\u00e9", 1.50"#).parse().unwrap();
    space
        .check([
            thing(r#""\u00e9", 1.50"#).expect(200).json(sent.clone()),
            post(THINGS)
                .multipart(Form::new().text("@jsonPayload", sent.to_string()))
                .expect(200)
                .json(sent),
            thing(&nested(99)).expect(200),
            thing(&nested(100)).expect(400).contains("100 levels"),
            thing(r#"{"\u0000": 1}"#).expect(400).contains("NUL"),
            thing("1e325").expect(400).contains("validation_not_a_number"),
            thing(r#""\ud800""#).expect(400),
            thing(&format!("{}1", " ".repeat(MIB))).expect(200),
            thing(&dense(140_000)).expect(400).contains("validation_json_size_limit"),
            post(THINGS)
                .raw(JSON, format!(r#"{{"doc":{filler},"doc":7}}"#))
                .expect(200)
                .json(json!({"doc": 7})),
            part(r#""\u0000""#).expect(400),
            part("1e4001").expect(400),
            patch("/rest/v1/parts?id=eq.1")
                .raw(JSON, format!(r#"{{"x":{filler}}}"#))
                .expect(400)
                .contains("PGRST204"),
        ])
        .await;
}

#[tokio::test]
async fn a_rule_still_reads_into_a_large_value() {
    let space = furnish(Space::new().await).await;
    let filler: Value = dense(3000).parse().unwrap();
    for (rule, key) in [
        (r#"@request.body.doc.kind != "bad""#, "doc"),
        (r#"doc.kind != "bad""#, "doc"),
        (r#"@request.body.other.kind != "bad""#, "other"),
    ] {
        space.rules("things", json!({"createRule": rule})).await;
        let create = |kind| post(THINGS).body(json!({key: {"filler": filler, "kind": kind}}));
        space.check([create("good").expect(200), create("bad").expect(400)]).await;
    }
}

#[tokio::test]
async fn a_long_insert_is_validated_and_written_as_a_whole() {
    let space = small_node().await;
    let rows = |last: &str| {
        let rows = (1..12_000).map(|n| json!({"title": format!("item {n}"), "n": n}));
        rows.chain([json!({"title": last, "n": 12_000})]).collect::<Value>()
    };
    let insert = |last| post("/rest/v1/things").header("content-profile", "main").body(rows(last));
    let titled = |title| get(THINGS).query("filter", format!("title='{title}'")).expect(200);
    space
        .check([
            insert("a title that is too long to be valid").expect(400).contains("11999"),
            titled("item 1").count(0),
            insert("last").expect(201),
            titled("last").column("n", [12_000]),
            get(THINGS).expect(200).json(json!({"totalItems": 12_001})),
            post(operators("shop/parts"))
                .body((2..12_000).map(|id| json!({"id": id})).collect::<Value>())
                .expect(201)
                .json(json!({"rows_affected": 11_998})),
        ])
        .await;
}

/// Together the senders have sent more than the budget.
#[tokio::test]
async fn slow_senders_do_not_hold_the_budget() {
    let space = small_node().await;
    let (padding, baseline) = (" ".repeat(2 * MIB), Baseline::of(&space.gateway));
    let mut senders = Vec::new();
    for _ in 0..20 {
        let mut socket = begin_post(&space, THINGS, None).await;
        socket.write_all(format!("{:x}\r\n{padding}\r\n", padding.len()).as_bytes()).await.unwrap();
        senders.push(socket);
    }
    space.run(post(THINGS).raw(JSON, format!("{padding}{{}}")).expect(200)).await;
    baseline.assert_growth_below(30);
    for mut socket in senders.into_iter().take(3) {
        socket.write_all(b"2\r\n{}\r\n0\r\n\r\n").await.unwrap();
        assert_eq!(status(&mut socket).await, 200);
    }
}

#[tokio::test]
async fn what_can_be_refused_is_refused_before_its_body_is_sent() {
    let space = furnish(Space::new().await).await;
    space.collection(json!({"name": "users", "type": "auth"})).await;
    let signed_in = r#"@request.auth.id != "" && @request.body.title != """#;
    space.rules("things", json!({"createRule": signed_in})).await;
    space.rules("parts", json!({"createRule": null})).await;
    for (path, expected) in [
        ("/api/collections/users/auth-with-password", 413),
        ("/api/collections/users/request-email-change", 401),
        ("/api/collections", 401),
        ("/api/collections/parts/records", 403),
        ("/rest/v1/parts", 401),
        ("/rest/v1/rpc/size", 401),
        ("/rest/v1/nothing", 404),
        (THINGS, 400),
        ("/api/v1/things", 401),
    ] {
        let mut socket = begin_post(&space, path, Some(2 * MIB)).await;
        assert_eq!(status(&mut socket).await, expected, "{path}");
    }
}
