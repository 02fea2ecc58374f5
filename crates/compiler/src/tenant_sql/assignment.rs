//! What `INSERT` and `UPDATE` store in a field.
//!
//! As in PocketBase, the field's options are not checked. Only what the gateway relies on is.

use postern_model::definition::{Definition, Field, FieldKind, system};
use serde_json::Value as Json;

use super::fragment::Fragment;
use super::value::{Type, Value};
use super::{Error, error, field, json, random};

/// The longest text or JSON that a statement may compute for a field. Without it, each run of `SET
/// x = x || x` would double a value.
const MAX_VALUE_BYTES: i64 = 16 << 20;

/// An id becomes a segment of URLs and file paths.
const ID_PATTERN: &str = r#"^[^[:space:][:cntrl:]./\\|"'`<>:?*%$]{1,255}$"#;

/// The field `name` of `collection`, if SQL may write it.
pub(super) fn writable<'a>(collection: &'a Definition, name: &str) -> Result<&'a Field, Error> {
    let field = collection.fields.iter().find(|field| field.name.eq_ignore_ascii_case(name));
    let field = field.ok_or_else(|| Error::UnknownField(error::excerpt(&name)))?;
    if collection.is_secret(field) {
        return Err(Error::Unwritable(field.name.clone(), "it is a secret"));
    }
    Ok(field)
}

/// `value` as the column of `field` holds it.
pub(super) fn stored(field: &Field, value: &Value) -> Result<Fragment, Error> {
    let (ty, _) = field::storage(field);
    let literal = value.literal.as_deref();
    let sql = match (&field.kind, ty) {
        (FieldKind::File(_), _) if !matches!(literal, Some("" | "[]")) => {
            return Err(Error::Unwritable(field.name.clone(), "a file field can only be emptied"));
        }
        (FieldKind::File(_), Type::Text) => Fragment::fixed("''::text"),
        (FieldKind::Relation(_), Type::Text) => value.to(ty)?.within("NULLIF($1, '')"),
        (FieldKind::Decimal(options), _) => exact(field, &value.to(ty)?, options.scale),
        (_, Type::Text) if field.name == system::ID => return Ok(id(&value.operand(ty)?)),
        (_, Type::Text) => value.operand(ty)?,
        (_, Type::Date) if literal == Some("") => Value::null().to(ty)?,
        (_, Type::Bool) if literal.is_some_and(|it| it.eq_ignore_ascii_case("true")) => {
            Fragment::fixed("true")
        }
        (_, Type::Json) => json::document(value)?,
        (_, Type::List) if value.ty != Type::List => {
            json::document(value)?.within("ARRAY(SELECT @jsonb_array_elements_text($1))")
        }
        _ => value.to(ty)?,
    };
    let may_be_long = literal.is_none() && matches!(ty, Type::Text | Type::Json | Type::List);
    Ok(if may_be_long { bounded(field, &sql) } else { sql })
}

/// What a new row holds in a field that its statement leaves out, unless that is the column's own
/// default.
pub(super) fn omitted(collection: &Definition, field: &Field) -> Result<Option<Fragment>, Error> {
    if field.name == system::ID {
        return Ok(Some(random::hex_digits(14).within("('r' || $1)")));
    }
    if collection.auth().is_some() && field.name == system::TOKEN_KEY {
        return Ok(Some(random::hex_digits(50)));
    }
    let default = field.autofill.default.as_ref();
    default.map(|default| stored(field, &literal(field, default)?)).transpose()
}

/// A field's default, as a statement would spell it.
fn literal(field: &Field, default: &Json) -> Result<Value, Error> {
    match (field::storage(field).0, default) {
        (Type::List, Json::String(item)) if !item.is_empty() => {
            Ok(Value::text(&Json::from(vec![item.as_str()]).to_string()))
        }
        (Type::Json, _) | (Type::List, Json::Array(_)) => Ok(Value::text(&default.to_string())),
        (_, Json::Array(items)) => {
            items.last().map_or(Ok(Value::text("")), |it| literal(field, it))
        }
        (_, Json::String(text)) => Ok(Value::text(text)),
        (_, Json::Number(number)) => Value::number(number.as_str()),
        _ => Ok(Value::text(&default.to_string())),
    }
}

fn id(sql: &Fragment) -> Fragment {
    let is_bad = Fragment::fill("$1 !~ $2", &[sql, &Fragment::text(ID_PATTERN)]);
    let problem = "an id needs 1 to 255 characters, and none that has a meaning in a URL or a path";
    unless(&is_bad, sql, problem)
}

/// PostgreSQL would round the number to the column's scale without a word.
fn exact(field: &Field, sql: &Fragment, scale: u32) -> Fragment {
    let is_bad = Fragment::fill("$1 <> @round($1, $2)", &[sql, &Fragment::integer(scale.into())]);
    let problem =
        format!("{} takes at most {scale} digits after the point: use round()", field.name);
    unless(&is_bad, sql, &problem)
}

fn bounded(field: &Field, sql: &Fragment) -> Fragment {
    let most = Fragment::integer(MAX_VALUE_BYTES);
    let is_bad = Fragment::fill("@octet_length(($1)::text) > $2", &[sql, &most]);
    unless(
        &is_bad,
        sql,
        &format!("SQL can store at most {MAX_VALUE_BYTES} bytes in {}", field.name),
    )
}

/// `sql`, but the statement fails as by a check constraint where `is_bad` holds.
fn unless(is_bad: &Fragment, sql: &Fragment, problem: &str) -> Fragment {
    let template =
        "(CASE WHEN ($1) IS NOT TRUE THEN $2 WHEN postern.refuse('23514', $3) THEN NULL END)";
    Fragment::fill(template, &[is_bad, sql, &Fragment::text(problem)])
}
