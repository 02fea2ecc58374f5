//! The id of a record whose table has a column `id` that is not its key.

use serde_json::json;

use super::{ADMIN, batch, open, record, records};
use crate::harness::{Space, Who, delete, get, patch, post};
use crate::realtime::Subscriber;

const TABLES: &str = "
    CREATE TABLE items (pk int PRIMARY KEY, id int, title text);
    INSERT INTO items VALUES (1, 2, 'first'), (2, 1, 'second');
    CREATE TABLE lines (
        tenant_id int, id int, title text, item int REFERENCES items, PRIMARY KEY (tenant_id, id));
    INSERT INTO lines VALUES (7, 1, 'a', 2), (8, 1, 'b', NULL);
    CREATE TABLE loose (id int, title text);
    INSERT INTO loose VALUES (1, 'a'), (1, 'b'), (2, 'c')";

async fn tables() -> Space {
    open(TABLES, &["items", "lines", "loose"]).await
}

#[tokio::test]
async fn the_id_that_a_record_shows_addresses_it() {
    let first = json!({"id": "1", "id_": 2, "pk": 1, "title": "first"});
    tables()
        .await
        .check([
            get(records("items")).expect(200).ids(["1", "2"]).column("id_", [2, 1]),
            get(record("items", "1")).expect(200).json(first.clone()),
            get("/api/v1/items/1").expect(200).json(json!({"data": first})),
            get(records("items")).query("filter", "id = '1'").expect(200).column("pk", [1]),
            get(records("items")).query("filter", "id_ = 1").expect(200).column("pk", [2]),
            get(records("items")).query("sort", "id_").expect(200).ids(["2", "1"]),
            get("/rest/v1/items?id=eq.2")
                .expect(200)
                .exactly(json!([{"pk": 1, "id": 2, "title": "first"}])),
            get(records("lines")).expect(200).ids(["7,1", "8,1"]).column("id_", [1, 1]),
            get(record("lines", "7,1"))
                .query("expand", "item")
                .expect(200)
                .json(json!({"item": 2, "expand": {"item": {"id": "2", "title": "second"}}})),
            patch(record("items", "2"))
                .query("expand", "lines_via_item")
                .body(json!({"id_+": 10}))
                .expect(200)
                .json(json!({"pk": 2, "id_": 11, "expand": {"lines_via_item": [{"id": "7,1"}]}})),
            delete(record("items", "1")).expect(204),
            get("/rest/v1/items").expect(200).column("title", ["second"]),
        ])
        .await;
}

#[tokio::test]
async fn a_record_can_be_sent_back_as_it_was_read() {
    let space = tables().await;
    for (table, id) in [("items", "1"), ("lines", "7,1")] {
        let path = record(table, id);
        let read = space.run(get(&path).expect(200)).await.json();
        let upsert = batch(&json!([{"method": "PUT", "url": records(table), "body": read}]));
        space
            .check([
                patch(&path).body(&read).expect(200).exactly(read.clone()),
                upsert.expect(200).json(json!([{"body": read}])),
                patch(&path).body(json!({"id": 5})).expect(400).contains("id_"),
                delete(&path).expect(204),
                post(records(table)).body(&read).expect(200).exactly(read.clone()),
            ])
            .await;
    }
}

#[tokio::test]
async fn a_new_record_gives_its_key_as_an_id_or_as_columns() {
    let space = tables().await;
    for (table, body, made) in [
        ("items", json!({"id": "3"}), json!({"id": "3", "pk": 3, "id_": null})),
        ("items", json!({"id": "4", "id_": 9}), json!({"id": "4", "pk": 4, "id_": 9})),
        ("items", json!({"pk": 5, "id": 9}), json!({"id": "5", "pk": 5, "id_": 9})),
        ("lines", json!({"id": "7,2"}), json!({"id": "7,2", "tenant_id": 7, "id_": 2})),
        ("lines", json!({"tenant_id": 7, "id": 3}), json!({"id": "7,3", "id_": 3})),
        ("lines", json!({"tenant_id": 7, "id_": 4}), json!({"id": "7,4"})),
    ] {
        space.run(post(records(table)).body(body).expect(200).json(made)).await;
    }
}

#[tokio::test]
async fn the_rules_of_the_column_hold_under_its_alias() {
    let space = tables().await;
    let rules = json!({"fields": [{"name": "id", "readRule": null, "writeRule": null}]});
    space.rules("items", rules).await;
    space
        .check([
            get(record("items", "1")).expect(200).json(json!({"id": "1", "id_": "<absent>"})),
            patch(record("items", "1")).body(json!({"id_": 9})).expect(403),
            patch(record("items", "1")).body(json!({"id": "1", "title": "new"})).expect(200),
        ])
        .await;
}

#[tokio::test]
async fn an_id_that_several_rows_have_writes_none() {
    tables()
        .await
        .check([
            get("/api/v1/loose/1").expect(400).contains("more than one"),
            delete(record("loose", "1")).expect(400),
            patch("/api/v1/loose/1")
                .body(json!({"title": "x"}))
                .expect(400)
                .contains("more than one"),
            delete(record("loose", "2")).expect(204),
            get("/rest/v1/loose?order=title").expect(200).column("title", ["a", "b"]),
        ])
        .await;
}

#[tokio::test]
async fn topics_and_the_description_have_the_same_id() {
    let space = tables().await;
    space
        .configure(json!({"attach": [{"schema": space.schema, "as": "app", "watch": true}]}))
        .await;
    let mut subscriber = Subscriber::to(&space, &Who::Guest, &["items/1"]).await;
    space.sql("UPDATE items SET title = 'two' WHERE pk = 2; UPDATE items SET title = 'one' WHERE pk = 1").await;
    let event = subscriber.event().await.data;
    assert_eq!([&event["record"]["id"], &event["record"]["title"]], ["1", "one"]);

    let (id, column) = (json!({"type": "string"}), json!({"type": ["integer", "null"]}));
    let schemas = json!({
        "items.Record": {"properties": {"id": id, "id_": column}},
        "items.Update": {"properties": {"id": "<absent>", "id_": column}},
    });
    let description = get("/openapi.json").by(ADMIN).expect(200);
    space.run(description.json(json!({"components": {"schemas": schemas}}))).await;
}
