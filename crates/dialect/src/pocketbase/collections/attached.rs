//! Only the rules of an attached table can change. This finds what else a request would change.

use postern_model::catalog::Action;
use postern_model::definition::{Fault, Faults};
use postern_query::{Object, Suggestion};
use serde_json::Value;

/// Reports each key of `body` that neither sets a rule nor repeats its value in `shown`.
pub(super) fn other_changes(shown: &Object, body: &Object) -> Faults {
    let mut faults = Faults::new();
    for (key, value) in body {
        let is_same = match key.as_str() {
            "warnings" => true,
            "fields" => {
                value.as_array().is_some_and(|sent| sent.iter().all(|it| repeats_field(shown, it)))
            }
            _ => {
                Action::BASIC.iter().any(|action| action.key() == key)
                    || shown.get(key) == Some(value)
            }
        };
        if !is_same {
            let near = Suggestion::among(key, Action::BASIC.iter().map(|action| action.key()));
            let message = format!("Only the rules of an attached table can be changed here{near}.");
            faults.add(key, Fault::new("validation_attached_change", message));
        }
    }
    faults
}

/// Whether a submitted field differs from the field in `shown` in nothing but its rules.
fn repeats_field(shown: &Object, sent: &Value) -> bool {
    let mut fields = shown.get("fields").and_then(Value::as_array).into_iter().flatten();
    let own = fields.find(|field| field.get("name") == sent.get("name"));
    sent.as_object().into_iter().flatten().all(|(key, value)| {
        ["name", "readRule", "writeRule"].contains(&key.as_str())
            || own.and_then(|it| it.get(key)) == Some(value)
    })
}
