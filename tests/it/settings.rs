//! `/api/settings`: what is shown, what is kept, and what is refused.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::harness::{Launch, Request, Space, Who, eventually, get, patch, post};

fn view() -> Request {
    get("/api/settings").by(&Who::Operator)
}

pub fn change(body: Value) -> Request {
    patch("/api/settings").by(&Who::Operator).body(body)
}

#[tokio::test]
async fn only_superusers_reach_the_settings() {
    let space = Space::new().await;
    for (who, status) in [(Who::Guest, 401), (Who::user("ann"), 403)] {
        let requests = [
            get("/api/settings"),
            patch("/api/settings"),
            post("/api/settings/test/email"),
            post("/api/settings/test/s3"),
        ];
        space.check(requests.map(|request| request.by(&who).expect(status).lacks("smtp"))).await;
    }
}

#[tokio::test]
async fn a_change_keeps_what_it_does_not_name() {
    let (space, other) = (Space::new().await, Space::new().await);
    let defaults = json!({
        "meta": {"appName": "shop", "appURL": space.url()},
        "batch": {"enabled": false, "maxRequests": 50, "timeout": 3, "maxBodySize": 0},
    });
    let rules = json!([{"label": "/api/\u{0}", "duration": 1.5}]);
    space
        .check([
            view().expect(200).json(defaults),
            change(json!({"batch": {"enabled": true}, "meta": {"appName": "Läden"}})).expect(200),
            change(json!({"batch": {"timeout": 9, "enabled": null}})).expect(200),
            change(json!({"rateLimits": {"rules": rules}, "logs": {"maxDays": 7}})).expect(200),
            view().expect(200).json(json!({
                "meta": {"appName": "Läden", "appURL": space.url()},
                "batch": {"enabled": true, "maxRequests": 50, "timeout": 9},
                "rateLimits": {"enabled": false, "rules": rules},
                "logs": {"maxDays": 7, "logIP": true},
            })),
        ])
        .await;
    let shown = space.run(view().expect(200)).await.json();
    space.run(change(shown.clone()).expect(200).exactly(shown)).await;
    other.run(view().expect(200).json(json!({"batch": {"enabled": false}}))).await;
}

#[tokio::test]
async fn secrets_are_neither_shown_nor_stored_in_the_clear() {
    let space = Space::new().await;
    let bucket = json!({
        "enabled": true, "endpoint": "s3.example.com", "bucket": "b", "region": "r",
        "accessKey": "a", "secret": "hush-s3",
    });
    let secrets = json!({"smtp": {"password": "hush-smtp"}, "s3": bucket, "backups": {"s3": {"secret": "hush-backups"}}});
    let required = json!({"data": {"s3": {"secret": {"code": "validation_required"}}}});
    space
        .check([
            change(secrets).expect(200).lacks("hush"),
            change(json!({"s3": {"region": "kept-secret"}})).expect(200),
            change(json!({"s3": {"secret": ""}})).expect(400).json(required),
            view().expect(200).lacks("hush"),
        ])
        .await;
    for table in ["settings", "buckets"] {
        let sql = format!("SELECT * FROM postern.{table} WHERE space_id = '{}'", space.id);
        let rows = space.select(&sql).await.to_string();
        assert!(rows.contains("kept-secret") && !rows.contains("hush"), "{rows}");
    }
}

