//! Types, defaults and comments, as PostgREST describes them.

use serde_json::{Value, json};

/// The media types that any table or function can answer in.
pub(super) const ROW_TYPES: [&str; 4] = [
    "application/json",
    "application/vnd.pgrst.object+json;nulls=stripped",
    "application/vnd.pgrst.object+json",
    "text/csv",
];

/// The JSON type of a value of the SQL type `name`. JSON itself has none, as it can be anything.
pub(super) fn json_type(name: &str) -> Option<&'static str> {
    Some(match name {
        "json" | "jsonb" => return None,
        "boolean" => "boolean",
        "smallint" | "integer" | "bigint" => "integer",
        "numeric" | "real" | "double precision" => "number",
        _ if name.ends_with("[]") => "array",
        _ => "string",
    })
}

pub(super) fn format(name: &str) -> &str {
    match name {
        "smallint" | "integer" => "int32",
        "bigint" => "int64",
        _ => name,
    }
}

/// The schema of a value of the SQL type `name`.
pub(super) fn schema(name: &str) -> Value {
    let items = name.strip_suffix("[]").map(|item| without_nulls(json!({"type": json_type(item)})));
    without_nulls(json!({"type": json_type(name), "format": format(name), "items": items}))
}

/// A column's default as JSON: a constant's value, or in a column of strings any expression's SQL.
pub(super) fn default(sql: &str, type_name: &str) -> Option<Value> {
    let constant =
        sql.strip_suffix(type_name).and_then(|it| it.strip_suffix("'::")?.strip_prefix('\''));
    let text = constant.map_or_else(|| sql.to_owned(), |it| it.replace("''", "'"));
    match json_type(type_name) {
        Some("string") => Some(text.into()),
        Some("array") => None,
        _ => serde_json::from_str(&text).ok(),
    }
}

/// The first line of a comment, and the rest if there is more.
pub(super) fn split_comment(comment: Option<&str>) -> (Option<&str>, Option<&str>) {
    let Some((first, rest)) = comment.and_then(|it| it.split_once('\n')) else {
        return (comment, None);
    };
    (Some(first), Some(rest.trim_start_matches('\n')).filter(|it| !it.is_empty()))
}

/// An operation on something that has this comment.
pub(super) fn operation(
    tag: &str,
    comment: Option<&str>,
    parameters: &[Value],
    responses: &Value,
) -> Value {
    let (summary, description) = split_comment(comment);
    without_nulls(json!({
        "tags": [tag],
        "summary": summary,
        "description": description,
        "parameters": parameters,
        "responses": responses,
    }))
}

/// The schema of an object. A list of required properties must not be empty.
pub(super) fn object(comment: Option<&str>, properties: &Value, required: &[&str]) -> Value {
    let required = Some(required).filter(|it| !it.is_empty());
    without_nulls(json!({
        "type": "object", "description": comment, "properties": properties, "required": required,
    }))
}

/// A reference to the entry `key` of the document's `section`.
pub(super) fn reference(section: &str, key: &str) -> Value {
    json!({"$ref": format!("#/{section}/{}", key.replace('~', "~0").replace('/', "~1"))})
}

/// An object without the keys whose values are null.
pub(super) fn without_nulls(mut object: Value) -> Value {
    if let Some(entries) = object.as_object_mut() {
        entries.retain(|_, value| !value.is_null());
    }
    object
}
