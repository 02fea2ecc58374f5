//! The list of deleted records, and what history says about hidden fields.

use serde_json::{Value, json};

use crate::harness::{Request, Space, Who, delete, get, patch, post};

const OPERATOR: &Who = &Who::Operator;

async fn with_notes() -> Space {
    let space = Space::new().await;
    let fields =
        json!([{"name": "title", "type": "text"}, {"name": "pin", "type": "text", "hidden": true}]);
    space
        .collection(
            json!({"name": "notes", "viewRule": "", "fields": fields, "history_enabled": true}),
        )
        .await;
    space
}

fn deleted() -> Request {
    get("/api/collections/notes/deleted").by(OPERATOR)
}

fn titled(titles: &[&str]) -> Value {
    let items = titles.iter().map(|title| json!({"op": "delete", "snapshot": {"title": title}}));
    json!({"items": items.collect::<Value>()})
}

#[tokio::test]
async fn deleted_records_are_listed_newest_first_and_searched() {
    let space = with_notes().await;
    space.collection(json!({"name": "plain", "history_enabled": false})).await;
    space.record("notes", json!({"title": "kept"})).await;
    let mut ids = Vec::new();
    for title in ["Zoë", "100%", "back"] {
        let record = space.record("notes", json!({"title": title, "pin": "hush"})).await;
        let id = record["id"].as_str().unwrap().to_owned();
        space
            .run(delete(format!("/api/collections/notes/records/{id}")).by(OPERATOR).expect(204))
            .await;
        ids.push(id);
    }
    let undelete = format!("/api/v1/notes/{}/restore?at=9999999999&undelete=true", ids[2]);
    let paged = json!({"page": 2, "totalItems": 2, "totalPages": 2});
    space
        .check([
            deleted().expect(200).json(titled(&["back", "100%", "Zoë"])).lacks("hush"),
            post(undelete).by(OPERATOR).expect(200),
            deleted()
                .query("perPage", "1")
                .query("page", "2")
                .expect(200)
                .json(paged)
                .json(titled(&["Zoë"])),
            deleted().query("search", "zOË").expect(200).json(titled(&["Zoë"])),
            deleted().query("search", "%").expect(200).json(titled(&["100%"])),
            deleted().query("search", &ids[0]).expect(200).json(titled(&["Zoë"])),
            deleted().query("search", "hush").expect(200).count(0),
            deleted().query("search", "\0").expect(400),
            deleted().by(&Who::Guest).expect(401),
            deleted().by(&Who::user("ann")).expect(403),
            get("/api/collections/plain/deleted").by(OPERATOR).expect(400).contains("no history"),
            get("/api/collections/missing/deleted").by(OPERATOR).expect(404),
        ])
        .await;
}

#[tokio::test]
async fn a_superuser_is_told_which_hidden_fields_changed() {
    let space = with_notes().await;
    let record = space.record("notes", json!({"pin": "hush-1"})).await;
    let path = format!("/api/v1/notes/{}", record["id"].as_str().unwrap());
    let history = |page: &str| get(format!("{path}/history?perPage=1&page={page}"));
    let changed = json!({"data": {"data": [{"hiddenChanges": ["pin"]}]}});
    space
        .check([
            patch(&path).body(json!({"pin": "hush-2"})).by(OPERATOR).expect(200),
            patch(&path).body(json!({"title": "new"})).by(OPERATOR).expect(200),
            history("1").by(OPERATOR).expect(200).lacks("hiddenChanges"),
            history("2").by(OPERATOR).expect(200).json(changed).lacks("hush"),
            history("2").expect(200).lacks("\"pin\""),
        ])
        .await;
}
