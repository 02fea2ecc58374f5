//! Lays one JSON object over another.

use serde_json::{Map, Value};

use crate::definition::{Fault, Faults};

/// Objects merge, and anything else replaces. `null` locks a rule, and elsewhere means "not given".
pub(super) fn overlay(
    base: &mut Map<String, Value>,
    patch: &Map<String, Value>,
) -> Result<(), Faults> {
    for (key, value) in patch {
        if has_nul(value) {
            let fault =
                Fault::new("validation_invalid_format", "Text cannot hold a NUL character.");
            return Err(Faults::one(key, fault));
        }
        match (base.get_mut(key), value) {
            (Some(Value::Object(inner)), Value::Object(patch)) => overlay(inner, patch)?,
            _ if !is_given(key, value) => {}
            _ => drop(base.insert(key.clone(), without_nulls(value))),
        }
    }
    Ok(())
}

pub(super) fn is_given(key: &str, value: &Value) -> bool {
    !value.is_null() || key.ends_with("Rule")
}

fn without_nulls(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(without_nulls).collect(),
        Value::Object(keys) => {
            let given = keys.iter().filter(|(key, value)| is_given(key, value));
            // A field's default is data, in which `null` is a value like any other.
            let kept = |key, value: &Value| match key {
                "default" => value.clone(),
                _ => without_nulls(value),
            };
            given.map(|(key, value)| (key.clone(), kept(key.as_str(), value))).collect()
        }
        other => other.clone(),
    }
}

fn has_nul(value: &Value) -> bool {
    match value {
        Value::String(text) => text.contains('\0'),
        Value::Array(items) => items.iter().any(has_nul),
        Value::Object(keys) => keys.iter().any(|(key, value)| key.contains('\0') || has_nul(value)),
        _ => false,
    }
}
