//! The options and the digits survive spreadsheets, clones, schema documents and the console.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{ADMIN, open};
use crate::harness::{Space, get, post, put, unique};

const LARGE: &str = "12345678901234567890.12";

/// What `postern {words}` prints, as an error if it fails.
fn run(space: &Space, words: &[&str]) -> Result<String, String> {
    let output = space.gateway.command().args(words).output().unwrap();
    let text = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    if output.status.success() { Ok(text) } else { Err(text) }
}

async fn bills() -> Space {
    let space = Space::new().await;
    let fields = json!([
        {"name": "title", "type": "text"},
        {"name": "fee", "type": "decimal", "default": 2.5, "required": true},
        {"name": "slug", "type": "text", "setOnCreate": "@request.body.title:lower"},
        {"name": "due", "type": "date", "setOnCreate": "@now + 30d", "required": true},
    ]);
    open(&space, json!({"name": "bills", "fields": fields})).await;
    space
}

#[tokio::test]
async fn a_spreadsheet_is_filled_in_and_keeps_its_digits() {
    let (space, folder) = (bills().await, TempDir::new().unwrap());
    let (path, file) = (space.path(), folder.path().join("bills.csv"));
    let target = ["--space", &path, "--collection", "bills"];
    let import = |text: &str| {
        fs::write(&file, text).unwrap();
        run(&space, &[&["import", "csv", file.to_str().unwrap()], &target[..]].concat())
    };
    let refusal = import("title,fee\nA,1.5\nB,0.125\n").unwrap_err();
    assert!(refusal.contains("line 3") && refusal.contains("at most 2 digits"), "{refusal}");
    import("title;fee;slug\nRent;12.345.678.901.234.567.890,12;own\nTea;;\n").unwrap();
    let rows = json!([{"slug": "own", "due": "<re:^2>"}, {"slug": "tea", "due": "<re:^2>"}]);
    space.run(get("/rest/v1/bills?order=title").expect(200).json(rows)).await;
    let exported = run(&space, &[&["export", "csv"], &target[..]].concat()).unwrap();
    assert!(
        exported.contains(&format!("Rent,{LARGE},")) && exported.contains("Tea,2.50,"),
        "{exported}"
    );
}

#[tokio::test]
async fn a_clone_and_a_schema_document_carry_the_options() {
    let space = bills().await;
    space.record("bills", json!({"fee": LARGE})).await;
    let clone = put(format!("/admin/v1/spaces/{}/shop/prod", unique("org"))).by(ADMIN);
    let clone = clone.body(json!({"cloneFrom": space.path(), "withData": true}));
    let clone = Space::of(&space.gateway, &space.run(clone.expect(201)).await.json());
    clone.run(get("/api/v1/bills").expect(200).contains(LARGE)).await;

    let (empty, route) =
        (Space::new().await, |it: &Space| format!("/admin/v1/spaces/{}/schema", it.path()));
    let document = space.run(get(route(&space)).by(ADMIN).expect(200)).await.json();
    empty.run(put(route(&empty)).by(ADMIN).body(&document).expect(200)).await;
    for copy in [clone, empty] {
        let plan = post(format!("{}/plan", route(&copy))).by(ADMIN).body(&document);
        copy.check([
            plan.expect(200).json(json!({"steps": []})),
            post("/api/v1/bills")
                .body(json!({"title": "X"}))
                .expect(201)
                .contains("2.50")
                .contains(r#""slug":"x""#),
        ])
        .await;
    }
}

#[tokio::test]
async fn the_descriptions_ask_for_nothing_that_the_server_sets() {
    let space = bills().await;
    let document = space.run(get("/openapi.json").expect(200)).await.json();
    let schemas = document["components"]["schemas"].as_object().unwrap();
    let bodies = schemas.values().filter(|it| it["properties"]["fee"]["default"] == json!(2.5));
    let bodies: Vec<_> = bodies.collect();
    assert!(!bodies.is_empty(), "{document}");
    for body in bodies {
        assert_eq!(body["properties"]["fee"]["format"], "decimal");
        assert!(
            body["properties"]["due"].is_null() && !body["required"].to_string().contains("fee"),
            "{body}"
        );
    }
    let types = run(&space, &["types", &space.path()]).unwrap();
    assert!(
        types.contains("fee: number")
            && types.contains("fee?: number")
            && types.contains("due?: string"),
        "{types}"
    );
}

#[tokio::test]
async fn the_console_damages_neither_an_option_nor_a_digit() {
    let space = Space::new().await;
    let large: Value = serde_json::from_str(LARGE).unwrap();
    let fields = json!([
        {"name": "title", "type": "text", "default": "12", "setOnUpdate": "@request.auth.id"},
        {"name": "fee", "type": "decimal", "default": large, "min": large},
    ]);
    let mut fields =
        open(&space, json!({"name": "bills", "fields": fields})).await["fields"].take();
    space.record("bills", json!({})).await;
    space.client("console/fields.mjs", &[]).await;

    let saved = space.run(get("/api/collections/bills").by(ADMIN).expect(200)).await.json();
    let tax = &saved["fields"][3];
    assert_eq!((&tax["scale"], &tax["default"]), (&json!(3), &json!(0.125)));
    fields.as_array_mut().unwrap().push(tax.clone());
    assert_eq!(saved["fields"], fields);
    let record = get("/api/v1/bills").expect(200).contains("Rent");
    space.run(record.contains("12345678901234567890.13")).await;
}
