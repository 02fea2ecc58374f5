//! Reads a submitted value as the type of its field.

use jiff::civil::DateTime;
use postern_model::catalog::Compat;
use postern_model::definition::date::{self, Ambiguity};
use postern_model::definition::{Fault, Field, FieldKind, Fixed};
use postern_query::Style;
use postern_text::input;
use serde_json::{Number, Value, json};

use super::modifier::{self, EditOp};

/// The earliest valid date. One second earlier is Go's zero time, which PocketBase uses for "no
/// date".
const EARLIEST: DateTime = DateTime::constant(1, 1, 1, 0, 0, 1, 0);

/// How the values of one write are read.
#[derive(Clone, Copy)]
pub(super) struct CastOptions {
    pub style: Style,
    pub compat: Compat,
}

impl CastOptions {
    /// Strict casting, for JSON rows that do not come from a PocketBase client.
    pub(super) const STRICT: Self = Self { style: Style::Records, compat: Compat::Standard };

    /// Whether a value that cannot be cast is skipped or replaced by the zero value, as
    /// PocketBase's protocol requires. Otherwise it is a fault.
    pub(super) fn is_lenient(self) -> bool {
        self.style == Style::PocketBase && self.compat == Compat::Pocketbase
    }
}

/// Casts a value to the form that its column stores, except that a select, relation or file is
/// always a list.
pub(super) fn cast(field: &Field, value: Value, casting: CastOptions) -> Result<Value, Fault> {
    let lenient = casting.is_lenient();
    let is_json = matches!(field.kind, FieldKind::Json(_));
    if value.is_null() || (value == "" && !is_json) {
        return Ok(zero(field));
    }
    let (cast, wanted) = match &field.kind {
        FieldKind::Text(_)
        | FieldKind::Editor(_)
        | FieldKind::Email(_)
        | FieldKind::Url(_)
        | FieldKind::Password(_) => (text(value).map(Value::String), "text"),
        FieldKind::Number(_) => {
            (float(&value, lenient).map(number).transpose()?, "a number such as 12.5")
        }
        FieldKind::Decimal(it) => return Fixed::from_json(&value, it.scale).map(Value::from),
        FieldKind::Bool => (boolean(&value, lenient).map(Value::Bool), "true or false"),
        FieldKind::Date(_) | FieldKind::Autodate(_) => {
            (datetime(&value, lenient), "a date such as 2026-03-05 09:30:00Z")
        }
        FieldKind::Select(_) | FieldKind::Relation(_) | FieldKind::File(_) => {
            (list(value, lenient), "text or a list of texts")
        }
        FieldKind::Json(_) if casting.style == Style::PocketBase => {
            return Ok(embedded_json(value));
        }
        FieldKind::Json(_) => return Ok(value),
        FieldKind::GeoPoint => {
            (point(&embedded_json(value), lenient), "an object with just the numbers lon and lat")
        }
        FieldKind::Vector(_) => return vector(&embedded_json(value)),
    };
    cast.or_else(|| lenient.then(|| zero(field)))
        .ok_or_else(|| Fault::new("validation_invalid_type", format!("Use {wanted}.")))
}

/// Casts a value that the server gives a field. A list loses its duplicates, as a client's does.
pub(super) fn given(field: &Field, value: Value) -> Result<Value, Fault> {
    let value = cast(field, value, CastOptions::STRICT)?;
    if !field.is_choice() {
        return Ok(value);
    }
    Ok(modifier::edit_list(EditOp::Set, &[], modifier::items(&value)).into())
}

/// The field's `default`, in the form that [`cast`] gives. It was checked when it was saved.
pub(super) fn default(field: &Field) -> Option<Value> {
    given(field, field.autofill.default.clone()?).ok()
}

/// What a field holds while it is unset, in the form that [`cast`] gives.
pub(super) fn zero(field: &Field) -> Value {
    match &field.kind {
        FieldKind::Text(_)
        | FieldKind::Editor(_)
        | FieldKind::Email(_)
        | FieldKind::Url(_)
        | FieldKind::Password(_) => json!(""),
        FieldKind::Number(_) => json!(0),
        FieldKind::Decimal(options) => Fixed::zero(options.scale).into(),
        FieldKind::Bool => json!(false),
        FieldKind::Select(_) | FieldKind::Relation(_) | FieldKind::File(_) => json!([]),
        FieldKind::GeoPoint => json!({"lon": 0, "lat": 0}),
        FieldKind::Date(_) | FieldKind::Autodate(_) | FieldKind::Json(_) | FieldKind::Vector(_) => {
            Value::Null
        }
    }
}

