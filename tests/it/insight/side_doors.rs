//! Ways to a withheld value that do not ask for its field.

use serde_json::json;

use super::{ADMIN, OWN};
use crate::harness::{Space, Who, get, patch, post};

/// Ann's and Cyd's rows, in which `created`, `pin` and `pay` are each their owner's alone.
async fn cards() -> Space {
    let sql = "
        CREATE TABLE cards (id int PRIMARY KEY, login text, created timestamptz, pin text UNIQUE,
                            pay int CHECK (pay >= 0));
        INSERT INTO cards VALUES (1, 'ann', '2020-01-01', '4711', 500), (2, 'cyd', '2021-01-01', '0815', 9);
        CREATE VIEW shown AS SELECT * FROM cards;
        CREATE FUNCTION all_cards() RETURNS SETOF cards STABLE BEGIN ATOMIC SELECT * FROM cards; END";
    let space = Space::attached("app", sql).await;
    let fields = ["created", "pin", "pay"].map(|name| json!({ "name": name, "readRule": OWN }));
    let rules = json!({ "listRule": "", "viewRule": "", "createRule": "", "updateRule": "", "fields": fields });
    space.rules("cards", rules).await;
    space
}

#[tokio::test]
async fn the_times_of_the_records_dialect_are_under_their_fields_rules() {
    let table = "CREATE TABLE visits (id int PRIMARY KEY, login text, created timestamptz)";
    let space = Space::attached("app", table).await;
    let guarded = json!({ "name": "created", "readRule": OWN });
    space.rules("visits", json!({ "listRule": "", "fields": [guarded] })).await;
    let fields = json!([
        { "name": "login", "type": "text" },
        { "name": "created", "type": "date", "readRule": OWN },
    ]);
    space.collection(json!({ "name": "calls", "listRule": "", "fields": fields })).await;
    let time = "1969-12-31 23:59:58.500Z";
    space.sql(&format!("INSERT INTO visits VALUES (1, 'ann', '{time}')")).await;
    space.record("calls", json!({ "login": "ann", "created": time })).await;
    for name in ["visits", "calls"] {
        let ask = |user, query| get(format!("/api/v1/{name}{query}")).by(&Who::user(user));
        let filter = "?filter=created>'1960-01-01'";
        space
            .check([
                ask("ann", filter).expect(200).json(json!({ "data": [{ "created": -2 }] })),
                ask("bob", "").expect(200).json(json!({ "data": [{ "created": "<absent>" }] })),
                ask("bob", filter).expect(200).json(json!({ "totalItems": 0 })),
            ])
            .await;
    }
}

#[tokio::test]
async fn a_withheld_time_shapes_no_default_order_or_cursor() {
    let space = cards().await;
    let first = || get("/api/v1/cards?cursor=&perPage=1").by(&Who::user("bob")).expect(200);
    let before = space.run(first()).await.json();
    space.sql("UPDATE cards SET created = '2022-02-02' WHERE id = 1").await;
    assert_eq!(space.run(first()).await.json(), before);
    assert_eq!(before["data"][0]["id"], 1);
}

