//! Making, changing and deleting webhooks, and who may.

use serde_json::{Value, json};

use super::{OPERATOR, Receiver, WEBHOOKS, Webhook, triggered, with_orders};
use crate::harness::{Space, Who, delete, get, patch, post};

#[tokio::test]
async fn only_the_superusers_of_its_space_reach_a_webhook() {
    let (space, other) = (with_orders(Space::new().await).await, Space::new().await);
    let hook = Webhook::new(&space, json!({})).await;
    let of_one = || {
        [
            get(hook.path("")),
            patch(hook.path("")).body(json!({"enabled": false})),
            delete(hook.path("")),
            post(hook.path("/secret")),
            post(hook.path("/test")),
            get(hook.path("/deliveries")),
            get(hook.path("/deliveries/msg_1")),
            post(hook.path("/deliveries/msg_1/resend")),
        ]
    };
    for (who, status) in [(Who::Guest, 401), (Who::user("ann"), 403)] {
        let all = of_one().into_iter().chain([get(WEBHOOKS), post(WEBHOOKS).body(json!({}))]);
        space.check(all.map(|request| request.by(&who).expect(status))).await;
    }
    other.check(of_one().map(|request| request.by(OPERATOR).expect(404))).await;
    other.run(get(WEBHOOKS).by(OPERATOR).expect(200).exactly(json!({"items": []}))).await;

    let shown = json!({
        "id": hook.id, "url": hook.receiver.url, "collections": ["orders"], "filter": "",
        "events": ["create", "update", "delete"], "enabled": true, "disabledReason": null,
    });
    space.run(hook.view().expect(200).json(shown.clone()).lacks("secret")).await;
    space.run(get(WEBHOOKS).by(OPERATOR).expect(200).json(json!({"items": [shown]}))).await;
    let stored = space.select("SELECT * FROM postern.webhooks").await.to_string();
    assert!(stored.contains(&hook.id) && !stored.contains(&hook.secret["whsec_".len()..]));
    assert!(hook.receiver.requests().is_empty());
}

#[tokio::test]
async fn a_bad_value_is_refused_under_its_key() {
    let space = with_orders(Space::new().await).await.attach("old", "CREATE TABLE plain ()").await;
    space
        .collection(json!({"name": "sums", "type": "view", "viewQuery": "SELECT id FROM orders"}))
        .await;
    // The gateway may reach 127.0.0.1 only.
    let (allowed, refused) = (Receiver::start().await, Receiver::at("127.0.0.2").await);
    let create = |key: &str, value: Value| {
        let mut body = json!({"url": allowed.url, "collections": ["orders"]});
        body[key] = value;
        post(WEBHOOKS).body(body).by(OPERATOR)
    };
    let cases = [
        ("url", json!(null), "required"),
        ("url", json!("ftp://127.0.0.1/"), "http or https"),
        ("url", json!(allowed.url.replace("//", "//ann:secret@")), "without a password"),
        ("url", json!(format!("{}\0", allowed.url)), "http or https"),
        ("url", json!(format!("{}{}", allowed.url, "x".repeat(2000))), "2000"),
        ("url", json!(refused.url), "not a public address"),
        ("collections", json!([]), "required"),
        ("collections", json!("orders"), "does not fit"),
        ("collections", json!(["order"]), "no collection"),
        ("collections", json!(["sums"]), "neither a managed nor a watched table"),
        ("collections", json!(["plain"]), "neither a managed nor a watched table"),
        ("collections", json!(vec!["orders"; 101]), "at most 100"),
        ("events", json!([]), "required"),
        ("events", json!(["insert"]), "create"),
        ("filter", json!("totl > 1"), "total"),
        ("filter", json!("total >"), "position 8"),
        ("filter", json!("item = '\0'"), "NUL"),
        ("filter", json!("item = @request.auth.id"), "no @request"),
        ("filter", json!("total:changed = true"), "cannot use :changed"),
        ("secret", json!("whsec_mine"), "unknown field"),
    ];
    let cases = cases.map(|(key, value, reason)| {
        create(key, value).expect(400).json(json!({"data": {key: {}}})).contains(reason)
    });
    space.check(cases).await;
    space.check((0..20).map(|_| create("enabled", false.into()).expect(200))).await;
    space.run(create("enabled", false.into()).expect(400).contains("at most 20")).await;
    space.run(get(format!("{WEBHOOKS}/%00")).by(OPERATOR).expect(404)).await;
}

#[tokio::test]
async fn a_change_applies_to_later_writes_and_only_followed_tables_have_a_trigger() {
    let space = with_orders(Space::new().await).await;
    space
        .collection(json!({"name": "webhooks", "fields": [{"name": "item", "type": "text"}]}))
        .await;
    assert_eq!(triggered(&space).await, json!([]));
    let hook = Webhook::new(&space, json!({})).await;
    let mut expected = Vec::new();
    for (change, tables, heard) in [
        (json!({}), json!(["orders"]), &["orders.create 0"][..]),
        (json!({"enabled": false}), json!([]), &[]),
        (
            json!({"enabled": true, "collections": ["webhooks"]}),
            json!(["webhooks"]),
            &["webhooks.create 2"],
        ),
        (json!({"events": ["delete"]}), json!(["webhooks"]), &[]),
    ] {
        let update = patch(hook.path("")).body(&change).by(OPERATOR);
        space.run(update.expect(200).json(change.clone()).lacks("whsec_")).await;
        assert_eq!(triggered(&space).await, tables, "{change}");
        let count = space.select("SELECT id FROM orders").await.as_array().unwrap().len();
        for collection in ["orders", "webhooks"] {
            space.record(collection, json!({"item": count.to_string()})).await;
        }
        expected.extend_from_slice(heard);
        assert_eq!(hook.heard("item").await, expected, "{change}");
    }
    space
        .check([
            get("/api/v1/webhooks").by(OPERATOR).expect(200).contains(r#""totalItems":4"#),
            delete(hook.path("")).by(OPERATOR).expect(204),
            hook.view().expect(404),
        ])
        .await;
    assert_eq!(triggered(&space).await, json!([]));
}
