//! The console: its files, a real browser on it, and the traffic that it charts.

use std::time::Duration;

use jiff::Timestamp;
use postern_control::tenant::{RequestOutcome, Traffic};
use serde_json::{Value, json};

use crate::harness::{Gateway, Space, Who, get, post, unique};

const TRAFFIC: &str = "/api/health/traffic";

/// Runs a script of `tests/clients/console` that makes its own spaces, and reads the database.
async fn drive(script: &str, variables: &[(&str, &str)]) {
    let space = Space::new().await;
    let data_dir = space.gateway.data_dir().to_string_lossy();
    let places = [("DATABASE_URL", space.gateway.database_url()), ("DATA_DIR", &*data_dir)];
    space.client(&format!("console/{script}.mjs"), &[&places, variables].concat()).await;
}

#[tokio::test]
async fn the_operator_goes_from_a_new_space_to_its_records() {
    let space = Space::new().await;
    space.client("console/operator.mjs", &[("NEW_ORG", &unique("org"))]).await;
}

#[tokio::test]
async fn a_record_is_stored_as_it_was_edited() {
    drive("records", &[]).await;
}

#[tokio::test]
async fn collections_are_changed_and_their_examples_run() {
    drive("collections", &[]).await;
}

#[tokio::test]
async fn spaces_orgs_and_keys_are_managed() {
    drive("spaces", &[]).await;
}

#[tokio::test]
async fn each_screen_of_a_space_does_its_job() {
    drive("screens", &[]).await;
}

#[tokio::test]
async fn each_screen_is_accessible() {
    drive("accessibility", &[]).await;
}

/// `make properties` finds these by the module's name.
mod properties {
    use std::env;

    /// A script may not run for long, so a long trial is cut into runs of this length.
    const SECONDS_PER_RUN: u64 = 60;

    #[tokio::test]
    async fn an_edit_changes_one_value_and_no_other() {
        let number = |name| env::var(name).ok().map(|text| text.parse::<u64>().expect(name));
        let seconds = number("PROPERTY_SECONDS").unwrap_or(0);
        let length = seconds.min(SECONDS_PER_RUN).to_string();
        for run in 0..seconds.div_ceil(SECONDS_PER_RUN).max(1) {
            let seed = (number("PROPERTY_SEED").unwrap_or(1) + run).to_string();
            let variables = [("PROPERTY_SEED", &*seed), ("PROPERTY_SECONDS", &*length)];
            super::drive("property", &variables).await;
        }
    }
}

#[tokio::test]
async fn its_files_are_served_under_a_strict_policy() {
    let gateway = Gateway::shared();
    let page = gateway.send(get("/_/")).await.expect(200);
    assert!(page.text().contains("main.js"));
    let policy = page.header("content-security-policy").unwrap();
    assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{policy}");

    let script = gateway.send(get("/_/ui/dom.js")).await.expect(200);
    assert_eq!(script.header("content-type"), Some("text/javascript; charset=utf-8"));
    let tag = script.header("etag").unwrap();
    gateway.send(get("/_/ui/dom.js").header("if-none-match", tag)).await.expect(304);
    gateway.send(get("/_/main.js").header("if-none-match", tag)).await.expect(200);

    for path in ["/_/missing.js", "/_/jsconfig.json", "/_/ui", "/_/..%2fCargo.toml", "/_/%00"] {
        gateway.send(get(path)).await.expect(404);
    }
    let space = Space::new().await;
    space.check([get("/_/main.js").expect(404), get("/_/").expect(200).lacks("main.js")]).await;
}

#[tokio::test]
async fn traffic_is_counted_for_each_space_and_shown_to_its_superusers() {
    let space = Space::with(json!({"rateLimit": {"perSecond": 0.001, "burst": 3}})).await;
    space
        .check([
            get("/api/health").expect(200),
            get(TRAFFIC).expect(401),
            get(TRAFFIC).by(&Who::user("ann")).expect(403),
            post("/api/collections").expect(429),
        ])
        .await;
    space.configure(json!({"rateLimit": null})).await;

    let report = || get(TRAFFIC).by(&Who::Operator).expect(200);
    let total = json!({"requests": 4, "clientErrors": 2, "serverErrors": 0, "rateLimited": 1});
    space.run(report().json(json!({"total": total}))).await;
    Space::new().await.run(report().json(json!({"total": {"requests": 0, "p50Ms": null}}))).await;
}

#[test]
fn traffic_is_kept_by_the_minute_for_an_hour() {
    let traffic = Traffic::default();
    let at = |minute: i64| Timestamp::from_second(6_000_000 + minute * 60).unwrap();
    let record = |minute, status, from_cache, millis| {
        let elapsed = Duration::from_millis(millis);
        traffic.record(at(minute), RequestOutcome { status, from_cache, elapsed });
    };
    let report = |minute| serde_json::to_value(traffic.report(at(minute))).unwrap();
    let is_near = |shown: &Value, millis: f64| (shown.as_f64().unwrap() / millis - 1.0).abs() < 0.2;

    (0..98).for_each(|_| record(0, 200, true, 3));
    (0..2).for_each(|_| record(0, 503, false, 700));
    record(59, 429, false, 0);

    let hour = report(59);
    let [first, .., last] = hour["minutes"].as_array().unwrap().as_slice() else {
        panic!("{hour}")
    };
    assert_eq!([&first["requests"], &first["cacheHits"], &first["serverErrors"]], [100, 98, 2]);
    assert!(is_near(&first["p95Ms"], 3.0) && is_near(&first["p99Ms"], 700.0), "{first}");
    assert_eq!((&last["rateLimited"], &last["p50Ms"]), (&json!(1), &Value::Null));
    assert_eq!([59, 60, 119].map(|minute| report(minute)["total"]["requests"].take()), [101, 1, 0]);
}
