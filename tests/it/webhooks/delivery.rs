//! Signatures, retries, and what is kept of deliveries.

use serde_json::{Value, json};

use super::{OPERATOR, Received, Webhook, with_orders};
use crate::harness::{Launch, Space, assert_subset, eventually, get, post};

/// For each request, whether the specification's own library accepts it with each secret.
async fn verified(space: &Space, secrets: &[&str], requests: &[Received]) -> Value {
    let input = json!({"secrets": secrets, "requests": requests}).to_string();
    serde_json::from_str(&space.client("verify_webhooks.py", &[("WEBHOOKS", &input)]).await)
        .unwrap()
}

impl Webhook {
    /// Changes its deliveries in SQL, as time would.
    async fn set(&self, values: &str) {
        let table = "postern.webhook_deliveries";
        self.space
            .sql(&format!("UPDATE {table} SET {values} WHERE webhook_id = '{}'", self.id))
            .await;
    }

    /// The seconds from the last attempt to the next, once its one delivery has had `attempts`.
    async fn wait_after(&self, attempts: u32) -> f64 {
        self.deliveries(&format!("attempts = {attempts} && status = 'pending'"), 1).await;
        let sql = format!(
            "SELECT extract(epoch FROM due - attempted) AS wait FROM postern.webhook_deliveries
             WHERE webhook_id = '{}'",
            self.id
        );
        self.space.select(&sql).await[0]["wait"].as_f64().unwrap()
    }
}

#[tokio::test]
async fn the_standard_library_verifies_requests_with_the_new_secret_and_the_old() {
    let space = with_orders(Space::new().await).await;
    let hook = Webhook::new(&space, json!({})).await;
    space.record("orders", json!({"item": "crème \"brûlée\"\n"})).await;
    hook.receiver.wait_for(1).await;
    let new =
        space.run(post(hook.path("/secret")).by(OPERATOR).expect(200)).await.string("/secret");
    let test = || post(hook.path("/test")).by(OPERATOR).expect(200);
    space.run(test().exactly(json!({"response": 204, "error": null}))).await;
    let expire = "UPDATE postern.webhooks SET old_secret_until = now()";
    space.sql(&format!("{expire} WHERE id = '{}'", hook.id)).await;
    hook.receiver.answer(307);
    space.run(test().json(json!({"response": 307})).contains("the server answered 307")).await;

    let mut requests = hook.receiver.requests();
    assert_eq!(requests[0].headers["content-type"], "application/json");
    assert_eq!(requests[1].json()["type"], "webhook.test");
    requests
        .push(Received {
            body: requests[0].body.replace("crème", "creme"), ..requests[0].clone()
        });
    let expected = json!([[true, false], [true, true], [false, true], [false, false]]);
    assert_eq!(verified(&space, &[&hook.secret, &new], &requests).await, expected);
}

#[tokio::test]
async fn a_delivery_is_retried_for_three_days_and_can_then_be_sent_again() {
    let space = with_orders(Space::new().await).await;
    let hook = Webhook::new(&space, json!({})).await;
    hook.receiver.answer(500);
    space.record("orders", json!({"item": "tea"})).await;
    assert!((4.5..=5.5).contains(&hook.wait_after(1).await));
    hook.set("due = now(), attempts = 30, queued = now() - interval '63 hours'").await;
    assert!((7.2..=8.8).contains(&(hook.wait_after(31).await / 3600.0)));
    hook.set("due = now(), queued = now() - interval '72 hours'").await;
    let failed = hook.deliveries("status = 'failed'", 1).await.remove(0);
    assert_subset(
        &failed,
        &json!({"type": "orders.create", "attempts": 32, "response": 500, "due": ""}),
    );
    let logged = || get("/api/logs").query("filter", "data.type = 'webhook'").by(OPERATOR);
    eventually("it is logged", async || space.send(logged()).await.text().contains(&hook.id)).await;

    hook.receiver.answer(200);
    let delivery = hook.path(&format!("/deliveries/{}", failed["id"].as_str().unwrap()));
    space.run(post(format!("{delivery}/resend")).by(OPERATOR).expect(204)).await;
    hook.deliveries("status = 'delivered' && response = 200 && error = ''", 1).await;
    let requests = hook.receiver.requests();
    assert!(requests.iter().all(|it| failed["id"] == it.id() && it.body == requests[0].body));
    space
        .run(get(delivery).by(OPERATOR).expect(200).json(json!({"payload": requests[0].json()})))
        .await;
    space.run(post(hook.path("/deliveries/%00/resend")).by(OPERATOR).expect(404)).await;
    space.run(get(hook.path("/deliveries/%00")).by(OPERATOR).expect(404)).await;

    hook.receiver.answer(410);
    space.record("orders", json!({})).await;
    hook.deliveries("status = 'failed' && response = 410", 1).await;
    eventually("it is disabled", async || space.send(hook.view()).await.json()["enabled"] == false)
        .await;
}

#[tokio::test]
async fn an_endpoint_that_hangs_delays_no_other() {
    let space = with_orders(Space::new().await).await;
    let mut dead = Vec::new();
    for _ in 0..6 {
        dead.push(Webhook::new(&space, json!({})).await);
        dead.last().unwrap().receiver.hang();
    }
    space.sql("INSERT INTO orders (id) SELECT generate_series(1, 40)").await;
    for hook in &dead {
        hook.receiver.wait_for(1).await;
    }
    let live = Webhook::new(&space, json!({})).await;
    space.sql("DELETE FROM orders").await;
    live.receiver.wait_for(40).await;
    for hook in &dead {
        // None of its first requests has timed out yet.
        hook.deliveries("attempts = 0", 80).await;
        hook.receiver.answer(204);
    }
    for hook in &dead {
        assert_eq!(hook.bodies().await.len(), 80);
    }
}

#[tokio::test]
async fn what_a_webhook_stores_is_bounded() {
    let gateway = Launch::with_database().await.start();
    let space = with_orders(Space::on(&gateway).await).await;
    let (full, done) =
        (Webhook::new(&space, json!({})).await, Webhook::new(&space, json!({})).await);
    full.receiver.answer(503);
    space.sql("INSERT INTO orders (id) SELECT generate_series(1, 4)").await;
    full.deliveries("attempts > 0", 4).await;
    let delivered = done.deliveries("status = 'delivered'", 4).await;
    let metrics = gateway.send(get("/metrics").by(OPERATOR)).await.text();
    assert!(
        metrics.contains(r#"postern_webhook_attempts_total{outcome="delivered"}"#),
        "{metrics}"
    );

    full.set("bytes = 300 << 20, due = now() + interval '1 hour'").await;
    let id = |index: usize| delivered[index]["id"].as_str().unwrap();
    let values = format!(
        "bytes = CASE WHEN id = '{0}' THEN 1 ELSE 100 << 20 END,
         attempted = CASE WHEN id = '{0}' THEN now() - interval '8 days' ELSE attempted END",
        id(0)
    );
    done.set(&values).await;
    space.sql("UPDATE postern.schedules SET due = now() WHERE name = 'prune_webhooks'").await;
    assert_eq!(
        done.deliveries("", 2).await.iter().map(|it| &it["id"]).collect::<Vec<_>>(),
        [id(1), id(2)]
    );
    let is_disabled = async || space.send(full.view()).await.text().contains("1 GiB");
    eventually("the full one stops recording", is_disabled).await;
    space.record("orders", json!({})).await;
    done.receiver.wait_for(5).await;
    full.deliveries("status = 'pending'", 4).await;
}
