//! Projects whose spaces share one set of tables, and the accounts that such spaces share.

mod accounts;
mod schema;
mod spaces;
mod transfer;
mod trust;

use serde_json::{Value, json};

use crate::harness::{Gateway, Request, Space, Who, get, post};

const OPERATOR: &Who = &Who::Operator;
const PASSWORD: &str = "correct horse";
const NOTES: &str = "/api/collections/notes/records";
/// The id that a note has in every space.
const SAME: &str = "sameineveryspac";

/// Two spaces of a new project on the shared gateway.
async fn pair() -> [Space; 2] {
    pair_on(&Gateway::shared()).await
}

/// Each space has a public note with the same id, and its own slug as the title.
async fn pair_on(gateway: &Gateway) -> [Space; 2] {
    let first = Space::pooled(gateway).await;
    first.collection(notes()).await;
    let spaces = [first.clone(), first.beside("second").await];
    for space in &spaces {
        space.record("notes", json!({"id": SAME, "title": space.slug, "code": "one"})).await;
    }
    spaces
}

fn notes() -> Value {
    json!({
        "id": "notes_id", "name": "notes", "history_enabled": true,
        "fields": [
            {"name": "title", "type": "text"}, {"name": "code", "type": "text"},
            {"name": "parent", "type": "relation", "collectionId": "notes_id", "cascadeDelete": true},
        ],
        "indexes": ["CREATE UNIQUE INDEX idx_code ON notes (code) WHERE code != ''"],
        "listRule": "", "viewRule": "", "createRule": "", "updateRule": "", "deleteRule": "",
    })
}

async fn has_titles(space: &Space, titles: &[&str]) {
    let list = get(NOTES).query("sort", "title");
    space.run(list.expect(200).column("title", titles.iter().copied())).await;
}

fn sign_in(collection: &str, email: &str) -> Request {
    let body = json!({"identity": email, "password": PASSWORD});
    post(format!("/api/collections/{collection}/auth-with-password")).body(body)
}

/// Makes a record of an auth collection, and signs in as it.
async fn person(space: &Space, collection: &str, id: &str) -> Who {
    let email = format!("{id}@example.com");
    let fields =
        json!({"id": id, "email": email, "password": PASSWORD, "passwordConfirm": PASSWORD});
    space.record(collection, fields).await;
    Who::signed_in(&space.run(sign_in(collection, &email).expect(200)).await)
}
