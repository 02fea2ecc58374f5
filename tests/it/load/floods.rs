//! Quick forms of the benchmark's parts `soak` and `neighbours`.

use std::cell::Cell;
use std::pin::pin;
use std::time::Duration;

use futures_util::future::{join_all, select};
use serde_json::{Value, json};

use super::memory::{Baseline, measured_node};
use crate::harness::{
    Gateway, Launch, PATIENCE, Reply, Request, Space, eventually, get, patch, post,
};

type NewRequest = fn() -> Request;

const EMAIL: &str = "ann@example.com";
const PASSWORD: &str = "a long secret";
const NOTES: &str = "/api/collections/notes/records";

/// The budget of the node that takes every flood at once.
const BUDGET_MB: u64 = 64;
/// What the budget leaves out: two password hashes, the connections' buffers, and the
/// allocator's partly used pages.
const UNCOUNTED_MB: u64 = 96;

const LARGE_ROWS: usize = 100;
const LARGE_TABLES: &str = "
    CREATE TABLE things (id int PRIMARY KEY, doc jsonb);
    INSERT INTO things VALUES (1, '[]');
    CREATE TABLE big AS SELECT n AS id, repeat(md5(n::text), 2500) AS body
        FROM generate_series(1, 100) n;
    CREATE VIEW naps AS SELECT 1 AS id FROM pg_sleep(0.1)";

#[tokio::test]
async fn floods_of_every_kind_leave_a_node_serving_within_its_budget() {
    let launch = Launch::with_database().await.env("POSTERN_CACHE_MB", "8").memory_cap(1024);
    let gateway = measured_node(launch, BUDGET_MB);
    let (large, managed, quiet) =
        tokio::join!(large_tables(&gateway), app(&gateway), app(&gateway));
    let baseline = Baseline::of(&gateway);

    let dense = serde_json::to_vec(&json!({"doc": vec![json!({"a": 1}); 40_000]})).unwrap();
    let update = || patch("/rest/v1/things?id=eq.1").raw("application/json", dense.clone());
    let long_password = "x".repeat(2 << 20);
    let rows = vec![json!({"n": 1}); 2000];
    let is_over = Cell::new(false);
    let floods = async {
        let (inserts, ..) = tokio::join!(
            flood(&managed, 4, 201, || post("/rest/v1/notes").body(&rows)),
            flood(&managed, 2, 200, || sign_in("users", PASSWORD)),
            flood(&managed, 2, 413, || sign_in("users", &long_password)),
            flood(&large, 12, 204, update),
            flood(&large, 16, 200, || get("/rest/v1/naps")),
            stalled_readers(&large, 24),
        );
        is_over.set(true);
        inserts
    };
    let (inserts, written) = tokio::join!(floods, write_until(&quiet, &is_over));

    baseline.assert_growth_below(BUDGET_MB + UNCOUNTED_MB);
    let inserted = managed.select("SELECT count(*) FROM notes").await;
    assert_eq!(inserted, json!([{"count": inserts * rows.len()}]));
    assert!(!written.is_empty(), "no small write was served");
    assert_eq!(quiet.select("SELECT id FROM notes ORDER BY n").await, Value::from(written));

    // Whatever was refused in the flood is served now, so nothing is still reserved.
    gateway.send(get("/readyz")).await.expect(200);
    large.send(update()).await.expect(204);
    large.run(get("/rest/v1/big").expect(200).count(LARGE_ROWS)).await;
    managed.send(post("/rest/v1/notes").body(&rows)).await.expect(201);
}

