//! Turns the `id` in a record's body into the columns of an attached table's key.
//!
//! A record's id is its primary key, whatever the key's columns are called. A column named `id`
//! that is not the whole key goes by [an alias](Collection::id_column_alias).

use postern_compiler::plan::record_id;
use postern_model::catalog::Collection;
use postern_model::definition::system::ID;
use postern_model::definition::{Fault, Faults};
use postern_query::Object;
use serde_json::Value;

use super::modifier;

/// Converts the body of a new record. Its `id` fills the key columns that the body does not give by
/// name.
pub(super) fn to_key(collection: &Collection, values: &mut Object) {
    let (key, alias) = (&collection.key, collection.id_column_alias());
    let id = match (&alias, values.get(ID)) {
        (None, _) if collection.column(ID).is_some() => None,
        // A body that names every key column and does not use the alias is a plain row, so its `id`
        // is the column.
        (Some(alias), _)
            if !values.contains_key(alias)
                && key.iter().all(|name| values.contains_key(name.as_str())) =>
        {
            None
        }
        (_, Some(Value::String(id))) => Some(id.clone()),
        (None, Some(Value::Number(id))) => Some(id.to_string()),
        _ => None,
    };
    let parts = id.and_then(|id| match id.as_str() {
        "" => Some(Vec::new()),
        id => record_id::split(id, key.len()),
    });
    if let Some(alias) = alias {
        if parts.is_some() {
            values.remove(ID);
        }
        unalias(values, &alias);
    }
    for (name, part) in key.iter().zip(parts.unwrap_or_default()) {
        values.entry(name.as_str()).or_insert(part.into());
    }
}

/// Converts the body of an update to the record `id`. The body may repeat that id, but not change
/// it.
pub(super) fn to_columns(
    collection: &Collection,
    id: &str,
    values: &mut Object,
) -> Result<(), Faults> {
    let Some(alias) = collection.id_column_alias() else { return Ok(()) };
    if values.remove(ID).is_some_and(|sent| !is_same(&sent, id)) {
        let message = format!("An id cannot be changed. The column id is sent as {alias}.");
        return Err(Faults::one(ID, Fault::new("validation_pk_change", message)));
    }
    unalias(values, &alias);
    Ok(())
}

/// Leaves out of an update the column `id`, if it only repeats the record's id. A role may be allowed
/// to update a record, but not its key.
pub(super) fn omit_repeated(collection: &Collection, id: &str, values: &mut Object) {
    let is_key = collection.grants.is_some() && collection.id_column_alias().is_none();
    if is_key && values.get(ID).is_some_and(|sent| is_same(sent, id)) {
        values.remove(ID);
    }
}

fn is_same(sent: &Value, id: &str) -> bool {
    sent == id || sent.as_number().is_some_and(|it| it.as_str() == id)
}

/// Renames the alias, with any modifier, to the column's own name.
fn unalias(values: &mut Object, alias: &str) {
    let keys: Vec<_> =
        values.keys().filter(|key| modifier::split(key).0 == alias).cloned().collect();
    for key in keys {
        if let Some(value) = values.remove(&key) {
            values.insert(key.replacen(alias, ID, 1), value);
        }
    }
}

/// The id of the record that `values` describe, if they give all of its key.
pub(crate) fn of(collection: &Collection, values: &Object) -> Option<String> {
    let part = |name: &str| match values.get(name)? {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    };
    let columns = collection.id_columns().into_iter();
    let parts: Vec<_> = columns.map(|column| part(column.name.as_str())).collect::<Option<_>>()?;
    let parts: Vec<_> = parts.iter().map(String::as_str).collect();
    (!parts.is_empty()).then(|| record_id::join(&parts))
}
