//! Which writes become deliveries, and what their bodies hold.

use serde_json::{Value, json};

use super::{OPERATOR, WEBHOOKS, Webhook, triggered, with_orders};
use crate::harness::{Space, Who, assert_subset, delete, operators, patch, post, unique};
use crate::hooks;

#[tokio::test]
async fn every_committed_write_is_delivered_without_its_hidden_fields() {
    let space = with_orders(Space::new().await).await;
    let batch = json!({"batch": {"enabled": true, "timeout": 60}});
    space.run(patch("/api/settings").body(batch).by(OPERATOR).expect(200)).await;
    let script = r#"routerAdd("POST", "/order", (e) => {
        $app.save(new Record($app.findCollectionByNameOrId("orders"), {item: "hook"}));
        return e.noContent(204);
    });"#;
    hooks::put(&space, &[("main.pb.js", script)]).await;
    let hook = Webhook::new(&space, json!({"collections": ["orders", "_superusers"]})).await;
    let filter = "total >= 10 && code != 'quiet'";
    let large =
        Webhook::new(&space, json!({"events": ["update", "delete"], "filter": filter})).await;

    let first =
        space.record("orders", json!({"item": "tea", "total": 2.5, "code": "s3cret"})).await;
    let record = format!("/api/v1/orders/{}", first["id"].as_str().unwrap());
    let create =
        |body| json!({"method": "POST", "url": "/api/collections/orders/records", "body": body});
    let failing = [create(json!({"item": "undone"})), create(json!({"id": first["id"]}))];
    let writes = [
        (patch(&record).body(json!({"item": "tin", "total": 10})), 200),
        (post("/rest/v1/orders").body(json!({"item": "rest", "total": 99, "code": "quiet"})), 201),
        (post(operators("main/orders")).body(json!([{"item": "operators"}])), 201),
        (post("/api/batch").body(json!({"requests": failing})), 400),
        (post("/order"), 204),
    ];
    space.check(writes.map(|(request, status)| request.by(OPERATOR).expect(status))).await;
    space.sql("BEGIN; DELETE FROM orders; ROLLBACK").await;
    space.sql("DELETE FROM orders WHERE item = 'rest'").await;
    space.run(delete(&record).by(OPERATOR).expect(200)).await;

    let heard = ["create tea", "update tea>tin", "create rest", "create operators", "create hook"];
    let heard = heard.into_iter().chain(["delete rest", "delete tin"]);
    let heard: Vec<_> = heard.map(|it| format!("orders.{it}")).collect();
    assert_eq!(hook.heard("item").await, heard);
    assert_eq!(large.heard("item").await, ["orders.update tea>tin", "orders.delete tin"]);

    let password = "a-long-password";
    let account =
        json!({"email": "ann@example.com", "password": password, "passwordConfirm": password});
    space.record("_superusers", account).await;
    let bodies = hook.bodies().await;
    let mut shown = first.as_object().unwrap().clone();
    assert_eq!(shown.remove("code").unwrap(), "s3cret");
    assert_eq!(bodies[0]["data"], json!({"record": shown, "previous": null}));
    assert_eq!(bodies[1]["data"]["previous"], Value::from(shown));
    assert_subset(&bodies[7], &json!({"data": {"record": {"email": "ann@example.com"}}}));
    let all = Value::from(bodies).to_string();
    for secret in ["s3cret", "code", "password", "tokenKey", "_seq"] {
        assert!(!all.contains(secret), "{secret} is in {all}");
    }
}

#[tokio::test]
async fn a_record_that_is_too_large_fails_its_delivery_and_not_its_write() {
    let space = with_orders(Space::new().await).await;
    let hook = Webhook::new(&space, json!({})).await;
    space
        .sql("INSERT INTO orders (id, item) VALUES ('a', repeat('x', 9000000)), ('b', 'small')")
        .await;
    assert_eq!(hook.heard("item").await, ["orders.create small"]);
    let failed = hook.deliveries("status = 'failed' && error ~ 'too large'", 1).await;
    let resend = hook.path(&format!("/deliveries/{}/resend", failed[0]["id"].as_str().unwrap()));
    space.run(post(resend).by(OPERATOR).expect(400).contains("no payload")).await;
}

