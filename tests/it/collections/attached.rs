//! Attached tables in the collections API.

use serde_json::json;

use super::{fault, read, remove, update};
use crate::harness::{Space, Who, get};

const SHOP: &str = "
    CREATE TABLE customer (id int PRIMARY KEY, country text NOT NULL, notes text);
    CREATE TABLE invoice (id int PRIMARY KEY, customer_id int REFERENCES customer, due date);";

#[tokio::test]
async fn only_the_rules_of_an_attached_table_change() {
    let space = Space::attached("shop", SHOP).await;
    let fields = json!([{"type": "number"}, {"type": "relation"}, {"name": "due", "type": "date"}]);
    let expected = json!({"listRule": null, "attached": {"db": "shop"}, "fields": fields});
    let mut shown = space.run(read("shop__invoice").expect(200).json(expected)).await.json();
    shown["listRule"] = "customer_id.country = 'NO'".into();
    space
        .check([
            update("invoice", shown.clone()).expect(200).exactly(shown.clone()),
            update("invoice", json!({"viewRule": "", "name": "bills"}))
                .expect(400)
                .json(fault("name", "validation_attached_change")),
            update("invoice", json!({"listrule": ""})).expect(400).contains(r#"mean \"listRule"#),
            update("invoice", json!({"viewRule": "customer_id.contry = 'NO'"}))
                .expect(400)
                .json(fault("viewRule", "validation_invalid_rule"))
                .contains("country"),
            remove("invoice").expect(400),
            remove("invoice/truncate").expect(400),
            read("invoice").expect(200).exactly(shown),
        ])
        .await;
}

#[tokio::test]
async fn the_rule_of_an_attached_table_holds_on_to_what_it_uses() {
    let space = Space::attached("shop", SHOP).await;
    space.collection(json!({"name": "markets"})).await;
    space.rules("customer", json!({"listRule": "@collection.markets.id ?= country"})).await;
    space.check([remove("markets").expect(400).contains("customer").contains("listRule")]).await;
}

#[tokio::test]
async fn a_rule_broken_in_sql_blocks_no_other_change() {
    let space = Space::attached("shop", SHOP).await;
    space.rules("customer", json!({"listRule": "notes = ''"})).await;
    space.sql("ALTER TABLE customer DROP COLUMN notes").await;
    space.collection(json!({"name": "markets"})).await;
    space.rules("customer", json!({"viewRule": ""})).await;
}

#[tokio::test]
async fn a_name_stays_with_the_collection_that_had_it_first() {
    let space = Space::new().await;
    space.collection(json!({"id": "old", "name": "bills"})).await;
    let space = space.attach("shop", SHOP).await;
    let attached = || read("invoice").expect(200).json(json!({"attached": {"db": "shop"}}));
    space
        .check([attached(), update("old", json!({"name": "invoice"})).expect(200), attached()])
        .await;
}

#[tokio::test]
async fn an_attached_table_describes_its_columns_and_foreign_keys() {
    const SQL: &str = "CREATE TABLE accts (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, no text UNIQUE);
        CREATE TABLE entries (id uuid PRIMARY KEY, acct text REFERENCES accts (no) ON DELETE CASCADE)";
    let space = Space::attached("books", SQL).await;
    let view = |name: &str| get(format!("/api/collections/{name}")).by(&Who::Operator).expect(200);
    let identity = json!({"attached": {"columns": [{"hasDefault": true, "generated": true}, {}]}});
    let accts = space.run(view("accts").json(identity)).await.string("/id");
    let columns = json!([
        {"name": "id", "type": "uuid", "isText": false, "nullable": false, "hasDefault": false},
        {"name": "acct", "isText": true, "nullable": true, "generated": false},
    ]);
    let keys = json!([
        {"name": "acct", "columns": ["acct"], "collectionId": accts, "targetColumns": ["no"], "onDelete": "cascade"},
    ]);
    let attached = json!({"roles": false, "columns": columns, "foreignKeys": keys});
    space.run(view("entries").json(json!({"attached": attached}))).await;
}
