//! Validates a cast value against the options of its field. The fault codes are PocketBase's.

use postern_model::definition::{Fault, Field, FieldKind, Fixed, Pattern, date, options};
use postern_text::input::json::Document;
use serde_json::Value;

use super::{address, cast, modifier};
use crate::files::Upload;

/// Low enough that common parsers can still read a reply in which the value is nested.
const MAX_JSON_DEPTH: usize = 100;
/// PostgreSQL writes a number out in full, so a larger exponent makes a few bytes into very many.
const MAX_EXPONENT: u32 = 324;

/// Rejects a value that PostgreSQL could not store or return, whatever the field.
pub(super) fn storable(value: &Value) -> Result<(), Fault> {
    storable_within(value, MAX_JSON_DEPTH)
}

fn storable_within(value: &Value, depth: usize) -> Result<(), Fault> {
    match value {
        Value::Null | Value::Bool(_) => Ok(()),
        Value::String(text) => without_nul(text.contains('\0')),
        Value::Number(number) => storable_number(number.as_str()),
        Value::Array(_) | Value::Object(_) if depth == 0 => Err(too_deep()),
        Value::Array(items) => items.iter().try_for_each(|item| storable_within(item, depth - 1)),
        Value::Object(entries) => entries.iter().try_for_each(|(key, item)| {
            without_nul(key.contains('\0')).and_then(|()| storable_within(item, depth - 1))
        }),
    }
}

/// As [`storable`], for JSON that is kept as text.
pub(super) fn storable_document(document: &Document) -> Result<(), Fault> {
    if document.depth() > MAX_JSON_DEPTH {
        return Err(too_deep());
    }
    without_nul(document.has_nul())?;
    document.numbers().try_for_each(storable_number)
}

fn without_nul(has_nul: bool) -> Result<(), Fault> {
    ensure(!has_nul, "validation_invalid_format", "Leave out NUL characters.")
}

fn storable_number(digits: &str) -> Result<(), Fault> {
    let Some((_, exponent)) = digits.split_once(['e', 'E']) else { return Ok(()) };
    let fits = exponent.parse().is_ok_and(|it: i32| it.unsigned_abs() <= MAX_EXPONENT);
    if fits { Ok(()) } else { Err(cast::not_finite()) }
}

fn too_deep() -> Fault {
    Fault::new("validation_invalid_json", format!("Nest at most {MAX_JSON_DEPTH} levels deep."))
}

/// As [`value`], for a list or an object that is kept as text.
pub(super) fn document(field: &Field, document: &Document) -> Result<(), Fault> {
    match (&field.kind, document.as_str()) {
        (_, "[]" | "{}") if field.required => Err(Fault::required()),
        (FieldKind::Json(options), text) => json_size(text, options),
        _ => Err(Fault::new("validation_invalid_type", "This field does not take JSON.")),
    }
}

fn json_size(text: &str, options: &options::Json) -> Result<(), Fault> {
    size(text.len(), options.max_bytes(), "validation_json_size_limit")
}

/// Validates a value against its field. No limit applies to the zero value of an optional field.
pub(super) fn value(field: &Field, value: &Value) -> Result<(), Fault> {
    if is_blank(field, value) {
        return if field.required { Err(Fault::required()) } else { Ok(()) };
    }
    let text = value.as_str().unwrap_or_default();
    let items = modifier::items(value);
    match &field.kind {
        FieldKind::Text(options) => {
            characters(text, options.min, options.max_length(), &options.pattern)?;
            if options.primary_key { key(text) } else { Ok(()) }
        }
        FieldKind::Password(options) => {
            characters(text, options.min, options.max_length(), &options.pattern)
        }
        FieldKind::Editor(options) => {
            size(text.len(), options.max_bytes(), "validation_content_size_limit")
        }
        FieldKind::Json(options) => json_size(&value.to_string(), options),
        FieldKind::Number(options) => number(value.as_f64().unwrap_or_default(), options),
        FieldKind::Decimal(options) => decimal(Fixed::from_json(value, options.scale)?, options),
        FieldKind::Email(domains) => email(text, domains),
        FieldKind::Url(domains) => url(text, domains),
        FieldKind::Date(options) => datetime(text, options),
        FieldKind::Select(options) => {
            at_most(items, field, "validation_too_many_values")?;
            select(items, options)
        }
        FieldKind::Relation(options) => {
            at_least(items, options.min_select)?;
            at_most(items, field, "validation_too_many_values")
        }
        FieldKind::File(_) => at_most(items, field, "validation_too_many_files"),
        FieldKind::GeoPoint => point(value),
        FieldKind::Vector(options) => vector(items, options.dimensions),
        FieldKind::Bool | FieldKind::Autodate(_) => Ok(()),
    }
}

pub(super) fn upload(upload: &Upload, options: &options::File) -> Result<(), Fault> {
    let (name, max) = (upload.original_name(), options.max_bytes());
    if upload.size() > max {
        let message = format!("The file {name:?} is larger than {max} bytes.");
        return Err(Fault::new("validation_file_size_limit", message)
            .with("file", name)
            .with("maxSize", max));
    }
    if !options.mime_types.is_empty() && !upload.is_one_of(&options.mime_types) {
        let (found, allowed) = (upload.media_type(), options.mime_types.join(", "));
        let message = format!("The file {name:?} holds {found}. Use one of: {allowed}.");
        return Err(Fault::new("validation_invalid_mime_type", message));
    }
    Ok(())
}

fn is_blank(field: &Field, value: &Value) -> bool {
    let is_empty_json = match value {
        Value::String(text) => text.is_empty(),
        Value::Array(items) => items.is_empty(),
        Value::Object(entries) => entries.is_empty(),
        _ => false,
    };
    is_empty_json || *value == cast::zero(field)
}

