//! What is checked when a collection is saved, and what follows a rename.

use serde_json::json;

use super::{ADMIN, change, open, refused};
use crate::harness::{Space, Who, get, patch, post};

#[tokio::test]
async fn an_option_that_cannot_work_is_refused_with_its_cause() {
    let space = Space::new().await;
    space.collection(json!({"name": "tags", "fields": [{"name": "name", "type": "text"}]})).await;
    let rows = [
        (json!({"type": "number", "default": "many"}), "default", "Use a number"),
        (json!({"type": "number", "default": 3, "min": 5}), "default", "at least 5"),
        (json!({"type": "bool", "default": "t"}), "default", "true or false"),
        (json!({"type": "select", "values": ["a"], "default": "b"}), "default", "not among"),
        (json!({"type": "decimal", "default": 0.125}), "default", "at most 2 digits"),
        (
            json!({"type": "text", "default": "a", "autogeneratePattern": "b"}),
            "default",
            "not both",
        ),
        (json!({"type": "editor", "default": "a".repeat(16_383)}), "default", "16384 bytes"),
        (json!({"type": "file", "default": "a.png"}), "default", "type file"),
        (
            json!({"type": "text", "name": "id", "setOnUpdate": "'a'"}),
            "setOnUpdate",
            "only setOnCreate",
        ),
        (json!({"type": "bool", "name": "verified", "default": true}), "default", "Signing in"),
        (
            json!({"type": "text", "setOnCreate": "@request.auth.id = 1"}),
            "setOnCreate",
            "Not a valid operand",
        ),
        (
            json!({"type": "text", "setOnCreate": "@requst.auth.id"}),
            "setOnCreate",
            "Not a valid operand",
        ),
        (
            json!({"type": "text", "setOnUpdate": "draft"}),
            "setOnUpdate",
            "@request.body.draft, or quotes",
        ),
        (
            json!({"type": "text", "setOnCreate": "@collection.tags.name"}),
            "setOnCreate",
            "one value",
        ),
        (json!({"type": "number", "setOnCreate": "@now"}), "setOnCreate", "Use a number"),
        (json!({"type": "email", "setOnCreate": "'nobody'"}), "setOnCreate", "valid email"),
        (json!({"type": "decimal", "scale": 19}), "scale", "at most 18"),
        (json!({"type": "decimal", "scale": 0, "min": 0.5}), "min", "at most 0 digits"),
        (json!({"type": "decimal", "min": 2, "max": 1}), "max", "at least 2.00"),
    ];
    let scenarios = rows.map(|(mut field, key, cause)| {
        field.as_object_mut().unwrap().entry("name").or_insert(json!("x"));
        let body = json!({"name": "things", "type": "auth", "fields": [field]});
        let create = post("/api/collections").by(ADMIN).body(body);
        create.expect(400).contains(&format!("\"{key}\":{{")).contains(cause)
    });
    space.check(scenarios).await;
}

#[tokio::test]
async fn a_formula_follows_a_rename_and_the_options_stay_until_they_are_removed() {
    for compat in ["standard", "pocketbase"] {
        let space = Space::with(json!({"compat": compat})).await;
        let unit = json!({"id": "unit", "name": "unit", "type": "text"});
        space.collection(json!({"name": "staff", "type": "auth", "fields": [unit]})).await;
        let mut fields = json!([
            {"name": "plain", "type": "bool"},
            {"name": "desk", "type": "text", "default": "none", "setOnCreate": "@request.auth.unit"},
            {"name": "fee", "type": "decimal", "scale": 4},
        ]);
        let notes = open(&space, json!({"name": "notes", "fields": fields})).await;
        assert!(!notes["fields"][1].to_string().contains("etOn"), "{notes}");

        let staff = |fields| {
            patch("/api/collections/staff?allowDrop=true").by(ADMIN).body(json!({"fields": fields}))
        };
        let save =
            |fields: &_| patch("/api/collections/notes").by(ADMIN).body(json!({"fields": fields}));
        let write = |desk| {
            let create = post("/api/v1/notes").by(&Who::Claims(json!({"sub": "a", "team": "red"})));
            create.body(json!({"desk": "mine"})).expect(201).json(json!({"data": {"desk": desk}}))
        };
        // As from a client that knows none of these options.
        fields[1] = json!({"name": "desk", "type": "text"});
        fields[2] = json!({"name": "fee", "type": "decimal"});
        let kept = save(&fields).expect(200).contains(r#""scale":4"#);
        fields[1] = json!({"name": "desk", "type": "text", "default": null, "setOnCreate": null});
        space
            .check([
                write("none"),
                staff(json!([{"id": "unit", "name": "team", "type": "text"}])).expect(200),
                get("/api/collections/notes").by(ADMIN).expect(200).contains("@request.auth.team"),
                staff(json!([])).expect(400).contains("setOnCreate"),
                kept,
                write("red"),
                save(&fields).expect(200).lacks("setOnCreate").lacks("default"),
                write("mine"),
            ])
            .await;
    }
}

#[tokio::test]
async fn a_change_of_scale_loses_no_digit() {
    let space = Space::new().await;
    let fields = json!([{"name": "fee", "type": "decimal", "scale": 3, "default": 0.25}]);
    let bills = open(&space, json!({"name": "bills", "fields": fields})).await;
    let view = "SELECT id, fee FROM bills";
    space
        .collection(json!({"name": "fees", "type": "view", "viewQuery": view, "listRule": ""}))
        .await;
    let bill = space.record("bills", json!({"fee": 1.125})).await;
    let record = format!("/api/v1/bills/{}", bill["id"].as_str().unwrap());
    let rescale = |scale| change(&bills, &json!({"name": "fee", "scale": scale}));
    space
        .check([
            refused(rescale(2), "values_would_be_lost").contains(bill["id"].as_str().unwrap()),
            rescale(5).expect(200),
            get("/api/v1/fees").expect(200).contains(r#""fee":1.12500"#),
            patch(&record).body(json!({"fee": 1.1})).expect(200),
            refused(rescale(1), "scale_constraint").contains("default"),
            rescale(2).expect(200),
            get(&record).expect(200).contains(r#""fee":1.10"#).lacks("1.100"),
        ])
        .await;
}