/// No statement of the busy spaces ever ends, so a request that waits for one of them fails.
#[tokio::test]
async fn twenty_busy_spaces_cause_a_quiet_one_no_error() {
    const WAITS: &str = "CREATE VIEW slow AS SELECT 1 AS id FROM pg_sleep(600);
        CREATE TABLE locked (id int PRIMARY KEY)";
    const WAITING: &str = "SELECT count(*) FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event IN ('PgSleep', 'relation')";
    let gateway = Launch::with_database().await.env("POSTERN_STATEMENT_TIMEOUT", "600").start();
    let quiet = app(&gateway).await;
    let owner = Space::on(&gateway).await.attach("db", WAITS).await;
    let mut busy = Vec::new();
    for _ in 0..20 {
        busy.push(waiting_space(&gateway, &owner.schema).await);
    }
    let locker = owner.connect().await;
    locker.batch_execute("BEGIN; LOCK locked").await.unwrap();

    // An unknown account costs the same hash as a known one, and needs no setting up.
    let requests: [(NewRequest, u16); 3] = [
        (|| get("/rest/v1/slow"), 200),
        (|| get("/rest/v1/locked"), 200),
        (|| sign_in("_superusers", PASSWORD), 400),
    ];
    let clients = busy
        .iter()
        .flat_map(|space| requests.map(|(request, normal)| repeat(space, normal, request)));
    let monitor = gateway.connect().await;
    let waiting = async || monitor.query_one(WAITING, &[]).await.unwrap().get::<_, i64>(0);
    let ordinary_use = async {
        eventually("half of the pool is held", async || waiting().await >= 8).await;
        for n in 0..5 {
            let id = quiet.send(post(NOTES).body(json!({"n": n}))).await.expect(200).string("/id");
            quiet.send(get(format!("{NOTES}/{id}"))).await.expect(200);
            quiet.send(sign_in("users", PASSWORD)).await.expect(200);
            gateway.send(get("/readyz")).await.expect(200);
        }
    };
    select(pin!(ordinary_use), join_all(clients)).await;
    eventually("the statements end with their clients", async || waiting().await == 0).await;
}

/// A space with an account, and with `notes` that guests may create and view.
async fn app(gateway: &Gateway) -> Space {
    let space = Space::on(gateway).await;
    let fields = json!([{"name": "n", "type": "number"}]);
    let notes = json!({"name": "notes", "fields": fields, "viewRule": "", "createRule": ""});
    space.collection(notes).await;
    space.collection(json!({"name": "users", "type": "auth"})).await;
    let account = json!({"email": EMAIL, "password": PASSWORD, "passwordConfirm": PASSWORD});
    space.record("users", account).await;
    space
}

async fn large_tables(gateway: &Gateway) -> Space {
    let space = Space::on(gateway).await.attach("db", LARGE_TABLES).await;
    space.rules("things", json!({"listRule": "", "viewRule": "", "updateRule": ""})).await;
    for name in ["big", "naps"] {
        space.rules(name, json!({"listRule": ""})).await;
    }
    space
}

async fn waiting_space(gateway: &Gateway, schema: &str) -> Space {
    let space = Space::created(gateway, json!({"attach": [{"schema": schema}]})).await;
    for name in ["slow", "locked"] {
        space.rules(name, json!({"listRule": ""})).await;
    }
    space
}

fn sign_in(collection: &str, password: &str) -> Request {
    post(format!("/api/collections/{collection}/auth-with-password"))
        .body(json!({"identity": EMAIL, "password": password}))
}

/// Whether a reply is the `normal` one. Any other must be a refusal that says when to retry.
#[track_caller]
fn is_served(reply: &Reply, normal: u16) -> bool {
    let is_refusal = matches!(reply.status, 429 | 503) && reply.header("retry-after").is_some();
    assert!(reply.status == normal || is_refusal, "expected {normal} or a refusal: {reply}");
    reply.status == normal
}

/// Has each client send a request twice, and returns how many were served.
async fn flood(space: &Space, clients: usize, normal: u16, request: impl Fn() -> Request) -> usize {
    let client = async || [space.send(request()).await, space.send(request()).await];
    let replies = join_all((0..clients).map(|_| client())).await;
    replies.iter().flatten().filter(|reply| is_served(reply, normal)).count()
}

/// Sends a request over and over, until the future is dropped.
async fn repeat(space: &Space, normal: u16, request: NewRequest) {
    loop {
        if !is_served(&space.send(request()).await, normal) {
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    }
}

/// Asks for replies of 8 MB, and reads none of them until all have begun.
async fn stalled_readers(space: &Space, clients: usize) {
    let client = reqwest::Client::builder().no_proxy().timeout(PATIENCE).build().unwrap();
    let url = format!("{}/rest/v1/big", space.url());
    for response in join_all((0..clients).map(|_| client.get(&url).send())).await {
        let reply = Reply::read(response.unwrap()).await;
        if is_served(&reply, 200) {
            assert!(reply.body.len() > LARGE_ROWS * 80_000 && reply.body.ends_with(b"}]"));
        }
    }
}

/// Writes notes one after another, and returns the ids of those that were acknowledged.
async fn write_until(space: &Space, is_over: &Cell<bool>) -> Vec<Value> {
    let mut written = Vec::new();
    while !is_over.get() {
        let reply = space.send(post(NOTES).body(json!({"n": written.len()}))).await;
        if is_served(&reply, 200) {
            written.push(json!({"id": reply.string("/id")}));
        }
    }
    written
}