/// Converts a cast value for its column, unwrapping the list of a field that holds one value.
pub(super) fn for_column(field: &Field, value: Value) -> Value {
    if !field.is_choice() || field.is_multiple() {
        return value;
    }
    let unset = || if field.relation().is_some() { Value::Null } else { json!("") };
    modifier::items(&value).last().cloned().unwrap_or_else(unset)
}

pub(super) fn number(value: f64) -> Result<Value, Fault> {
    // Adding zero turns -0 into 0, and `to_string` writes a whole number with no fraction.
    let number = (value + 0.0).to_string().parse::<Number>();
    number.map(Value::Number).map_err(|_| not_finite())
}

pub(super) fn not_finite() -> Fault {
    Fault::new("validation_not_a_number", "Use a finite number.")
}

pub(super) fn text(value: Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text),
        Value::Number(number) => Some(number.to_string()),
        Value::Bool(truth) => Some(truth.to_string()),
        _ => None,
    }
}

fn float(value: &Value, lenient: bool) -> Option<f64> {
    match value {
        Value::Number(number) => number.as_str().parse().ok(),
        Value::String(text) => text.parse().ok(),
        Value::Bool(truth) if lenient => Some(f64::from(*truth)),
        _ => None,
    }
}

fn boolean(value: &Value, lenient: bool) -> Option<bool> {
    match value {
        Value::Bool(truth) => Some(*truth),
        Value::Number(number) => {
            let number = number.as_f64().filter(|it| lenient || [0.0, 1.0].contains(it))?;
            Some(number != 0.0)
        }
        Value::String(text) => parse_bool(text),
        _ => None,
    }
}

/// The spellings of true and false that a form or a parameter may use.
pub fn parse_bool(text: &str) -> Option<bool> {
    match text {
        "1" | "t" | "T" | "true" | "True" | "TRUE" => Some(true),
        "0" | "f" | "F" | "false" | "False" | "FALSE" => Some(false),
        _ => None,
    }
}

fn datetime(value: &Value, lenient: bool) -> Option<Value> {
    let ambiguity = if lenient { Ambiguity::Guess } else { Ambiguity::Refuse };
    let time = date::submitted(value.as_str()?, ambiguity)?;
    (time >= EARLIEST).then(|| date::display(time).to_string().into())
}

fn list(value: Value, lenient: bool) -> Option<Value> {
    let value = match value {
        Value::String(text) if text.starts_with('[') => embedded_json(Value::String(text)),
        other => other,
    };
    let texts = modifier::items(&value).iter().cloned().map(text);
    let texts: Vec<_> =
        if lenient { texts.flatten().collect() } else { texts.collect::<Option<_>>()? };
    Some(texts.into_iter().filter(|text| !text.is_empty()).collect())
}

/// Parses a string that holds JSON, since a form can send JSON only as text.
fn embedded_json(value: Value) -> Value {
    match value {
        Value::String(text) if text.trim_start() == text => {
            input::json::parse(text.as_bytes()).unwrap_or(Value::String(text))
        }
        other => other,
    }
}

fn point(value: &Value, lenient: bool) -> Option<Value> {
    let object = value.as_object().filter(|object| lenient || object.len() == 2)?;
    let part = |name| number(object.get(name).map_or(lenient.then_some(0.0), Value::as_f64)?).ok();
    Some(json!({"lon": part("lon")?, "lat": part("lat")?}))
}

fn vector(value: &Value) -> Result<Value, Fault> {
    let component = |item: &Value| {
        let text = item.as_number()?.as_str();
        let component = text.parse::<f32>().ok().filter(|it| it.is_finite())?;
        Some(Value::from(component))
    };
    let components: Option<Vec<_>> =
        value.as_array().and_then(|all| all.iter().map(component).collect());
    match components {
        Some(all) if all.is_empty() => Ok(Value::Null),
        Some(all) => Ok(Value::Array(all)),
        None => Err(Fault::new("validation_invalid_vector", "Use a list of finite numbers.")),
    }
}