#[tokio::test]
async fn a_secret_goes_to_another_server_only_if_it_is_given_again() {
    let space = Space::new().await;
    for (section, place, key) in [("smtp", "host", "password"), ("s3", "endpoint", "secret")] {
        let required = json!({"data": {section: {key: {"code": "validation_required"}}}});
        let moved = |to: &str, secret| change(json!({section: {place: to, key: secret}}));
        space
            .check([
                moved("a.example.com", Some("hush")).expect(200),
                moved("a.example.com", None).expect(200),
                moved("b.example.com", None).expect(400).json(required),
                moved("b.example.com", Some("hush")).expect(200),
                moved("c.example.com", Some("")).expect(200),
                moved("d.example.com", None).expect(200),
            ])
            .await;
    }

    space.collection(json!({"name": "people", "type": "auth"})).await;
    let provider = |url: &str, secret: &str| {
        let it =
            json!({"name": "google", "clientId": "a", "clientSecret": secret, "tokenURL": url});
        let body = json!({"oauth2": {"enabled": true, "providers": [it]}});
        patch("/api/collections/people").by(&Who::Operator).body(body)
    };
    space
        .check([
            provider("", "hush").expect(200),
            provider("", "").expect(200),
            provider("https://example.com/token", "").expect(400).contains("clientSecret"),
            provider("https://example.com/token", "hush").expect(200),
        ])
        .await;
}

#[tokio::test]
async fn superusers_are_held_to_their_addresses_and_the_operator_is_not() {
    let space = Space::new().await;
    let (email, password) = ("root@example.com", "a long password");
    let root = json!({"email": email, "password": password, "passwordConfirm": password});
    space.record("_superusers", root).await;
    let sign_in = |password| {
        post("/api/collections/_superusers/auth-with-password")
            .body(json!({"identity": email, "password": password}))
    };
    let root = Who::signed_in(&space.run(sign_in(password).expect(200)).await);
    let allow = |networks: Value| change(json!({"superuserIPs": networks}));
    space
        .check([
            allow(json!(["192.0.2.1", "nowhere"])).expect(400).contains("superuserIPs"),
            allow(json!([1])).expect(400).contains("superuserIPs"),
            allow(json!(["192.0.2.1", "2001:db8::/32"])).expect(200),
            view().by(&root).expect(403).contains("superuserIPs"),
            get("/rest/v1/_superusers").by(&root).expect(403),
            get("/api/v1/_superusers").by(&root).expect(403),
            sign_in(password).expect(403),
            sign_in("a wrong password").expect(403),
            get("/api/health").expect(200),
            allow(json!(["192.0.2.1", "127.0.0.0/8"])).expect(200),
            view().by(&root).expect(200).contains("127.0.0.0/8"),
            sign_in(password).expect(200),
        ])
        .await;
}

#[tokio::test]
async fn a_bad_value_is_refused_by_name() {
    let space = Space::new().await;
    let cases = [
        ("meta", "appName", json!(""), "validation_required"),
        ("meta", "appName", json!("x".repeat(256)), "validation_length_out_of_range"),
        ("meta", "appName", json!(1), "validation_invalid_format"),
        ("meta", "appURL", json!("shop"), "validation_is_url"),
        ("meta", "senderName", json!("A\r\nBcc: b@example.com"), "validation_invalid_format"),
        ("meta", "senderAddress", json!("nobody"), "validation_is_email"),
        ("smtp", "host", json!("a b"), "validation_is_host"),
        ("smtp", "localName", json!("a\u{0}"), "validation_invalid_format"),
        ("smtp", "port", json!(70_000), "validation_invalid_format"),
        ("smtp", "authMethod", json!("CRAM"), "validation_in_invalid"),
        ("s3", "endpoint", json!("ftp://example.com"), "validation_is_url"),
        ("s3", "endpoint", json!("https://key:secret@example.com"), "validation_is_url"),
        ("s3", "bucket", json!("a/../b"), "validation_match_invalid"),
        ("batch", "timeout", json!(-1), "validation_invalid_format"),
        ("batch", "timeout", json!(301), "validation_max_less_equal_than_required"),
        ("batch", "maxBodySize", json!(1e300), "validation_invalid_format"),
    ];
    let before = space.run(view().expect(200)).await.json();
    space
        .check(cases.map(|(section, key, value, code)| {
            let fault = json!({"data": {section: {key: {"code": code}}}});
            change(json!({section: {key: value}})).expect(400).json(fault)
        }))
        .await;
    space
        .check([
            change(json!({"s3": {"enabled": true}})).expect(400).contains("accessKey"),
            change(json!({"smtp": true})).expect(400).contains("smtp"),
            change(json!([])).expect(400),
            change(json!({"superuserIPs": vec!["::1"; 10_000]})).expect(413),
            view().expect(200).exactly(before),
        ])
        .await;
}

