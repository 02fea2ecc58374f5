//! Rate limits on routes and collections, and over all nodes.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::harness::{
    Launch, PATIENCE, Space, Valkey, Who, eventually, get, operators, patch, post, put,
};

/// A rate so low that no bucket refills while a test runs.
const NEVER: f64 = 0.001;

async fn with_notes(routes: Value) -> (Space, String) {
    let space = Space::with(json!({"rateLimit": {"routes": routes}})).await;
    let open = |name| json!({"name": name, "listRule": "", "createRule": ""});
    space.collection(open("tags")).await;
    let notes = space.collection(open("notes")).await;
    (space, notes["id"].as_str().unwrap().to_owned())
}

#[tokio::test]
async fn a_collections_limit_holds_under_all_its_names_and_in_every_dialect() {
    let (space, id) =
        with_notes(json!([{"collection": "notes", "perSecond": NEVER, "burst": 1}])).await;
    let list = |name: &str| get(format!("/api/collections/{name}/records"));
    space.run(list("notes").expect(200)).await;
    space
        .check(["notes", "NOTES", "%6eotes", "main__notes", &id].map(|it| list(it).expect(429)))
        .await;
    space
        .check([
            get("/rest/v1/notes").expect(429),
            get(operators("main/notes?pg=0&ps=1")).expect(429),
            list("tags").expect(200),
            list("notes").by(&Who::Operator).expect(200),
        ])
        .await;
}

#[tokio::test]
async fn a_routes_limit_picks_by_method_and_path_and_counts_within_a_batch() {
    let per_caller = json!({"perSecond": NEVER, "burst": 2});
    let route =
        json!({"method": "POST", "path": "/api/collections/*/records", "perCaller": per_caller});
    let (space, _) = with_notes(json!([route])).await;
    let create = |name: &str| post(format!("/api/collections/{name}/records")).body(json!({}));
    let entry = json!({"method": "POST", "url": "/api/collections/notes/records", "body": {}});
    let batch = post("/api/batch").body(json!({"requests": [entry, entry, entry]}));
    let settings = patch("/api/settings").body(json!({"batch": {"enabled": true}}));
    space
        .check([
            settings.by(&Who::Operator).expect(200),
            create("notes").expect(200),
            create("tags").expect(200),
            create("notes").expect(429).header("retry-after", "<any>"),
            get("/api/collections/notes/records").expect(200),
            create("notes").by(&Who::user("ann")).expect(200),
            batch.by(&Who::user("bob")).expect(429).header("retry-after", "<any>"),
        ])
        .await;
}

#[tokio::test]
async fn a_route_that_makes_no_sense_is_refused() {
    let space = Space::new().await;
    let refused = |(route, fault): (Value, &str)| {
        let change = put(format!("/admin/v1/spaces/{}", space.path())).by(&Who::Operator);
        change.body(json!({"rateLimit": {"routes": [route]}})).expect(400).contains(fault)
    };
    let routes = [
        (json!({"perSecond": 1}), "needs a `method`"),
        (json!({"method": "GET"}), "needs `perSecond`"),
        (json!({"method": "get", "perSecond": 1}), "must be GET"),
        (json!({"path": "api", "perSecond": 1}), "start with /"),
        (json!({"collection": "a\0", "perSecond": 1}), "control character"),
        (json!({"collection": "a", "perSecond": -1}), "above 0"),
    ];
    space.check(routes.map(refused)).await;
}

/// A space on two nodes that share a Valkey.
struct Pair([Space; 2]);

impl Pair {
    async fn start(valkey: &Valkey) -> Self {
        let first = Launch::with_database().await.env("POSTERN_VALKEY_URL", valkey.url()).start();
        let second = first.sibling().env("POSTERN_VALKEY_URL", valkey.url()).start();
        let space = Space::on(&first).await;
        Self([space.via(&second), space])
    }

    /// A new space, so that both nodes know its limit from the start.
    async fn limited(&self, limit: Value) -> Self {
        let space = Space::on(&self.0[0].gateway).await;
        space.configure(json!({"rateLimit": limit})).await;
        Self([space.via(&self.0[1].gateway), space])
    }

    /// Sends requests to the two nodes alternately, and returns how many were allowed.
    async fn passed(&self, requests: usize, who: &Who) -> u32 {
        let mut passed = 0;
        for space in self.0.iter().cycle().take(requests) {
            let status = space.send(get("/api/health").by(who)).await.status;
            assert!([200, 429].contains(&status), "{status}");
            passed += u32::from(status == 200);
        }
        passed
    }
}

#[tokio::test]
async fn a_burst_is_shared_by_the_nodes_and_each_has_its_own_while_valkey_is_down() {
    let mut valkey = Valkey::create();
    valkey.start();
    let pair = Pair::start(&valkey).await;
    let burst = json!({"perSecond": NEVER, "burst": 100});
    // Nodes report in the background, so a few more pass. Buckets of their own would pass 140 or more.
    let shared = 100..=130;

    let passed = pair.limited(burst.clone()).await.passed(240, &Who::Guest).await;
    assert!(shared.contains(&passed), "{passed}");
    let per_caller = pair.limited(json!({"perCaller": burst})).await;
    for user in ["ann", "bob"] {
        let passed = per_caller.passed(140, &Who::user(user)).await;
        assert!(shared.contains(&passed), "{passed}");
    }

    valkey.stop();
    assert_eq!(pair.limited(burst.clone()).await.passed(240, &Who::Guest).await, 200);

    valkey.start();
    eventually("both nodes are back", async || valkey.info("connected_clients") == 3).await;
    let passed = pair.limited(burst).await.passed(240, &Who::Guest).await;
    assert!(shared.contains(&passed), "{passed}");
}

#[tokio::test]
async fn a_rate_holds_over_the_nodes_without_a_round_trip_for_each_request() {
    let mut valkey = Valkey::create();
    valkey.start();
    let pair = Pair::start(&valkey).await;

    let limited = pair.limited(json!({"perSecond": 20, "burst": 100})).await;
    let (start, mut passed) = (Instant::now(), 0);
    let earned = || 100.0 + 20.0 * start.elapsed().as_secs_f64();
    // It ends with a round that is mostly refused, which has spent all that was earned before it.
    let least = loop {
        let (least, is_late) = (earned(), start.elapsed() >= Duration::from_secs(3));
        let floods = join_all([0; 2].map(|_| limited.passed(10, &Who::Guest))).await;
        passed += floods.iter().sum::<u32>();
        if is_late && floods.iter().all(|passed| *passed < 5) {
            break least;
        }
        assert!(start.elapsed() < PATIENCE, "the limit refuses too little");
    };
    let allowed = 0.9 * least..=1.1 * earned();
    assert!(allowed.contains(&f64::from(passed)), "{passed} is not in {allowed:?}");

    let generous = pair.limited(json!({})).await;
    let (start, before) = (Instant::now(), valkey.info("total_reads_processed"));
    assert_eq!(generous.passed(400, &Who::Guest).await, 400);
    let trips = valkey.info("total_reads_processed") - before;
    // Each node reports ten times a second.
    assert!(trips <= 20 * (start.elapsed().as_secs() + 2), "{trips}");
}
