//! Keeps the rules of a space in step with its collections.

use std::fmt::Display;
use std::sync::Arc;

use postern_compiler::plan;
use postern_control::tenant::SpaceId;
use postern_model::catalog::{Action, Catalog, Collection, FieldRules, Routine, Rule};
use postern_model::definition::{Convention, Fault, Faults, FieldRuleTexts, Kind, RuleTexts};
use postern_pg::db::Connection;
use postern_pg::loader;
use postern_pg::loader::RuleChanges;
use postern_query::Object;
use serde_json::Value;

use super::Error;
use crate::record;

/// The rules that `body` sets on an attached table. An omitted field rule is left unchanged.
fn submitted_rules(collection: &Collection, body: &Object) -> Result<RuleChanges, Faults> {
    let texts = RuleTexts::default().patched(body)?;
    let all = Action::BASIC.into_iter().zip(texts.entries());
    let given = all.filter(|(_, (key, _))| body.contains_key(*key));
    let rules = given.map(|(action, (_, text))| (action, Rule::new(text))).collect();
    let fields = body.get("fields").and_then(Value::as_array).into_iter().flatten().enumerate();
    let fields = fields.map(|(index, field)| {
        submitted_field(collection, field).map_err(|faults| faults.under(index).under("fields"))
    });
    Ok(RuleChanges { rules, fields: fields.collect::<Result<_, _>>()? })
}

fn submitted_field(
    collection: &Collection,
    field: &Value,
) -> Result<(String, FieldRuleTexts), Faults> {
    let fault = |key, message| Faults::one(key, Fault::new("validation_invalid_value", message));
    let name = field.get("name").and_then(Value::as_str).unwrap_or_default();
    let mut texts = collection.column(name).map(|column| column.rules.texts()).unwrap_or_default();
    for (key, text) in [("readRule", &mut texts.read), ("writeRule", &mut texts.write)] {
        match field.get(key) {
            None => {}
            Some(Value::Null) => *text = None,
            Some(Value::String(given)) if !given.contains('\0') => *text = Some(given.clone()),
            Some(_) => return Err(fault(key, "A rule is text or null.")),
        }
    }
    let is_cleared =
        texts == FieldRuleTexts::default() && collection.lost_fields.iter().any(|it| it == name);
    if collection.column(name).is_none() && !is_cleared {
        return Err(fault("name", "The table has no such column."));
    }
    Ok((name.to_owned(), texts))
}

/// The faults in the field rules of `collection`, which already has its new rules.
fn field_faults(before: &Catalog, after: &Catalog, collection: &Collection) -> Faults {
    let mut faults = Faults::new();
    let old = before.get(&collection.id);
    for (index, column) in collection.columns.iter().enumerate() {
        let FieldRules { read, write } = &column.rules;
        let is_id = collection.id_columns().iter().any(|it| it.name == column.name);
        for (key, rule) in [("readRule", read), ("writeRule", write)] {
            let was_broken = |old: &Arc<Collection>| {
                old.column(column.name.as_str()).is_some_and(|it| it.rules == column.rules)
                    && plan::check_rule(before, old, rule).is_err()
            };
            let reason = match plan::check_rule(after, collection, rule) {
                Err(error) if !old.is_some_and(was_broken) => error.to_string(),
                _ if is_id && key == "readRule" && *rule != Rule::Public => {
                    "a record's id is read with the record".to_owned()
                }
                _ => continue,
            };
            faults.merge(field_fault(index, key, &reason));
        }
    }
    faults
}

/// Reports why a collection's rule is invalid, under the rule's JSON key.
pub(super) fn action_fault(action: Action, reason: &impl Display) -> Faults {
    match action.key().split_once('.') {
        Some((outer, inner)) => Faults::one(inner, invalid_rule(reason)).under(outer),
        None => Faults::one(action.key(), invalid_rule(reason)),
    }
}

pub(super) fn field_fault(index: usize, key: &str, reason: &impl Display) -> Faults {
    Faults::one(key, invalid_rule(reason)).under(index).under("fields")
}

fn invalid_rule(reason: &impl Display) -> Fault {
    Fault::new("validation_invalid_rule", format!("Not a valid rule: {reason}."))
}