#[tokio::test]
async fn an_unknown_key_is_refused_and_under_compat_only_if_it_would_guard_data() {
    let compat = Space::with(json!({"compat": "pocketbase"})).await;
    let space = Space::new().await;
    for (body, offer, under_compat) in [
        (json!({"superuserIps": ["192.0.2.1"]}), "superuserIPs", 400),
        (json!({"smtp": {"pasword": "a"}}), "password", 200),
        (json!({"backups": {"s3": {"bukket": null}}}), "bucket", 200),
        (json!({"other": 1}), "meta, smtp", 200),
    ] {
        let refusal = change(body.clone()).expect(400).contains("validation_unknown_key");
        space.run(refusal.contains(offer)).await;
        compat.run(change(body).expect(under_compat)).await;
    }
    compat.run(view().expect(200).lacks("other")).await;
}

#[tokio::test]
async fn a_space_cannot_choose_its_trusted_proxies() {
    let cases = [
        (json!({"trustedProxy": {"headers": ["X-Real-IP"]}}), "trusted_proxies"),
        (json!({"trustedProxy": {"useLeftmostIP": true}}), "trusted_proxies"),
    ];
    for compat in ["standard", "pocketbase"] {
        let space = Space::with(json!({"compat": compat})).await;
        space
            .check(cases.clone().map(|(body, advice)| change(body).expect(400).contains(advice)))
            .await;
    }
}

#[tokio::test]
async fn settings_that_were_stored_unchecked_block_nothing() {
    let space = Space::new().await;
    space.run(change(json!({"logs": {"maxDays": 7}})).expect(200)).await;
    let stored = json!({"backups": {"cron": "often"}, "trustedProxy": {"useLeftmostIP": true}});
    space
        .sql(&format!(
            "UPDATE postern.settings SET document = '{stored}' WHERE space_id = '{}'",
            space.id
        ))
        .await;
    let shown = space.run(change(json!({})).expect(200).json(stored)).await.json();
    let export = get(format!("/admin/v1/spaces/{}/schema", space.path())).by(&Who::Operator);
    space
        .check([
            change(shown.clone()).expect(200).exactly(shown),
            export.expect(200).lacks("useLeftmostIP"),
            change(json!({"backups": {"cron": ""}})).expect(200),
        ])
        .await;
}

#[tokio::test]
async fn a_stale_change_is_refused() {
    let space = Space::new().await;
    let mut tag = space.run(view().expect(200)).await.header("etag").unwrap().to_owned();
    space.collection(json!({"name": "unrelated"})).await;
    for body in [json!({"superuserIPs": ["10.0.0.0/8"]}), json!({"smtp": {"password": "hush"}})] {
        let saved = space.run(change(body).header("if-match", &tag).expect(200)).await;
        let stale = change(json!({"superuserIPs": []})).header("if-match", &tag).expect(412);
        saved.header("etag").unwrap().clone_into(&mut tag);
        space.check([stale, view().expect(200).header("etag", &tag).contains("10.0.0.0/8")]).await;
    }
}

#[tokio::test]
async fn racing_changes_all_hold_and_reach_another_node() {
    let gateway = Launch::with_database().await.start();
    let space = Space::on(&gateway).await;
    let elsewhere = space.via(&gateway.sibling().start());
    elsewhere.run(view().expect(200)).await;

    let keys = ["appName", "senderName", "accentColor"];
    join_all(keys.map(|key| space.run(change(json!({"meta": {key: "new"}})).expect(200)))).await;
    eventually("the other node has every change", async || {
        let shown = elsewhere.send(view()).await.json();
        keys.iter().all(|key| shown["meta"][key] == "new")
    })
    .await;
}
