//! Keeps the triggers that link a collection's table to the registry of files in step with the
//! collection's schema.

use postern_control::tenant::SpaceId;
use postern_model::catalog::{Ident, TableName};
use postern_model::definition::{Definition, Field};
use postern_pg::db::{self, Connection};

const EVENTS: [&str; 4] = ["insert", "update", "delete", "truncate"];

/// The statements that make a table's triggers; none if it has no file field. `space` is the id of the
/// space that the rows belong to, or empty if each row names its own.
pub(crate) fn install(space: &str, table: &TableName, definition: &Definition) -> String {
    let fields: Vec<_> = file_fields(definition).collect();
    if fields.is_empty() {
        return String::new();
    }
    let pairs = fields.iter().flat_map(|field| [field.id.as_str(), &field.name]);
    let words = [space, &definition.id].into_iter().chain(pairs);
    let arguments: Vec<_> = words.map(|word| format!("'{}'", word.replace('\'', "''"))).collect();
    let (table, arguments) = (table.quoted(), arguments.join(", "));
    let statements = EVENTS.map(|event| {
        let each = each(event, &fields);
        format!(
            "CREATE OR REPLACE TRIGGER files_{event} AFTER {event} ON {table} {each}
             EXECUTE FUNCTION postern.track_files({arguments});"
        )
    });
    statements.concat()
}

/// The statements that drop the triggers, which would otherwise pin the columns that they read.
pub(crate) fn uninstall(table: &TableName) -> String {
    let table = table.quoted();
    EVENTS.map(|event| format!("DROP TRIGGER IF EXISTS files_{event} ON {table};")).concat()
}

/// Makes due the files of the fields that a collection no longer has, or of all its fields if `now`
/// is `None`, in every space that has the collections of `owner`.
pub(crate) async fn release(
    connection: &mut Connection,
    owner: &SpaceId,
    collection_id: &str,
    now: Option<&Definition>,
) -> Result<(), db::Error> {
    let sql = "UPDATE postern.files SET due = now()
               WHERE space_id IN (SELECT * FROM postern.spaces_of($1))
          AND collection_id = $2 AND field_id <> ALL ($3) AND due IS NULL";
    let kept: Vec<_> = now.into_iter().flat_map(file_fields).map(|field| &field.id).collect();
    connection.execute(sql, &[&owner.as_str(), &collection_id, &kept]).await.map(drop)
}

fn file_fields(definition: &Definition) -> impl Iterator<Item = &Field> {
    definition.fields.iter().filter(|field| field.file().is_some())
}

/// The clause that says when a trigger fires. A write that involves no file skips the function.
fn each(event: &str, fields: &[&Field]) -> String {
    if event == "truncate" {
        return "FOR EACH STATEMENT".to_owned();
    }
    let conditions = fields.iter().map(|field| {
        let column = quoted(&field.name);
        let empty = if field.is_multiple() { "'{}'" } else { "''" };
        match event {
            "insert" => format!("NEW.{column} <> {empty}"),
            "delete" => format!("OLD.{column} <> {empty}"),
            _ => format!("NEW.{column} IS DISTINCT FROM OLD.{column}"),
        }
    });
    format!("FOR EACH ROW WHEN ({})", conditions.collect::<Vec<_>>().join(" OR "))
}

fn quoted(word: &str) -> String {
    Ident::new(word).quoted().to_string()
}
