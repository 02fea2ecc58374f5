//! One of SQLite's values, which may be anything, as the type of its field.

use postern_engine::record::parse_bool;
use postern_model::definition::{Field, FieldKind, date};
use rusqlite::types::ValueRef;
use serde_json::{Value, json};

/// How Go writes a time that is unset.
const NO_DATE: &str = "0001-01-01 00:00:00.000Z";
const REPLACEMENT: &str = "\u{fffd}";
const MAX_QUOTED: usize = 200;

/// Converts a value to its form in an archive, except that a select, relation or file is always a
/// list. `lose` is called for anything that cannot be kept.
pub(super) fn convert(field: &Field, stored: ValueRef, lose: &mut impl FnMut(String)) -> Value {
    let text = text(stored, lose);
    let (value, zero, wanted) = match &field.kind {
        FieldKind::Text(_)
        | FieldKind::Editor(_)
        | FieldKind::Email(_)
        | FieldKind::Url(_)
        | FieldKind::Password(_) => return text.into(),
        FieldKind::Select(_) | FieldKind::Relation(_) | FieldKind::File(_) => {
            return list(&text, lose).into();
        }
        FieldKind::Json(_) | FieldKind::Vector(_) => return json(text, lose),
        FieldKind::Number(_) | FieldKind::Decimal(_) => {
            (number(&text).map(Value::from), json!(0), "a finite number")
        }
        FieldKind::Bool => (boolean(&text).map(Value::from), json!(false), "true or false"),
        FieldKind::Date(_) | FieldKind::Autodate(_) => (moment(&text), Value::Null, "a date"),
        FieldKind::GeoPoint => (point(&text), json!({"lon": 0, "lat": 0}), "a point"),
    };
    if value.is_none() && !text.is_empty() {
        lose(format!("{} is not {wanted}, and is dropped", quoted(&text)));
    }
    value.unwrap_or(zero)
}

/// A value as a message shows it.
pub(super) fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(MAX_QUOTED).collect::<String>())
}

fn text(stored: ValueRef, lose: &mut impl FnMut(String)) -> String {
    let bytes = match stored {
        ValueRef::Null => return String::new(),
        ValueRef::Integer(number) => return number.to_string(),
        ValueRef::Real(number) => return number.to_string(),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => bytes,
    };
    let text = String::from_utf8_lossy(bytes).replace('\0', REPLACEMENT);
    if text.as_bytes() != bytes {
        lose("it has a NUL or is not UTF-8, and such bytes become U+FFFD".to_owned());
    }
    text
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

fn boolean(text: &str) -> Option<bool> {
    parse_bool(text).or_else(|| Some(number(text)? != 0.0))
}

fn moment(text: &str) -> Option<Value> {
    let time = date::display(date::in_utc(text).filter(|time| time.year() > 0)?).to_string();
    Some(if time == NO_DATE { Value::Null } else { time.into() })
}

fn point(text: &str) -> Option<Value> {
    let point: Value = serde_json::from_str(text).ok()?;
    let part = |name| match point.as_object()?.get(name) {
        Some(part) => part.as_f64().map(|_| part.clone()),
        None => Some(0.into()),
    };
    Some(json!({"lon": part("lon")?, "lat": part("lat")?}))
}

/// As in PocketBase, anything but a JSON array is one item, and no item is empty or there twice.
fn list(text: &str, lose: &mut impl FnMut(String)) -> Vec<String> {
    let items = match serde_json::from_str(text) {
        Ok(items @ Value::Array(_)) => without_nul(items, lose),
        _ => json!([text]),
    };
    let items = items.as_array().into_iter().flatten().filter(|item| !item.is_null());
    let texts = items.map(|item| item.as_str().map_or_else(|| item.to_string(), str::to_owned));
    let mut seen = std::collections::HashSet::new();
    texts.filter(|text| !text.is_empty() && seen.insert(text.clone())).collect()
}

fn json(text: String, lose: &mut impl FnMut(String)) -> Value {
    match serde_json::from_str(&text) {
        Ok(value) => without_nul(value, lose),
        Err(_) if text.is_empty() => Value::Null,
        Err(error) => {
            lose(format!("it cannot be read as JSON ({error}), and becomes a string"));
            text.into()
        }
    }
}

fn without_nul(value: Value, lose: &mut impl FnMut(String)) -> Value {
    fn replaced(value: &Value) -> Value {
        let text = |text: &String| text.replace('\0', REPLACEMENT);
        match value {
            Value::String(it) => text(it).into(),
            Value::Array(items) => items.iter().map(replaced).collect(),
            Value::Object(keys) => keys.iter().map(|(key, it)| (text(key), replaced(it))).collect(),
            other => other.clone(),
        }
    }
    let clean = replaced(&value);
    if clean == value {
        return value;
    }
    lose("it has a NUL, which becomes U+FFFD".to_owned());
    clean
}
