//! The keys that a submitted collection may have.

use serde_json::{Map, Value, json};

use super::Convention;
use crate::definition::json::object;
use crate::definition::{Autofill, Definition, Faults, Field, Kind, Provider, TokenKind};

const MAX_NAME_LENGTH: usize = 63;

impl Convention {
    /// Refuses the keys of `body` that mean nothing in the collection `name` of this kind.
    pub fn check_collection(
        self,
        name: &str,
        kind: &Kind,
        body: &Map<String, Value>,
    ) -> Result<(), Faults> {
        let name = format!("{name:.MAX_NAME_LENGTH$}");
        let mut faults = self.unknown_keys(&name, body, &collection_keys(kind));
        let fields = body.get("fields").and_then(Value::as_array).into_iter().flatten();
        for (position, field) in fields.enumerate() {
            let Some(keys) = field.as_object() else { continue };
            let own_name = field["name"].as_str().unwrap_or_default();
            let owner = format!("{name}.{own_name:.MAX_NAME_LENGTH$}");
            let unknown = self.unknown_keys(&owner, keys, &field_keys(field["type"].as_str()));
            faults.nest("fields", unknown.under(position));
        }
        faults.into_result()
    }
}

/// The keys that a collection's JSON shows, and the secrets that can be sent. The keys of fields
/// depend on their type, and are checked separately.
fn collection_keys(kind: &Kind) -> Map<String, Value> {
    let mut known = json!(Definition::scaffold(kind.clone()));
    for key in ["fields", "scope", "warnings"] {
        known[key] = Value::Null;
    }
    if matches!(kind, Kind::Auth(_)) {
        for token in TokenKind::ALL {
            known[token.key()]["secret"] = Value::Null;
        }
        let mut provider = json!(Provider::default());
        (provider["clientSecret"], provider["preset"]) = (Value::Null, Value::Null);
        known["oauth2"]["providers"] = json!([provider]);
    }
    object(&known)
}

/// Without a type, a field has the keys that all types have, which are those of a bool.
fn field_keys(kind: Option<&str>) -> Map<String, Value> {
    let Ok(field) = Field::from_json(&object(&json!({"type": kind.unwrap_or("bool")}))) else {
        return Map::new();
    };
    let mut known = field.to_json();
    // These keys are serialised only when they are set.
    let optional = ["readRule", "writeRule"].into_iter().chain(Autofill::KEYS);
    let optional = optional.chain(field.relation().map(|_| "onDelete"));
    known.extend(optional.map(|key| (key.to_owned(), Value::Null)));
    known
}
