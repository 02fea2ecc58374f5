//! Realtime: the protocol, what each subscriber may see, and streams across nodes and under load.

mod identity;
mod limits;
mod nodes;
mod order;
mod protocol;
mod rules;
mod scale;
pub mod subscriber;
mod watched;

use serde_json::{Value, json};

pub use self::subscriber::Subscriber;
use crate::harness::{Space, Who, delete, patch, post};

const PASSWORD: &str = "a long password";

/// Makes `notes`, with one rule for listing and viewing.
async fn notes(space: &Space, rule: &str) -> Value {
    let fields = json!([
        {"name": "title", "type": "text"},
        {"name": "owner", "type": "text"},
        {"name": "secret", "type": "text", "hidden": true},
    ]);
    let definition = json!({"name": "notes", "fields": fields, "listRule": rule, "viewRule": rule});
    space.collection(definition).await
}

/// Makes a note, and gives its id.
async fn note(space: &Space, title: &str, owner: &str) -> String {
    id_of(&space.record("notes", json!({"title": title, "owner": owner, "secret": "hush"})).await)
}

/// Makes `members`, whose records can each read themselves.
async fn members(space: &Space) -> Value {
    let (rule, fields) = ("id = @request.auth.id", json!([{"name": "team", "type": "text"}]));
    let definition = json!({
        "name": "members", "type": "auth", "fields": fields, "listRule": rule, "viewRule": rule,
        "authAlert": {"enabled": false},
    });
    space.collection(definition).await
}

/// Makes a member and signs them in.
async fn member(space: &Space, name: &str) -> (String, Who) {
    let email = format!("{name}@example.com");
    let fields = json!({"email": email, "password": PASSWORD, "passwordConfirm": PASSWORD});
    let id = id_of(&space.record("members", fields).await);
    let sign_in = post("/api/collections/members/auth-with-password")
        .body(json!({"identity": email, "password": PASSWORD}));
    (id, Who::signed_in(&space.run(sign_in.expect(200)).await))
}

async fn update(space: &Space, collection: &str, id: &str, fields: Value) {
    let update = patch(format!("/api/collections/{collection}/records/{id}")).body(fields);
    space.run(update.by(&Who::Operator).expect(200)).await;
}

async fn remove(space: &Space, collection: &str, id: &str) {
    let remove = delete(format!("/api/collections/{collection}/records/{id}"));
    space.run(remove.by(&Who::Operator).expect(204)).await;
}

fn id_of(record: &Value) -> String {
    record["id"].as_str().unwrap().to_owned()
}

/// A topic with options, as the SDKs write it.
fn with_options(topic: &str, options: &Value) -> String {
    let options: String = form_urlencoded::byte_serialize(options.to_string().as_bytes()).collect();
    format!("{topic}?options={options}")
}

fn filtered(topic: &str, filter: &str) -> String {
    with_options(topic, &json!({"query": {"filter": filter}}))
}
