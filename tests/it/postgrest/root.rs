//! The OpenAPI document at the root.

use serde_json::json;

use super::functions::set_rule;
use super::{code, library, read, read_as_admin};
use crate::harness::{Space, get, post};

const DESCRIBED: &str = "
    CREATE TYPE state AS ENUM ('out', 'back');
    CREATE TABLE loan (
        id bigint PRIMARY KEY,
        book_id int NOT NULL REFERENCES book,
        vault_id int REFERENCES vault,
        card varchar(8) DEFAULT 'it''s',
        fine numeric DEFAULT -1.5,
        state state,
        marks int[],
        pin text
    );
    COMMENT ON TABLE loan IS E'Loans\\n\\nOne for each book that is out';
    COMMENT ON COLUMN loan.book_id IS 'What was lent';
    CREATE FUNCTION due(days int, VARIADIC cards text[] DEFAULT '{}') RETURNS int STABLE
        LANGUAGE sql AS 'SELECT 1';
    COMMENT ON FUNCTION due IS 'What is due';
    CREATE FUNCTION purge() RETURNS void LANGUAGE sql AS '';
";

#[tokio::test]
async fn the_root_describes_what_the_caller_may_use() {
    let space = library(DESCRIBED).await;
    let pin = json!({"name": "pin", "readRule": null});
    space.rules("loan", json!({"listRule": "", "createRule": "", "fields": [pin]})).await;
    space.run(set_rule(&space, "due", "").expect(200)).await;
    let loan = json!({
        "type": "object",
        "description": "Loans\n\nOne for each book that is out",
        "properties": {
            "id": {"type": "integer", "format": "int64", "description": "Note:\nThis is a Primary Key.<pk/>"},
            "book_id": {
                "type": "integer",
                "format": "int32",
                "description": "What was lent\n\nNote:\nThis is a Foreign Key to `book.id`.<fk table='book' column='id'/>",
            },
            "vault_id": {"type": "integer", "format": "int32"},
            "card": {"type": "string", "format": "character varying", "default": "it's", "maxLength": 8},
            "fine": {"type": "number", "format": "numeric", "default": -1.5},
            "state": {"type": "string", "format": format!("{}.state", space.schema), "enum": ["out", "back"]},
            "marks": {"type": "array", "format": "integer[]", "items": {"type": "integer"}},
        },
        "required": ["id", "book_id"],
    });
    let paths = json!({
        "/loan": {
            "get": {"summary": "Loans", "description": "One for each book that is out"},
            "post": {"tags": ["loan"]},
            "patch": "<absent>",
        },
        "/rpc/due": {"get": {"summary": "What is due", "parameters": [
            {"name": "days", "in": "query", "required": true, "type": "integer"},
            {"name": "cards", "required": false, "type": "array", "collectionFormat": "multi"},
        ]}},
        "/rpc/purge": "<absent>",
        "/vault": "<absent>",
    });
    let base_path = format!("/t/{}/rest/v1", space.path());
    let as_guest = read("")
        .expect(200)
        .header("content-type", "application/openapi+json; charset=utf-8")
        .json(json!({"swagger": "2.0", "basePath": base_path, "paths": paths}))
        .lacks("loan.pin");
    let document = space.run(as_guest).await.json();
    assert_eq!(document["definitions"]["loan"], loan);
    for reference in document.to_string().split(r##""$ref":"#"##).skip(1) {
        let (pointer, _) = reference.split_once('"').unwrap();
        assert!(document.pointer(pointer).is_some(), "{pointer} leads nowhere");
    }
    let locked = json!({"/vault": "<any>", "/rpc/purge": {"get": "<absent>", "post": "<any>"}});
    space
        .check([
            read_as_admin("").expect(200).json(json!({"paths": locked})).contains("loan.pin"),
            get("/rest/v1").expect(200).lacks("purge"),
            read("").header("accept", "text/csv").expect(406).json(code("PGRST107")),
            post("/rest/v1/").expect(405).json(code("PGRST117")),
        ])
        .await;
}

#[tokio::test]
async fn the_root_describes_managed_collections() {
    let space = Space::new().await;
    let fields =
        json!([{"name": "title", "type": "text"}, {"name": "pin", "type": "text", "hidden": true}]);
    space.collection(json!({"name": "posts", "listRule": "", "fields": fields})).await;
    let reply = space.run(read("").expect(200).lacks("_superusers").lacks("tokenKey")).await;
    let properties = reply.json()["definitions"]["posts"]["properties"].take();
    assert_eq!(properties.as_object().unwrap().keys().collect::<Vec<_>>(), ["id", "title"]);
}
