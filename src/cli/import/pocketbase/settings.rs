//! An app's settings, as far as they mean the same in a space.

use postern_query::Object;
use rusqlite::{Connection, OptionalExtension};
use serde_json::Value;

/// The URL of a new PocketBase app, which is wrong once the app has moved.
const DEFAULT_APP_URL: &str = "http://localhost:8090";

pub(super) fn read(
    database: &Connection,
    has_copy_of_bucket: bool,
    notes: &mut Vec<String>,
) -> anyhow::Result<Object> {
    let sql = "SELECT CAST(value AS BLOB) FROM _params WHERE id = 'settings'";
    let stored: Option<Vec<u8>> = database.query_row(sql, [], |row| row.get(0)).optional()?;
    let Some(stored) = stored else { return Ok(Object::new()) };
    let Ok(mut settings) = serde_json::from_slice::<Value>(&stored) else {
        notes.push("the settings, which are encrypted".to_owned());
        return Ok(Object::new());
    };

    if settings.pointer("/trustedProxy/headers").is_some_and(is_set) {
        notes.push("the trusted proxy: the operator sets it for the whole node".to_owned());
    }
    // The import would otherwise write its files into the app's own bucket.
    if let Some(enabled) = settings.pointer_mut("/s3/enabled").filter(|it| is_set(it)) {
        *enabled = false.into();
        notes.push("the use of S3, which is left off in the settings".to_owned());
        if !has_copy_of_bucket {
            notes.push("the files in S3: copy the bucket to a folder, and pass --storage".into());
        }
    }
    if let Some(url) = settings.pointer_mut("/meta/appURL").filter(|it| *it == DEFAULT_APP_URL) {
        url.take();
    }
    Ok(settings.as_object().cloned().unwrap_or_default())
}

fn is_set(value: &Value) -> bool {
    match value {
        Value::Bool(truth) => *truth,
        Value::String(text) => !text.is_empty(),
        Value::Array(items) => !items.is_empty(),
        _ => false,
    }
}