#[tokio::test]
async fn tenants_of_a_watched_table_hear_only_of_their_own_rows() {
    const ORDERS: &str =
        "CREATE TABLE orders (shop text, id int, item text, due interval, PRIMARY KEY (shop, id))";
    let owner = Space::attached("db", ORDERS).await;
    let attach = |tenant: Value, watch: bool| json!({"attach": [{"schema": owner.schema, "as": "db", "watch": watch, "tenant": tenant}]});
    let shop = |value: &str| json!({"column": "shop", "value": value});
    owner.configure(attach(Value::Null, true)).await;
    let whole = Webhook::new(&owner, json!({"filter": "item != 'elsewhere'"})).await;
    let ann = Webhook::new(&Space::with(attach(shop("ann"), true)).await, json!({})).await;
    let bob = Webhook::new(&Space::with(attach(shop("bob"), true)).await, json!({})).await;

    // The writer's role has no rights on Postern's schema, and settings of its own.
    let (role, schema) = (unique("writer"), &owner.schema);
    let sql = format!(
        "CREATE ROLE {role}; GRANT USAGE ON SCHEMA {schema} TO {role}; GRANT ALL ON orders TO {role};
         SET ROLE {role}; SET IntervalStyle = sql_standard;
         INSERT INTO orders VALUES ('ann', 1, 'a', '-1 day +2 hours'), ('bob', 2, 'b', NULL),
             ('ANN', 3, 'elsewhere', NULL);
         UPDATE orders SET item = 'a2' WHERE id = 1;
         UPDATE orders SET shop = 'bob', item = 'moved' WHERE id = 1;
         UPDATE orders SET shop = 'ann', item = 'joined' WHERE id = 3"
    );
    owner.sql(&sql).await;
    let of_ann =
        ["orders.create a", "orders.update a>a2", "orders.delete a2", "orders.update joined"];
    assert_eq!(ann.heard("item").await, of_ann);
    assert_eq!(ann.bodies().await[0]["data"]["record"]["due"], "-1 days +02:00:00");
    assert_eq!(bob.heard("item").await, ["orders.create b", "orders.create moved"]);
    assert_eq!(whole.heard("item").await.len(), 5);

    ann.space.configure(attach(shop("cy"), true)).await;
    bob.space.configure(attach(shop("bob"), false)).await;
    owner.sql("INSERT INTO orders VALUES ('ann', 4, 'x'), ('bob', 5, 'y'), ('cy', 6, 'z')").await;
    assert_eq!(ann.heard("item").await[4..], ["orders.create z"]);
    assert_eq!(bob.heard("item").await.len(), 2);

    // A table that is made again gets its trigger back with its watch.
    owner.sql(&format!("DROP TABLE orders; {ORDERS}")).await;
    owner.configure(json!({})).await;
    assert_eq!(triggered(&owner).await, json!(["orders"]));
    owner.configure(attach(Value::Null, false)).await;
    ann.space
        .run(delete(format!("/admin/v1/spaces/{}", ann.space.path())).by(OPERATOR).expect(204))
        .await;
    assert_eq!(triggered(&owner).await, json!([]));
}

#[tokio::test]
async fn a_filter_that_no_longer_fits_keeps_the_delivery_unsent() {
    let space = Space::attached("db", "CREATE TABLE orders (id int PRIMARY KEY, total int)").await;
    space.configure(json!({"attach": [{"schema": space.schema, "watch": true}]})).await;
    let hook = Webhook::new(&space, json!({"filter": "total > 10"})).await;
    space
        .sql("ALTER TABLE orders RENAME total TO sum; INSERT INTO orders VALUES (1, 5), (2, 50)")
        .await;
    let failed = hook.deliveries("status = 'failed' && error ~ 'filter'", 2).await;
    assert!(hook.receiver.requests().is_empty());
    let resend = hook.path(&format!("/deliveries/{}/resend", failed[0]["id"].as_str().unwrap()));
    space.run(post(resend).by(OPERATOR).expect(204)).await;
    assert_eq!(hook.heard("sum").await, ["orders.create 50"]);
}

#[tokio::test]
async fn under_database_roles_a_webhook_gets_what_superusers_may_read() {
    let [user, admin] = ["user", "admin"].map(unique);
    let sql = format!(
        "CREATE ROLE {user}; CREATE ROLE {admin}; GRANT {user}, {admin} TO CURRENT_USER;
         CREATE TABLE orders (id int PRIMARY KEY, item text); CREATE TABLE closed (id int PRIMARY KEY);
         ALTER TABLE orders ENABLE ROW LEVEL SECURITY;
         CREATE POLICY any_order ON orders TO {user} USING (true);
         CREATE POLICY some_orders ON orders TO {admin} USING (item <> 'private');
         GRANT ALL ON orders TO {user}, {admin}"
    );
    let space = Space::attached("db", &sql).await;
    space.sql(&format!("GRANT USAGE ON SCHEMA {} TO {user}, {admin}", space.schema)).await;
    let roles = json!({"user": user, "admin": admin});
    space
        .configure(json!({"attach": [{"schema": space.schema, "watch": true, "roles": roles}]}))
        .await;
    let hook = Webhook::new(&space, json!({"filter": "id < 3"})).await;
    let rows =
        json!([{"id": 1, "item": "tea"}, {"id": 2, "item": "private"}, {"id": 3, "item": "late"}]);
    let closed = json!({"url": hook.receiver.url, "collections": ["closed"]});
    space
        .check([
            post("/rest/v1/orders").body(rows).by(&Who::user("ann")).expect(201),
            post(WEBHOOKS).body(closed).by(OPERATOR).expect(400).contains("may not read"),
        ])
        .await;
    assert_eq!(hook.heard("item").await, ["orders.create tea"]);

    // A policy that the role cannot evaluate fails the delivery, and does not drop it unseen.
    let policy = "ALTER POLICY some_orders ON orders USING (NOT EXISTS (SELECT FROM closed))";
    space.sql(&format!("{policy}; INSERT INTO orders VALUES (0, 'denied')")).await;
    hook.deliveries("status = 'failed' && error ~ 'denied'", 1).await;
}

#[tokio::test]
async fn bringing_back_a_deleted_record_is_one_create() {
    let space = Space::new().await;
    let fields = json!([{"name": "made", "type": "autodate", "onCreate": true}]);
    space.collection(json!({"name": "orders", "fields": fields, "history_enabled": true})).await;
    let order = space.record("orders", json!({})).await;
    let hook = Webhook::new(&space, json!({})).await;
    let path = format!("/api/v1/orders/{}", order["id"].as_str().unwrap());
    let restore = post(format!("{path}/restore?at=9999999999&undelete=true"));
    space.check([delete(&path), restore].map(|it| it.by(OPERATOR).expect(200))).await;
    let heard =
        ["delete", "create"].map(|it| format!("orders.{it} {}", order["made"].as_str().unwrap()));
    assert_eq!(hook.heard("made").await, heard);
}
