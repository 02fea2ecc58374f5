//! Fields that hold some logic: values that the server sets, and exact decimals. Also the SQL of
//! scripts, where it has no counterpart in PocketBase.

mod autofill;
mod decimals;
mod options;
mod sql;
mod travel;

use serde_json::{Value, json};

use crate::harness::{Request, Scenario, Space, Who, patch};

const ADMIN: &Who = &Who::Operator;

/// Creates a collection that anyone may use, unless `definition` has rules of its own.
async fn open(space: &Space, mut definition: Value) -> Value {
    for rule in ["listRule", "viewRule", "createRule", "updateRule"] {
        definition.as_object_mut().unwrap().entry(rule).or_insert(json!(""));
    }
    space.collection(definition).await
}

/// `name`, padded to the length of an id.
fn id(name: &str) -> String {
    format!("{name:0<15}")
}

/// Sends `field` as a change of the field of its name, and keeps the other fields.
fn change(collection: &Value, field: &Value) -> Request {
    let fields = collection["fields"].as_array().unwrap().iter();
    let fields = fields.map(|it| {
        let mut listed = if it["name"] == field["name"] { field.clone() } else { json!({}) };
        listed["id"] = it["id"].clone();
        listed
    });
    let path = format!("/api/collections/{}", collection["name"].as_str().unwrap());
    patch(path).by(ADMIN).body(json!({"fields": fields.collect::<Vec<_>>()}))
}

/// The request is refused, with the fault `validation_{code}`.
#[track_caller]
fn refused(request: Request, code: &str) -> Scenario {
    request.expect(400).contains(&format!("\"validation_{code}\""))
}
