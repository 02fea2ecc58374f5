//! The schema of the body of a create or an update.

use postern_model::catalog::{Action, Column, Rule};
use postern_model::definition::{Field, FieldKind, Pattern, system};
use postern_query::Style;
use serde_json::{Value, json};

use super::value::{self, Properties};
use super::visible::VisibleCollection;

pub(super) fn of(visible: &VisibleCollection, action: Action, style: Style) -> Value {
    let (is_create, mut body) = (action == Action::Create, Properties::default());
    for column in &visible.collection.columns {
        let (name, field) = (column.name.as_str(), visible.field(column));
        if !is_writable(visible, column) || (!is_create && field.is_some() && name == system::ID) {
            continue;
        }
        let key =
            if style == Style::Table { name.into() } else { visible.collection.record_key(column) };
        let mut schema =
            field.map_or_else(|| value::of_type(&column.ty), |it| input_schema(it, style));
        if let Some(default) =
            field.and_then(|it| it.autofill.default.as_ref()).filter(|_| is_create)
        {
            schema["default"] = default.clone();
        }
        let is_required = field.map_or(column.is_required(), must_be_sent);
        let is_nullable = column.nullable && !is_required;
        body.add(&key, value::or_null_if(is_nullable, schema.clone()), is_create && is_required);
        if !is_create && style != Style::Table {
            add_modifiers(&mut body, visible, column, &schema);
        }
    }
    if is_auth_collection(visible) {
        body.add("passwordConfirm", password(), is_create);
        if !is_create {
            body.add("oldPassword", password(), false);
        }
    }
    body.finish()
}

pub(super) fn password() -> Value {
    json!({"type": "string", "format": "password"})
}

pub(super) fn takes_files(visible: &VisibleCollection) -> bool {
    let mut writable = visible.collection.columns.iter().filter(|it| is_writable(visible, it));
    writable.any(|column| visible.field(column).and_then(Field::file).is_some())
}

fn is_auth_collection(visible: &VisibleCollection) -> bool {
    visible.collection.definition().is_some_and(|it| it.auth().is_some())
}

fn is_writable(visible: &VisibleCollection, column: &Column) -> bool {
    match visible.field(column) {
        Some(Field { kind: FieldKind::Autodate(_), .. }) => false,
        Some(field) if field.autofill.has_formula() => visible.is_for_superuser(),
        Some(Field { kind: FieldKind::Password(_), name, hidden, .. }) => {
            let is_open = !hidden || (is_auth_collection(visible) && name == system::PASSWORD);
            visible.is_for_superuser() || (is_open && column.rules.write != Rule::Locked)
        }
        _ => visible.may_use(column, &column.rules.write) && column.generated.is_none(),
    }
}

fn must_be_sent(field: &Field) -> bool {
    let is_generated =
        matches!(&field.kind, FieldKind::Text(text) if !text.autogenerate_pattern.is_empty());
    let is_filled = field.autofill.default.is_some() || !field.autofill.on_create.is_empty();
    field.required && !is_generated && !is_filled
}

/// Adds the `+field`, `field+` and `field-` keys, which change a list or a number in place.
fn add_modifiers(
    body: &mut Properties,
    visible: &VisibleCollection,
    column: &Column,
    whole: &Value,
) {
    let collection = visible.collection;
    let name = collection.record_key(column);
    let is_list = visible.field(column).map_or(column.ty.item().is_some(), Field::is_multiple);
    let is_key = collection.key.contains(&column.name)
        || collection.relation(column.name.as_str()).is_some();
    let operand = if is_list {
        body.add(&format!("+{name}"), one_or_many(&whole["items"]), false);
        one_or_many(&whole["items"])
    } else if column.ty.is_number() && !is_key {
        json!({"type": whole["type"]})
    } else {
        return;
    };
    body.add(&format!("{name}+"), operand.clone(), false);
    body.add(&format!("{name}-"), operand, false);
}

fn one_or_many(item: &Value) -> Value {
    json!({"anyOf": [item, value::list(item)]})
}

/// The schema of a value sent for a managed field, including the field's validation limits.
fn input_schema(field: &Field, style: Style) -> Value {
    let mut each = value::of_kind(field, !field.required);
    let min_length = |min: u64| Some(min.max(field.required.into())).filter(|min| *min > 0);
    let limits = match &field.kind {
        FieldKind::Text(text) => json!({
            "minLength": min_length(text.min),
            "maxLength": text.max_length(),
            "pattern": portable(&text.pattern),
        }),
        FieldKind::Password(it) => json!({
            "format": "password",
            "minLength": min_length(it.min),
            "maxLength": it.max_length(),
        }),
        FieldKind::Number(it) => {
            json!({"type": it.only_int.then_some("integer"), "minimum": it.min, "maximum": it.max})
        }
        FieldKind::Decimal(it) => {
            json!({"minimum": it.min, "maximum": it.max, "x-scale": it.scale})
        }
        FieldKind::Email(_) => json!({"format": "email"}),
        FieldKind::Url(_) => json!({"format": "uri"}),
        FieldKind::Date(_) => json!({"format": "date-time"}),
        FieldKind::Vector(it) => json!({"minItems": it.dimensions, "maxItems": it.dimensions}),
        FieldKind::File(_) if style != Style::Table => {
            json!({"contentMediaType": "application/octet-stream"})
        }
        _ => Value::Null,
    };
    for (keyword, limit) in limits.as_object().into_iter().flatten() {
        if !limit.is_null() {
            each[keyword] = limit.clone();
        }
    }
    let mut schema = value::of_field(field, each);
    if field.is_multiple() {
        schema["maxItems"] = field.max_select().into();
    }
    schema
}

/// The pattern, if JavaScript reads it as the gateway does: it has no escape, flag or nested class.
fn portable(pattern: &Pattern) -> Option<&str> {
    let is_plain = |text: &&str| !["\\", "(?", "[:", "[[", "&&"].iter().any(|it| text.contains(it));
    Some(pattern.as_str()).filter(|text| !text.is_empty()).filter(is_plain)
}