#[tokio::test]
async fn the_gateways_own_times_do_not_stand_in_for_a_hidden_one() {
    let space = Space::new().await;
    let fields =
        json!([{ "name": "created", "type": "autodate", "onCreate": true, "hidden": true }]);
    space
        .collection(
            json!({ "name": "calls", "viewRule": "", "history_enabled": true, "fields": fields }),
        )
        .await;
    let call = space.record("calls", json!({})).await;
    let path = format!("/api/v1/calls/{}", call["id"].as_str().unwrap());
    let ask = |path| get(path).expect(200).contains("updated").lacks(r#""created":"#);
    space.check([ask(format!("{path}/history")), ask(path)]).await;
}

#[tokio::test]
async fn a_modifier_needs_a_field_that_can_be_read() {
    let space = cards().await;
    let fields = json!([
        { "name": "login", "type": "text" },
        { "name": "pay", "type": "number", "min": 0, "readRule": OWN },
    ]);
    space.collection(json!({ "name": "staff", "updateRule": "", "fields": fields })).await;
    let ann = space.record("staff", json!({ "login": "ann", "pay": 500 })).await;
    for record in
        ["cards/records/1".to_owned(), format!("staff/records/{}", ann["id"].as_str().unwrap())]
    {
        let take = |user, amount| {
            patch(format!("/api/collections/{record}"))
                .by(&Who::user(user))
                .body(json!({ "pay-": amount }))
        };
        space
            .check([
                take("bob", 1).expect(400).contains("validation_unreadable"),
                take("bob", 501).expect(400).contains("validation_unreadable"),
                take("ann", 1).expect(200).json(json!({ "pay": 499 })),
            ])
            .await;
    }
}

#[tokio::test]
async fn an_update_confirms_no_guess_at_a_private_address() {
    let space = Space::new().await;
    space.collection(json!({ "name": "people", "type": "auth", "updateRule": "" })).await;
    let password = "a long password";
    let ann =
        json!({ "email": "ann@example.com", "password": password, "passwordConfirm": password });
    let ann = space.record("people", ann).await;
    let path = format!("/api/collections/people/records/{}", ann["id"].as_str().unwrap());
    let guess = |email: &str| {
        patch(&path).by(&Who::user("bob")).body(json!({ "email": email })).expect(400)
    };
    let wrong = space.run(guess("bob@example.com")).await.json();
    space.check([guess("ann@example.com").exactly(wrong)]).await;
}

#[tokio::test]
async fn an_upsert_finds_no_row_by_a_guarded_field() {
    let upsert = |who: &Who| {
        post("/rest/v1/cards?on_conflict=pin")
            .by(who)
            .header("prefer", "resolution=merge-duplicates,return=representation")
            .body(json!({ "id": 1, "pin": "4711" }))
    };
    let refused = upsert(&Who::user("bob")).expect(400).contains("readRule");
    cards().await.check([refused, upsert(ADMIN).expect(200).contains("ann")]).await;
}

#[tokio::test]
async fn a_views_tag_is_made_of_what_all_may_read() {
    let space = cards().await;
    let fields = [json!({ "name": "pin", "readRule": null })];
    space.rules("shown", json!({ "viewRule": "", "fields": fields })).await;
    let tag = async || {
        space.run(get("/api/v1/shown/1").expect(200)).await.header("etag").unwrap().to_owned()
    };
    let before = tag().await;
    space.sql("UPDATE cards SET pin = '1234' WHERE id = 1").await;
    assert_eq!(tag().await, before);
    space.sql("UPDATE cards SET pay = 1 WHERE id = 1").await;
    assert_ne!(tag().await, before);
}

#[tokio::test]
async fn a_guarded_column_that_is_renamed_or_joins_the_key_locks_its_table_and_functions() {
    for ddl in ["RENAME pin TO code", "DROP CONSTRAINT cards_pkey, ADD PRIMARY KEY (id, pin)"] {
        let space = cards().await;
        let open = json!({ "rule": "" });
        let function = "/admin/v1/spaces/{org}/{project}/prod/functions/all_cards";
        space.run(patch(function).by(ADMIN).body(open).expect(200)).await;
        let paths = ["/rest/v1/rpc/all_cards", "/api/v1/cards"];
        space.check(paths.map(|path| get(path).expect(200).lacks("4711"))).await;
        space.sql(&format!("ALTER TABLE cards {ddl}")).await;
        // An unknown name has the node compare its catalog at once.
        space.check([get("/api/v1/nothing").expect(404)]).await;
        for path in paths {
            let reply = space.send(get(path)).await;
            assert!(matches!(reply.status, 401 | 403), "{ddl}: {reply}");
        }
    }
}
