//! Turns a constraint violation from PostgreSQL into faults of the fields that caused it.

use postern_compiler::plan::AssertFailure;
use postern_model::catalog::{Collection, ForeignKey};
use postern_model::definition::{Fault, Faults};
use postern_pg::db::{self, DbError, SqlState};
use postern_query::{Change, Style};

use super::Error;
use crate::object_names;
use crate::store;

/// Whether a violation should be reported as field faults. Table-style clients expect PostgreSQL's
/// own codes, and a delete has no field at fault.
pub(super) fn names_fields(change: &Change, style: Style) -> bool {
    !style.is_table() && !matches!(change, Change::Delete { .. })
}

pub(super) fn explain(error: Error, collection: &Collection) -> Error {
    let Error::Store(store::Error::Database(db::Error::Postgres(violation))) = &error else {
        return error;
    };
    let is_own = violation.table().is_none_or(|table| table == collection.name());
    let Some(fault) = fault(violation.code()).filter(|_| is_own) else { return error };
    let mut faults = Faults::new();
    for name in fields(violation, collection) {
        faults.add(name, fault.clone());
    }
    if faults.is_empty() { error } else { faults.into() }
}

fn fields(violation: &DbError, collection: &Collection) -> Vec<String> {
    if let Some(column) = violation.column() {
        return vec![column.to_owned()];
    }
    if let (Some(definition), Some(constraint)) = (collection.definition(), violation.constraint())
    {
        return object_names::violated_fields(definition, constraint);
    }
    let is_breached =
        |key: &&ForeignKey| AssertFailure::Key(key.name.clone()).message() == violation.message();
    if let Some(key) = collection.cross_tenant_keys().iter().find(is_breached) {
        return key.columns.iter().map(|name| name.as_str().to_owned()).collect();
    }
    let columns = collection.columns.iter().filter(|column| !column.is_tenant_column);
    let columns = columns.map(|column| column.name.as_str());
    columns.filter(|name| is_in_key(violation, name)).map(str::to_owned).collect()
}

fn fault(code: &SqlState) -> Option<Fault> {
    match *code {
        SqlState::UNIQUE_VIOLATION => {
            Some(Fault::new("validation_not_unique", "Another record has this value."))
        }
        SqlState::FOREIGN_KEY_VIOLATION => {
            Some(Fault::new("validation_missing_rel_records", "A related record does not exist."))
        }
        SqlState::NOT_NULL_VIOLATION => Some(Fault::required()),
        _ => None,
    }
}

/// Whether the violated key includes the column `name`. For an attached table, the key appears only
/// in the error's detail, as `(a, lower("B"))=(…)` in every language.
fn is_in_key(violation: &DbError, name: &str) -> bool {
    let key = violation.detail().and_then(|detail| detail.split_once(")=(")?.0.split_once('('));
    key.is_some_and(|(_, key)| {
        let is_name = |part: &str| part.trim().trim_matches('"') == name;
        let mut parts = key.split_inclusive(['(', ')', ',']).filter(|part| !part.ends_with('('));
        parts.any(|part| part.trim_end_matches([')', ',']).split("::").next().is_some_and(is_name))
    })
}
