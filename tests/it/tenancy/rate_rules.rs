//! The setting `rateLimits`: the limits that a space puts on its own clients.

use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Request, Space, Who, get, post, request};
use crate::settings::change;

/// So many requests in a day, so that no test sees a bucket refill.
fn rule(label: &str, audience: &str, requests: u32) -> Value {
    json!({"label": label, "audience": audience, "duration": 86_400, "maxRequests": requests})
}

fn limits(rules: &[Value]) -> Request {
    change(json!({"rateLimits": {"enabled": true, "rules": rules}}))
}

async fn with_open_collections() -> Space {
    let space = Space::new().await;
    for name in ["notes", "tags"] {
        space.collection(json!({"name": name, "listRule": "", "createRule": ""})).await;
    }
    space
}

#[tokio::test]
async fn the_first_rule_that_selects_a_request_limits_it_in_every_dialect() {
    let space = with_open_collections().await;
    let create = |path: &str| post(path).body(json!({}));
    let part = json!({"method": "POST", "url": "/api/collections/tags/records", "body": {}});
    let rules = [
        rule("/api/", "@guest", 1),
        rule("*:create", "", 1),
        rule("notes:create", "", 2),
        rule("POST /api/batch", "", 9),
    ];
    space
        .check([
            limits(&rules).expect(200),
            change(json!({"batch": {"enabled": true}})).expect(200),
            create("/api/collections/notes/records").expect(200),
            create("/rest/v1/notes").expect(201),
            create("/api/v1/NOTES").expect(429).header("retry-after", "<any>"),
            create("/api/collections/notes/records").by(&Who::Operator).expect(200),
            create("/api/collections/tags/records").expect(200),
            post("/api/batch").body(json!({"requests": [part]})).expect(429),
            get("/api/health").expect(200),
            get("/api/health").expect(429),
            get("/api/health").by(&Who::user("ann")).expect(200),
            change(json!({"rateLimits": {"excludedIPs": ["127.0.0.0/8"]}})).expect(200),
            get("/api/health").expect(200),
            change(json!({"rateLimits": {"excludedIPs": [], "enabled": false}})).expect(200),
            create("/rest/v1/notes").expect(201),
        ])
        .await;
}

#[tokio::test]
async fn another_letter_case_or_a_head_is_no_way_round_a_rule() {
    let space = with_open_collections().await;
    let rules = [
        rule("Notes:list", "", 1),
        rule("POST /api/collections/tags/records", "", 1),
        rule("GET /api/health", "", 1),
    ];
    let create = |name: &str| post(format!("/api/collections/{name}/records")).body(json!({}));
    space
        .check([
            limits(&rules).expect(200),
            get("/rest/v1/notes").expect(200),
            get("/rest/v1/notes").expect(429),
            create("tags").expect(200),
            create("TAGS").expect(429),
            get("/api/health").expect(200),
            request(Method::HEAD, "/api/health").expect(429),
        ])
        .await;
}

#[tokio::test]
async fn cached_replies_count_and_the_operators_limit_still_holds() {
    let space = with_open_collections().await;
    let list = |name: &str| get(format!("/api/collections/{name}/records"));
    space.run(limits(&[rule("notes:list", "", 6), rule("tags:list", "", 1000)]).expect(200)).await;
    space.check((0..7).map(|sent| list("notes").expect(if sent < 6 { 200 } else { 429 }))).await;
    space.configure(json!({"rateLimit": {"perSecond": 0.001, "burst": 1}})).await;
    space.check([list("tags").expect(200), list("tags").expect(429)]).await;
}

#[tokio::test]
async fn a_rule_that_could_never_apply_is_refused() {
    let space = Space::new().await;
    let refused = |rules: &[Value], key: &str| {
        let fault = json!({"rules": {(rules.len() - 1).to_string(): {key: {"code": "<any>"}}}});
        limits(rules).expect(400).json(json!({"data": {"rateLimits": fault}}))
    };
    space
        .check([
            refused(&[rule("notes:make", "", 1)], "label"),
            refused(&[rule("api/", "", 1)], "label"),
            refused(&[rule("/api/*", "", 1)], "label"),
            refused(&[rule("/api/", "guest", 1)], "audience"),
            refused(&[rule("/api/", "", 0)], "maxRequests"),
            refused(&[rule("/api/", "", 1), rule("/api/", "@auth", 5)], "label"),
            limits(&[]).expect(400),
            change(json!({"rateLimits": {"enabled": true, "excludedIPs": ["me"]}})).expect(400),
            change(json!({"rateLimits": {"enabled": true}})).expect(200).contains("*:auth"),
        ])
        .await;
}
