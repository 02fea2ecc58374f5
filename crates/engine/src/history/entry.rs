//! One history entry, and its snapshot mapped to the collection's current fields.

use std::collections::HashMap;

use jiff::Timestamp;
use postern_model::catalog::{FieldPolicy, Reader};
use postern_model::definition::{Definition, Field, FieldKind, date};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::value::RawValue;
use serde_json::{Value, json};

#[derive(Deserialize)]
pub(super) struct Entry {
    id: i64,
    op: String,
    /// The values by field id, as the table stored them.
    snapshot: HashMap<String, Box<RawValue>>,
    actor_type: Option<String>,
    actor_id: Option<String>,
    #[serde(deserialize_with = "timestamp")]
    pub born: Timestamp,
    #[serde(deserialize_with = "timestamp")]
    updated: Timestamp,
    #[serde(deserialize_with = "timestamp")]
    at: Timestamp,
}

/// An entry as a client gets it.
#[derive(Serialize)]
pub(super) struct ShownEntry<'a> {
    id: i64,
    op: &'a str,
    #[serde(serialize_with = "as_object")]
    snapshot: Vec<(&'a str, ShownValue<'a>)>,
    actor_id: Option<&'a str>,
    actor_type: Option<&'a str>,
    at: i64,
    #[serde(rename = "hiddenChanges", skip_serializing_if = "Vec::is_empty")]
    pub hidden_changes: Vec<&'a str>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum ShownValue<'a> {
    /// Not parsed, as a tree of it could be very large.
    Stored(&'a RawValue),
    Converted(Value),
}

impl Entry {
    /// The fields that the collection had then and still has, with the values that they held.
    pub(super) fn values<'a>(
        &'a self,
        definition: &'a Definition,
    ) -> impl Iterator<Item = (&'a Field, Value)> {
        definition.fields.iter().filter_map(|field| Some((field, self.value(field)?)))
    }

    fn value(&self, field: &Field) -> Option<Value> {
        let stored = serde_json::from_str(self.snapshot.get(&field.id)?.get()).ok()?;
        Some(reshaped(field, stored))
    }

    fn shown_value(&self, field: &Field) -> Option<ShownValue<'_>> {
        Some(match field.kind {
            FieldKind::Json(_) | FieldKind::Vector(_) => {
                ShownValue::Stored(self.snapshot.get(&field.id)?)
            }
            _ => ShownValue::Converted(shown(field, self.value(field)?)),
        })
    }

    /// The names of the hidden fields that this update changed, if `earlier` is the entry before it.
    pub(super) fn hidden_changes<'a>(
        &self,
        earlier: &Self,
        definition: &'a Definition,
    ) -> Vec<&'a str> {
        let differs = |field: &&Field| {
            let values = self.snapshot.get(&field.id).zip(earlier.snapshot.get(&field.id));
            values.is_some_and(|(new, old)| new.get() != old.get())
        };
        let hidden = definition.fields.iter().filter(|field| field.hidden && self.op == "update");
        hidden.filter(differs).map(|field| field.name.as_str()).collect()
    }

    /// The entry as `reader` sees it. `readable` names the fields that the reader may see in the
    /// record's latest state. A field with a visibility flag is shown only if the flag was also set
    /// in this snapshot.
    pub(super) fn shown_to<'a>(
        &'a self,
        definition: &'a Definition,
        reader: Reader,
        readable: &[&str],
    ) -> ShownEntry<'a> {
        let was_set = |flag: &str| {
            let flag = definition.field(flag).and_then(|flag| self.snapshot.get(&flag.id));
            flag.is_some_and(|flag| flag.get() == "true")
        };
        let is_shown = |field: &Field| {
            readable.contains(&field.name.as_str())
                && FieldPolicy::of(definition, field).access(reader).flag().is_none_or(was_set)
        };
        let fields = definition.fields.iter().filter(|field| is_shown(field));
        let mut snapshot: Vec<_> =
            fields.filter_map(|it| Some((it.name.as_str(), self.shown_value(it)?))).collect();
        for (key, time) in [("created", self.born), ("updated", self.updated)] {
            let seconds = ShownValue::Converted(time.as_second().into());
            match snapshot.iter_mut().find(|(name, _)| *name == key) {
                Some((_, value)) => *value = seconds,
                None if definition.field(key).is_none_or(is_shown) => snapshot.push((key, seconds)),
                None => {}
            }
        }
        ShownEntry {
            id: self.id,
            op: &self.op,
            snapshot,
            actor_id: self.actor_id.as_deref(),
            actor_type: self.actor_type.as_deref(),
            at: self.at.as_second(),
            hidden_changes: Vec::new(),
        }
    }
}

fn as_object<S: Serializer>(entries: &[(&str, ShownValue<'_>)], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(entries.iter().map(|(key, value)| (key, value)))
}

fn timestamp<'de, D: Deserializer<'de>>(from: D) -> Result<Timestamp, D::Error> {
    String::deserialize(from)?.parse().map_err(de::Error::custom)
}

/// Adapts a value to a field that has since changed from single to multiple, or back. Several
/// values stay a list.
fn reshaped(field: &Field, value: Value) -> Value {
    match &value {
        Value::Array(items) if field.is_choice() && !field.is_multiple() && items.len() <= 1 => {
            items.first().cloned().unwrap_or_default()
        }
        Value::String(item) if field.is_multiple() && !item.is_empty() => json!([item]),
        Value::String(_) | Value::Null if field.is_multiple() => json!([]),
        _ => value,
    }
}

/// A stored value as a record shows it.
fn shown(field: &Field, value: Value) -> Value {
    match field.kind {
        FieldKind::Date(_) | FieldKind::Autodate(_) => {
            let time = value.as_str().and_then(date::in_utc);
            time.map(|time| date::display(time).to_string()).unwrap_or_default().into()
        }
        _ if value.is_null() => "".into(),
        _ => value,
    }
}
