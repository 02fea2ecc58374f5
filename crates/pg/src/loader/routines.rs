//! Loads the functions of attached schemas, and stores the rules that the operator gives them.

use postern_model::catalog::{Attachment, Collection, Routine, Rule};

use super::{grants, introspect};
use crate::db::{Connection, Error};

/// Loads the functions, in the order of `attachments`. `collections` are the collections that the
/// space serves, whose rows a function may return.
pub(super) async fn load(
    connection: &mut Connection,
    space_id: &str,
    attachments: &[Attachment],
    collections: &[Collection],
) -> Result<Vec<Routine>, Error> {
    const SQL: &str = "SELECT schema_name, function_name, rule \
        FROM postern.function_rules WHERE space_id = $1";
    let mut routines = introspect::routines(connection, attachments, collections).await?;
    // A function's own SQL cannot be confined to a tenant.
    routines.retain(|it| {
        attachments.iter().any(|of| of.db == it.db && of.serves_to_all_tenants(&it.name.name))
    });
    if routines.is_empty() {
        return Ok(routines);
    }
    for attachment in attachments {
        grants::of_functions(connection, attachment, &mut routines).await?;
    }
    for routine in &mut routines {
        routine.rule = Rule::unset(routine.grants.as_ref());
    }
    for row in connection.query(SQL, &[&space_id]).await? {
        let (schema, name): (&str, &str) = (row.try_get(0)?, row.try_get(1)?);
        let found = routines.iter_mut().find(|it| it.name() == name && it.name.schema == *schema);
        if let Some(routine) = found {
            routine.rule = Rule::new(row.try_get(2)?);
        }
    }
    Ok(routines)
}

/// Stores the rule of a function.
pub async fn save_routine_rule(
    routine: &Routine,
    connection: &mut Connection,
    space_id: &str,
    rule: &Rule,
) -> Result<(), Error> {
    const SQL: &str = "INSERT INTO postern.function_rules VALUES ($1, $2, $3, $4) \
            ON CONFLICT (space_id, schema_name, function_name) DO UPDATE SET rule = excluded.rule";
    let (schema, name) = (routine.name.schema.as_str(), routine.name());
    connection.execute(SQL, &[&space_id, &schema, &name, &rule.source()]).await.map(drop)
}
