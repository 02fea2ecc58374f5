//! The JSON Schema of a value, and of an object of values.

use postern_model::catalog::{Kind, Type};
use postern_model::definition::{Field, FieldKind};
use serde_json::{Map, Value, json};

/// The schema of an object, key by key.
#[derive(Default)]
pub(super) struct Properties {
    schemas: Map<String, Value>,
    required: Vec<String>,
}

impl Properties {
    /// Replaces any earlier property of that name.
    pub(super) fn add(&mut self, name: &str, schema: Value, is_required: bool) {
        if self.schemas.insert(name.to_owned(), schema).is_some() {
            self.required.retain(|it| it != name);
        }
        self.required.extend(is_required.then(|| name.to_owned()));
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.schemas.contains_key(name)
    }

    pub(super) fn finish(self) -> Value {
        let mut schema = json!({"type": "object", "properties": self.schemas});
        if !self.required.is_empty() {
            schema["required"] = self.required.into();
        }
        schema
    }
}

/// The schema of a value as PostgreSQL's `to_json` prints it.
pub(super) fn of_type(ty: &Type) -> Value {
    match &ty.kind {
        Kind::Bool => json!({"type": "boolean"}),
        Kind::SmallInt => json!({"type": "integer", "minimum": i16::MIN, "maximum": i16::MAX}),
        Kind::Int => json!({"type": "integer", "format": "int32"}),
        Kind::BigInt => json!({"type": "integer", "format": "int64"}),
        Kind::Real | Kind::Double | Kind::Numeric => json!({"type": "number"}),
        Kind::Uuid => json!({"type": "string", "format": "uuid"}),
        Kind::Date => json!({"type": "string", "format": "date"}),
        Kind::TimestampTz => json!({"type": "string", "format": "date-time"}),
        Kind::Enum(labels) => json!({"type": "string", "enum": labels}),
        Kind::Array(item) => list(&or_null(of_type(item))),
        Kind::Composite(_) => json!({"type": "object"}),
        Kind::Other if is_built_in(ty) => text(),
        Kind::Text | Kind::Timestamp => text(),
        // An extension may give its type any form in JSON.
        Kind::Json | Kind::Jsonb | Kind::Other => json!({}),
    }
}

fn is_built_in(ty: &Type) -> bool {
    ty.sql().split_once('.').is_none_or(|(schema, _)| schema == r#""pg_catalog""#)
}

/// The schema of a managed field: `each`, or an array of `each` if the field holds many values.
pub(super) fn of_field(field: &Field, each: Value) -> Value {
    let mut schema = if field.is_multiple() { list(&each) } else { each };
    if !field.help.is_empty() {
        schema["description"] = field.help.as_str().into();
    }
    schema
}

/// The schema of one value of a managed field, without its validation limits. If `may_be_unset`, a
/// single select also allows `""`.
pub(super) fn of_kind(field: &Field, may_be_unset: bool) -> Value {
    match &field.kind {
        FieldKind::Number(_) => json!({"type": "number"}),
        FieldKind::Decimal(_) => json!({"type": "number", "format": "decimal"}),
        FieldKind::Bool => json!({"type": "boolean"}),
        FieldKind::Select(select) if select.takes_any_text() => json!({"type": "string"}),
        FieldKind::Select(select) => {
            let unset = (may_be_unset && !field.is_multiple()).then_some("");
            let labels: Vec<_> = select.values.iter().map(String::as_str).chain(unset).collect();
            json!({"type": "string", "enum": labels})
        }
        FieldKind::Json(_) => json!({}),
        FieldKind::GeoPoint => json!({
            "type": "object",
            "properties": {
                "lon": {"type": "number", "minimum": -180, "maximum": 180},
                "lat": {"type": "number", "minimum": -90, "maximum": 90},
            },
            "required": ["lon", "lat"],
        }),
        FieldKind::Vector(_) => list(&json!({"type": "number"})),
        FieldKind::Text(_)
        | FieldKind::Editor(_)
        | FieldKind::Email(_)
        | FieldKind::Url(_)
        | FieldKind::Date(_)
        | FieldKind::Autodate(_)
        | FieldKind::Relation(_)
        | FieldKind::File(_)
        | FieldKind::Password(_) => text(),
    }
}

pub(super) fn text() -> Value {
    json!({"type": "string"})
}

pub(super) fn list(item: &Value) -> Value {
    json!({"type": "array", "items": item})
}

pub(super) fn or_null(mut schema: Value) -> Value {
    if let Some(name) = schema.get_mut("type") {
        *name = json!([name.take(), "null"]);
    }
    if let Some(Value::Array(labels)) = schema.get_mut("enum") {
        labels.push(Value::Null);
    }
    schema
}

pub(super) fn or_null_if(is_nullable: bool, schema: Value) -> Value {
    if is_nullable { or_null(schema) } else { schema }
}
