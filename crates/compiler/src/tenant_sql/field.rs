//! Converts between fields and values: what SQL reads from a field, and which field a view's column
//! becomes.

use std::rc::Rc;

use postern_model::catalog::{FieldPolicy, Reader};
use postern_model::definition::{Definition, Field, FieldKind, Fixed, Pattern, options, system};

use super::Error;
use super::fragment::Fragment;
use super::origin::Origin;
use super::value::{Nulls, Type, Value};

/// The value of a field, whose column `sql` names.
pub(super) fn value(collection: &Definition, field: &Field, sql: Fragment) -> Value {
    let (ty, nulls) = storage(field);
    let policy = FieldPolicy::of(collection, field);
    let sql = if policy.access(Reader::View).is_granted() {
        sql
    } else {
        sql.withholding(&format!("{}.{}", collection.name, field.name))
    };
    // Under another name, a record's id is a relation to it.
    let field = if field.name == system::ID {
        let collection_id = collection.id.clone();
        let relation = options::Relation { collection_id, max_select: 1, ..Default::default() };
        Field::new(&field.name, FieldKind::Relation(relation))
    } else {
        let access = policy.access(Reader::PocketBaseView);
        Field { hidden: !access.is_granted(), ..field.clone() }
    };
    Value { nulls, origin: Origin::Field(Rc::new(field)), ..Value::new(ty, sql) }
}

/// The field that a view's column makes, and the column as a table would store that field.
pub(super) fn output(name: &str, value: &Value) -> Result<(Field, Fragment), Error> {
    let field = derive(name, value);
    let (ty, nulls) = storage(&field);
    let sql = value.to(ty)?;
    let may_be_null = value.nulls != Nulls::Never;
    let sql = sql.within(match (ty, nulls == Nulls::Never && may_be_null) {
        (Type::Text, true) => "COALESCE($1, '')",
        (Type::List, true) => "COALESCE($1, '{}')",
        (Type::Real | Type::Decimal, true) => "COALESCE($1, 0)",
        (Type::Bool, true) => "COALESCE($1, false)",
        (Type::Json, true) => r#"COALESCE($1, '{"lon": 0, "lat": 0}')"#,
        _ => "$1",
    });
    let is_text = matches!(ty, Type::Text | Type::List);
    Ok((field, if is_text { sql.within("($1) COLLATE \"C\"") } else { sql }))
}

fn derive(name: &str, value: &Value) -> Field {
    if name == system::ID {
        let pattern = Pattern::new("^[a-z0-9]+$");
        let key = options::Text { pattern, primary_key: true, ..Default::default() };
        return Field { required: true, system: true, ..Field::new(name, FieldKind::Text(key)) };
    }
    let number = |only_int| FieldKind::Number(options::Number { only_int, ..Default::default() });
    let kind = match &value.origin {
        Origin::Field(source) => {
            // A field's rules refer to its own collection, so in a view the field is just hidden.
            let Field { required, hidden, presentable, help, kind, .. } = Field::clone(source);
            return Field { required, hidden, presentable, help, ..Field::new(name, kind) };
        }
        Origin::Text => FieldKind::Text(options::Text::default()),
        Origin::Integer => number(true),
        Origin::Real => number(false),
        Origin::Bool => FieldKind::Bool,
        Origin::Computed if value.ty == Type::Decimal => {
            FieldKind::Decimal(options::Decimal { scale: Fixed::MAX_SCALE, ..Default::default() })
        }
        Origin::Computed => FieldKind::Json(options::Json::default()),
    };
    Field::new(name, kind)
}

pub(super) fn storage(field: &Field) -> (Type, Nulls) {
    match field.kind {
        _ if field.is_multiple() => (Type::List, Nulls::Never),
        FieldKind::Relation(_) => (Type::Text, Nulls::WhenBlank),
        FieldKind::Date(_) | FieldKind::Autodate(_) => (Type::Date, Nulls::WhenBlank),
        FieldKind::Number(_) => (Type::Real, Nulls::Never),
        FieldKind::Decimal(_) => (Type::Decimal, Nulls::Never),
        FieldKind::Bool => (Type::Bool, Nulls::Never),
        FieldKind::Json(_) => (Type::Json, Nulls::Maybe),
        FieldKind::GeoPoint => (Type::Json, Nulls::Never),
        FieldKind::Vector(_) => (Type::Vector, Nulls::Maybe),
        FieldKind::Text(_)
        | FieldKind::Editor(_)
        | FieldKind::Email(_)
        | FieldKind::Url(_)
        | FieldKind::Select(_)
        | FieldKind::File(_)
        | FieldKind::Password(_) => (Type::Text, Nulls::Never),
    }
}
