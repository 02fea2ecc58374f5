//! Keeps a collection's history trigger and stored snapshots in step with its schema.

use postern_model::definition::Definition;
use postern_pg::db::{self, Connection};
use serde_json::Value;

use super::loss::removed_fields;
use super::names;
use super::object::{ObjectKind, SchemaObject};
use super::table::Table;

/// The trigger that logs every write, if the collection has history.
pub(super) fn trigger(table: Table) -> Option<SchemaObject> {
    let definition = Some(table.definition).filter(|it| it.history.enabled)?;
    let fields = definition.fields.iter().filter(|field| !definition.is_secret(field));
    let keys: Value = fields.map(|field| (field.name.as_str(), field.id.as_str())).collect();
    let arguments = [table.space(), &definition.id, &keys.to_string()]
        .map(|argument| format!("'{}'", argument.replace('\'', "''")));

    let on = table.name().quoted().to_string();
    let create = format!(
        "CREATE TRIGGER history AFTER INSERT OR UPDATE OR DELETE ON {on} \
         FOR EACH ROW EXECUTE FUNCTION postern.log_write({})",
        arguments.join(", ")
    );
    Some(SchemaObject {
        name: names::object("history", definition, ""),
        version: create.clone(),
        create,
        drop: format!("DROP TRIGGER IF EXISTS history ON {on}"),
        kind: ObjectKind::Other,
    })
}

/// Erases from the snapshots the fields that `new` no longer has, because a later field may get the
/// same id.
pub(super) async fn erase_removed(
    connection: &mut Connection,
    old: &Definition,
    Table { owner, definition: new }: Table<'_>,
) -> Result<(), db::Error> {
    const SQL: &str = "UPDATE postern.history SET snapshot = snapshot - $3::text[]
        WHERE space_id IN (SELECT * FROM postern.spaces_of($1)) AND collection_id = $2 AND snapshot ?| $3";
    let removed: Vec<_> = removed_fields(old, new).map(|field| &field.id).collect();
    if !removed.is_empty() {
        connection.execute(SQL, &[&owner.id.as_str(), &old.id, &removed]).await?;
    }
    Ok(())
}
