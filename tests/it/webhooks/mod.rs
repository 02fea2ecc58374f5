//! Webhooks, sent to endpoints that the tests run on loopback.

mod delivery;
mod killed;
mod receiver;
mod routes;
mod schema;
mod writes;

use jiff::Timestamp;
use serde_json::{Value, json};

pub use self::receiver::{Received, Receiver};
use crate::harness::{Request, Space, Who, eventually, get, post};

const OPERATOR: &Who = &Who::Operator;
const WEBHOOKS: &str = "/api/webhooks";

/// Gives the space the collection `orders`.
async fn with_orders(space: Space) -> Space {
    let fields = json!([
        {"name": "item", "type": "text"},
        {"name": "total", "type": "number"},
        {"name": "code", "type": "text", "hidden": true},
    ]);
    space.collection(json!({"name": "orders", "fields": fields})).await;
    space
}

/// A webhook with an endpoint of its own.
struct Webhook {
    space: Space,
    id: String,
    secret: String,
    receiver: Receiver,
}

impl Webhook {
    /// It follows `orders`, unless `fields` say otherwise.
    async fn new(space: &Space, fields: Value) -> Self {
        let receiver = Receiver::start().await;
        let mut body = json!({"url": receiver.url, "collections": ["orders"]});
        body.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        let reply = space.run(post(WEBHOOKS).body(body).by(OPERATOR).expect(200)).await;
        let (id, secret) = (reply.string("/id"), reply.string("/secret"));
        Self { space: space.clone(), id, secret, receiver }
    }

    fn path(&self, rest: &str) -> String {
        format!("{WEBHOOKS}/{}{rest}", self.id)
    }

    fn view(&self) -> Request {
        get(self.path("")).by(OPERATOR)
    }

    /// The deliveries that pass `filter`, the newest first, once there are `count` of them.
    async fn deliveries(&self, filter: &str, count: usize) -> Vec<Value> {
        let mut items = Vec::new();
        eventually(&format!("{count} deliveries have {filter}"), async || {
            let list = get(self.path("/deliveries")).query("filter", filter).by(OPERATOR);
            let reply = self.space.run(list.query("perPage", "1000").expect(200)).await.json();
            items.clone_from(reply["items"].as_array().unwrap());
            items.len() == count
        })
        .await;
        items
    }

    /// Whether every write so far has been judged, and its delivery has ended.
    async fn is_settled(&self) -> bool {
        let sql = format!(
            "SELECT 1 FROM postern.webhook_events WHERE webhook_id = '{0}' UNION ALL
             SELECT 1 FROM postern.webhook_deliveries WHERE webhook_id = '{0}' AND due IS NOT NULL",
            self.id
        );
        self.space.select(&sql).await == json!([])
    }

    /// The bodies of all that the writes so far have sent, in the order of the writes.
    async fn bodies(&self) -> Vec<Value> {
        eventually("nothing is left to send", async || self.is_settled().await).await;
        let mut bodies: Vec<_> = self.receiver.requests().iter().map(Received::json).collect();
        bodies.sort_by_key(|it| it["timestamp"].as_str().unwrap().parse::<Timestamp>().unwrap());
        bodies
    }

    /// For each body, its type and the value of `field`, as `orders.update old>new`.
    async fn heard(&self, field: &str) -> Vec<String> {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let line = |body: Value| {
            let [record, previous] = ["record", "previous"].map(|key| &body["data"][key]);
            let before = previous.as_object().map(|it| format!("{}>", text(&it[field])));
            format!(
                "{} {}{}",
                text(&body["type"]),
                before.unwrap_or_default(),
                text(&record[field])
            )
        };
        self.bodies().await.into_iter().map(line).collect()
    }
}

/// The tables of the space's schema that have the trigger of webhooks.
async fn triggered(space: &Space) -> Value {
    let sql = "SELECT relname FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
        WHERE tgname = 'postern_webhook' AND relnamespace = current_schema()::regnamespace ORDER BY 1";
    space.select(sql).await.as_array().unwrap().iter().map(|row| row["relname"].clone()).collect()
}
