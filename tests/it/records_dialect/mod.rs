//! The Records dialect, with its tags, history and vector search.

mod conditional;
mod deleted;
mod history;
mod restore;
mod routes;
mod vectors;

use serde_json::{Value, json};

use crate::harness::{Space, Who, patch, post};

/// Creates a collection whose five rules are all `rule`, with `more` keys, and returns its id.
async fn define(space: &Space, name: &str, rule: &str, fields: Value, more: Value) -> String {
    let mut definition = json!({"name": name, "fields": fields});
    for key in ["listRule", "viewRule", "createRule", "updateRule", "deleteRule"] {
        definition[key] = rule.into();
    }
    definition.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    space.collection(definition).await["id"].as_str().unwrap().to_owned()
}

/// A space with `docs`, which has history, and which only a record's `owner` may use.
async fn with_docs() -> Space {
    let space = Space::new().await;
    let fields = json!([
        {"id": "f_title", "name": "title", "type": "text"},
        {"id": "f_owner", "name": "owner", "type": "text"},
        {"id": "f_pin", "name": "pin", "type": "text", "hidden": true},
    ]);
    let history = json!({"history_enabled": true});
    define(&space, "docs", "owner = @request.auth.id", fields, history).await;
    space
}

/// A word, padded to the length of an id.
fn id(word: &str) -> String {
    format!("{word:0<15}")
}

/// Creates a record as the operator, and returns its path.
async fn add(space: &Space, collection: &str, word: &str, mut values: Value) -> String {
    values["id"] = id(word).into();
    let path = format!("/api/v1/{collection}");
    space.run(post(&path).by(&Who::Operator).body(values).expect(201)).await;
    format!("{path}/{}", id(word))
}

/// Changes a record or a collection as the operator.
async fn change(space: &Space, path: &str, values: Value) {
    space.run(patch(path).by(&Who::Operator).body(values).expect(200)).await;
}
