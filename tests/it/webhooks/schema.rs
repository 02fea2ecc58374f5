//! Webhooks through schema changes, clones and archives.

use serde_json::{Value, json};

use super::{OPERATOR, WEBHOOKS, Webhook, triggered, with_orders};
use crate::harness::{Request, Space, assert_subset, delete, get, patch, post, put, unique};

/// The request that gives `collection` its present fields, as `change` leaves them.
async fn change_fields(
    space: &Space,
    collection: &str,
    change: impl Fn(&mut Vec<Value>),
) -> Request {
    let path = format!("/api/collections/{collection}");
    let mut fields = space.send(get(&path).by(OPERATOR)).await.json()["fields"].take();
    change(fields.as_array_mut().unwrap());
    patch(path).query("allowDrop", "true").body(json!({"fields": fields})).by(OPERATOR)
}

#[tokio::test]
async fn a_webhook_and_its_waiting_writes_follow_renames() {
    let space = with_orders(Space::new().await).await;
    let hook = Webhook::new(&space, json!({"filter": "total > 1 && item != ''"})).await;
    // A job that some node seems to be running keeps the write waiting.
    let job = format!("'webhook_prepare', '{}', '{}'", space.id, hook.id);
    let columns = "postern.jobs (kind, space_id, payload, due)";
    space.sql(&format!("INSERT INTO {columns} VALUES ({job}, now() + interval '1 hour')")).await;
    space.record("orders", json!({"item": "tea", "total": 2, "code": "s3cret"})).await;

    let swap = change_fields(&space, "orders", |fields| {
        for (old, new) in [("item", "_"), ("code", "item"), ("_", "code"), ("total", "sum")] {
            fields.iter_mut().find(|it| it["name"] == old).unwrap()["name"] = new.into();
        }
    });
    let rename = patch("/api/collections/orders").body(json!({"name": "sales"})).by(OPERATOR);
    space.check([swap.await.expect(200), rename.expect(200)]).await;
    let renamed = json!({"collections": ["sales"], "filter": "sum > 1 && code != ''"});
    space.run(hook.view().expect(200).json(renamed)).await;
    space.sql(&format!("DELETE FROM postern.jobs WHERE payload = '{}'", hook.id)).await;
    space.record("sales", json!({"code": "tin", "sum": 3})).await;
    assert_eq!(hook.heard("code").await, ["sales.create tea", "sales.create tin"]);
    assert!(!Value::from(hook.bodies().await).to_string().contains("s3cret"));

    let removal = change_fields(&space, "sales", |fields| fields.retain(|it| it["name"] != "sum"));
    space
        .check([
            removal.await.expect(400).contains(&hook.id),
            delete("/api/collections/sales").by(OPERATOR).expect(204),
            hook.view().expect(200).json(json!({"collections": []})),
        ])
        .await;
    assert_eq!(triggered(&with_orders(space).await).await, json!([]));
}

#[tokio::test]
async fn a_copy_of_a_space_sends_nothing_until_it_is_asked_to() {
    let space = with_orders(Space::new().await).await;
    let original = Webhook::new(&space, json!({"events": ["create"], "filter": "total > 1"})).await;
    space.record("orders", json!({"item": "first", "total": 2})).await;
    let route = || format!("/admin/v1/spaces/{}/shop/prod", unique("org"));
    let export = get(format!("/admin/v1/spaces/{}/export", space.path())).by(OPERATOR);
    let archive = space.run(export.expect(200).lacks("whsec_")).await.body;
    let mut heard = vec!["orders.create first".to_owned()];
    for request in [
        put(route()).body(json!({"cloneFrom": space.path(), "withData": true})),
        post(format!("{}/import", route())).raw("application/x-tar", archive),
    ] {
        let reply = space.run(request.by(OPERATOR).expect(201).contains("is disabled")).await;
        let copy = Space::of(&space.gateway, &reply.json());
        let mut listed = copy.send(get(WEBHOOKS).by(OPERATOR)).await.json();
        let webhook = listed["items"][0].take();
        let expected = json!({
            "url": original.receiver.url, "collections": ["orders"], "events": ["create"],
            "filter": "total > 1", "enabled": false,
        });
        assert_subset(&webhook, &expected);
        copy.record("orders", json!({"item": "unasked", "total": 2})).await;
        let enable = patch(format!("{WEBHOOKS}/{}", webhook["id"].as_str().unwrap()));
        let enable = enable.body(json!({"enabled": true})).by(OPERATOR);
        copy.run(enable.expect(200).json(json!({"disabledReason": null}))).await;
        copy.record("orders", json!({"item": "asked", "total": 2})).await;
        heard.push("orders.create asked".to_owned());
        original.receiver.wait_for(heard.len()).await;
    }
    assert_eq!(original.heard("item").await, heard);
}