/// The faults in the new rules of `collection`, under their JSON keys. An unchanged rule that a
/// change made outside Postern had already broken is not reported.
pub(crate) fn rule_faults(before: &Catalog, after: &Catalog, collection: &Collection) -> Faults {
    let mut faults = field_faults(before, after, collection);
    for action in Action::ALL {
        let rule = collection.rules.get(action);
        let Err(error) = check_action(after, collection, rule) else { continue };
        if before.get(&collection.id).is_some_and(|old| {
            old.rules.get(action) == rule && check_action(before, old, rule).is_err()
        }) {
            continue;
        }
        faults.merge(action_fault(action, &error));
    }
    faults
}

fn check_action(catalog: &Catalog, of: &Collection, rule: &Rule) -> Result<(), plan::Error> {
    plan::check_row_security(of, rule)?;
    plan::check_rule(catalog, of, rule)
}

/// Refuses a change that breaks a rule of any collection, attached ones too, or of a function, or
/// a value that the server gives a field.
pub(super) fn check(before: &Catalog, after: &Catalog) -> Result<(), Error> {
    for collection in after.collections() {
        let mut faults = rule_faults(before, after, collection);
        faults.merge(record::autofill_faults(after, collection));
        faults.into_result().map_err(|faults| invalid(collection, faults))?;
    }
    let was_valid = |routine: &&Routine| {
        let old = before.routine(&routine.db, routine.name());
        old.is_some_and(|old| check_function(before, old).is_ok())
    };
    let with_rules = after.routines().filter(|routine| routine.rule.expr().is_some());
    with_rules.filter(was_valid).try_for_each(|routine| check_function(after, routine))
}

fn check_function(catalog: &Catalog, routine: &Routine) -> Result<(), Error> {
    plan::check_call_rule(catalog, routine, &routine.rule).map_err(|error| {
        let name = routine.name();
        Error::Refused(format!("the rule of the function {name} is not valid: {error}"))
    })
}

/// Checks and stores the rule of each of `functions`.
pub(super) async fn save_functions(
    connection: &mut Connection,
    space: &SpaceId,
    catalog: &Catalog,
    functions: &[Routine],
) -> Result<(), Error> {
    for routine in functions {
        check_function(catalog, routine)?;
        loader::save_routine_rule(routine, connection, space.as_str(), &routine.rule).await?;
    }
    Ok(())
}

/// Sets the rules of the attached table that `body` describes. An import cannot change anything
/// else about the table.
pub(super) async fn import(
    connection: &mut Connection,
    space: &SpaceId,
    catalog: &Catalog,
    mut body: Object,
    convention: Convention,
) -> Result<(), Error> {
    let attached = body.shift_remove("attached").unwrap_or_default();
    let part = |key| attached.get(key).and_then(Value::as_str);
    let (db, table) = (part("db").unwrap_or_default(), part("table").unwrap_or_default());
    let collection = catalog.table(db, table).filter(|it| !it.is_managed());
    let collection = collection
        .ok_or_else(|| Error::Refused(format!("this space has no attached table {db}.{table}")))?;
    let kind = body.get("type").and_then(Value::as_str).and_then(Kind::named).unwrap_or(Kind::Base);
    let keys = convention.check_collection(table, &kind, &body);
    keys.map_err(|faults| invalid(collection, faults))?;
    save(connection, space, collection, &body).await
}

/// Stores the rules that `body` sets on an attached table. [`check`] validates them later, along
/// with all other rules.
pub(super) async fn save(
    connection: &mut Connection,
    space: &SpaceId,
    collection: &Collection,
    body: &Object,
) -> Result<(), Error> {
    let rules = submitted_rules(collection, body).map_err(|faults| invalid(collection, faults))?;
    Ok(loader::save_rules(connection, space.as_str(), &collection.table, &rules).await?)
}

/// Stores every rule that an attached table has.
pub(super) async fn save_all(
    connection: &mut Connection,
    space: &SpaceId,
    collection: &Collection,
) -> Result<(), Error> {
    let rules = Action::BASIC.map(|action| (action, collection.rules.get(action).clone())).into();
    let with_rules =
        collection.columns.iter().filter(|column| column.rules != FieldRules::default());
    let fields = with_rules.map(|it| (it.name.as_str().to_owned(), it.rules.texts())).collect();
    let changes = RuleChanges { rules, fields };
    Ok(loader::save_rules(connection, space.as_str(), &collection.table, &changes).await?)
}

pub(super) fn invalid(collection: &Collection, faults: Faults) -> Error {
    Error::Invalid { id: collection.id.to_string(), name: collection.name().into(), faults }
}