fn ensure(holds: bool, code: &'static str, message: &str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::new(code, message)) }
}

fn characters(text: &str, min: u64, max: u64, pattern: &Pattern) -> Result<(), Fault> {
    let length = text.chars().count() as u64;
    if length < min {
        let message = format!("Use at least {min} characters.");
        return Err(Fault::new("validation_min_text_constraint", message).with("min", min));
    }
    if length > max {
        let message = format!("Use at most {max} characters.");
        return Err(Fault::new("validation_max_text_constraint", message).with("max", max));
    }
    let fits = pattern.is_empty() || pattern.is_match(text);
    ensure(fits, "validation_invalid_format", "The value does not match the field's pattern.")
}

/// An id becomes a segment of URLs and file paths, so some characters are forbidden whatever the
/// field's pattern allows.
fn key(text: &str) -> Result<(), Fault> {
    let is_forbidden =
        |it: char| it.is_whitespace() || it.is_control() || "./\\|\"'`<>:?*%$".contains(it);
    let Some(forbidden) = text.chars().find(|it| is_forbidden(*it)) else { return Ok(()) };
    let message = format!("An id cannot hold {forbidden:?}.");
    Err(Fault::new("validation_forbidden_pk_character", message).with("ch", forbidden.to_string()))
}

fn size(bytes: usize, max: u64, code: &'static str) -> Result<(), Fault> {
    if bytes as u64 <= max {
        return Ok(());
    }
    Err(Fault::new(code, format!("Use at most {max} bytes.")).with("maxSize", max))
}

fn number(value: f64, options: &options::Number) -> Result<(), Fault> {
    let is_whole = value.fract() == 0.0;
    ensure(is_whole || !options.only_int, "validation_only_int_constraint", "Use a whole number.")?;
    if let Some(min) = options.min.filter(|min| value < *min) {
        let fault = Fault::new("validation_min_number_constraint", format!("Use at least {min}."));
        return Err(fault.with("min", cast::number(min)?));
    }
    if let Some(max) = options.max.filter(|max| value > *max) {
        let fault = Fault::new("validation_max_number_constraint", format!("Use at most {max}."));
        return Err(fault.with("max", cast::number(max)?));
    }
    Ok(())
}

fn decimal(value: Fixed, options: &options::Decimal) -> Result<(), Fault> {
    if let Some(min) = options.min()?.filter(|min| value < *min) {
        let fault = Fault::new("validation_min_number_constraint", format!("Use at least {min}."));
        return Err(fault.with("min", min));
    }
    if let Some(max) = options.max()?.filter(|max| value > *max) {
        let fault = Fault::new("validation_max_number_constraint", format!("Use at most {max}."));
        return Err(fault.with("max", max));
    }
    Ok(())
}

fn email(text: &str, domains: &options::Domains) -> Result<(), Fault> {
    let domain = address::email_domain(text)
        .ok_or_else(|| Fault::new("validation_is_email", "Use a valid email address."))?;
    let message = "Addresses of this domain are not allowed.";
    ensure(domains.allows(domain), "validation_email_domain_not_allowed", message)
}

fn url(text: &str, domains: &options::Domains) -> Result<(), Fault> {
    let host = address::url_host(text)
        .ok_or_else(|| Fault::new("validation_invalid_url", "Use a valid URL."))?;
    let message = "URLs of this domain are not allowed.";
    ensure(domains.allows(&host), "validation_url_domain_not_allowed", message)
}

fn datetime(text: &str, options: &options::Date) -> Result<(), Fault> {
    match (date::parse(text), options.min, options.max) {
        (Some(datetime), Some(min), _) if datetime < min => {
            Err(Fault::too_small(date::format(min)))
        }
        (Some(datetime), _, Some(max)) if datetime > max => {
            Err(Fault::too_large(date::format(max)))
        }
        _ => Ok(()),
    }
}

fn at_most(items: &[Value], field: &Field, code: &'static str) -> Result<(), Fault> {
    let max = field.max_select();
    if items.len() as u64 <= max {
        return Ok(());
    }
    Err(Fault::new(code, format!("Use at most {max}.")).with("maxSelect", max))
}

fn at_least(items: &[Value], min: u64) -> Result<(), Fault> {
    if items.len() as u64 >= min {
        return Ok(());
    }
    let fault = Fault::new("validation_not_enough_values", format!("Use at least {min}."));
    Err(fault.with("minSelect", min))
}

fn select(items: &[Value], options: &options::Select) -> Result<(), Fault> {
    if options.takes_any_text() {
        let mut texts = items.iter().map(|item| item.as_str().unwrap_or_default());
        return texts
            .try_for_each(|text| Fault::unless_length(text, 1, options::Select::MAX_LENGTH));
    }
    let Some(unknown) = items.iter().find(|item| !options.values.iter().any(|it| *item == it))
    else {
        return Ok(());
    };
    let message = format!("{unknown} is not among the field's values.");
    Err(Fault::new("validation_invalid_value", message).with("value", unknown.clone()))
}

fn point(value: &Value) -> Result<(), Fault> {
    let within = |name: &str, max: f64| value[name].as_f64().is_some_and(|it| it.abs() <= max);
    ensure(within("lat", 90.0), "validation_invalid_latitude", "Use a latitude from -90 to 90.")?;
    let message = "Use a longitude from -180 to 180.";
    ensure(within("lon", 180.0), "validation_invalid_longitude", message)
}

fn vector(items: &[Value], dimensions: u32) -> Result<(), Fault> {
    if items.len() as u64 == u64::from(dimensions) {
        return Ok(());
    }
    let message = format!("Use exactly {dimensions} numbers.");
    Err(Fault::new("validation_invalid_vector", message).with("dimensions", dimensions))
}
