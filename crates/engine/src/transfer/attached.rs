//! The rules of attached tables and functions. A space owns nothing else in an attached schema.
//!
//! The rules refer to tables and functions by name and may outlive them, so they are archived
//! exactly as stored.

use postern_control::tenant::Space;
use postern_pg::db::{self, Connection};
use postern_query::Object;
use serde_json::{Value, json};

use super::Error;
use super::archive::Manifest;

/// Adds the rules to `manifest`. The rules of a detached schema are left out, since the archive
/// does not record how that schema was confined.
pub(super) async fn describe(
    connection: &mut Connection,
    space: &Space,
    manifest: &mut Manifest,
) -> Result<(), db::Error> {
    const TABLES: &str = "SELECT json_build_object(
            'schema', schema_name, 'table', table_name, 'since', since, 'rules', rules)::text
        FROM postern.attached_tables WHERE space_id = $1 AND schema_name = ANY ($2::text[])
        ORDER BY schema_name, table_name";
    const FUNCTIONS: &str = "SELECT json_build_object(
            'schema', schema_name, 'function', function_name, 'rule', rule)::text
        FROM postern.function_rules WHERE space_id = $1 AND schema_name = ANY ($2::text[])
        ORDER BY schema_name, function_name";
    let schemas: Vec<_> = space.attachments.iter().map(|it| it.schema.as_str()).collect();
    for (sql, list) in
        [(TABLES, &mut manifest.attached_tables), (FUNCTIONS, &mut manifest.functions)]
    {
        for row in connection.query(sql, &[&space.id.as_str(), &schemas]).await? {
            let parsed = serde_json::from_str::<Object>(row.try_get(0)?);
            list.push(parsed.map_err(|error| db::Error::Driver(error.into()))?);
        }
    }
    Ok(())
}

/// Removes the rules that were written for one tenant's rows or under roles, if `space` attaches
/// their schema without that. Returns a note for each such schema.
///
/// `options` are those of the archive.
pub(super) fn drop_unconfined(
    manifest: &mut Manifest,
    options: &Object,
    space: &Space,
) -> Vec<String> {
    let mut notes = Vec::new();
    // Under roles a table without rules is open, so there the rules stay.
    for attachment in space.attachments.iter().filter(|it| it.roles.is_none()) {
        let schema = attachment.schema.as_str();
        let mut entries = options.get("attach").and_then(Value::as_array).into_iter().flatten();
        let lost = match entries.find(|entry| entry["schema"] == schema) {
            Some(entry) if !entry["roles"].is_null() => "`roles`",
            Some(entry) if !entry["tenant"].is_null() && attachment.tenant.is_none() => {
                "a `tenant`"
            }
            _ => continue,
        };
        for list in [&mut manifest.attached_tables, &mut manifest.functions] {
            list.retain(|it| it.get("schema").is_none_or(|own| own != schema));
        }
        notes.push(format!("{schema} starts locked, as its rules were written for {lost}"));
    }
    notes
}

/// Stores the rules for the schemas that `space` attaches. A table that does not exist here gets no
/// `since`, and so no claim to its name.
pub(super) async fn restore(
    connection: &mut Connection,
    space: &Space,
    manifest: &Manifest,
) -> Result<(), Error> {
    const TABLES: &str = r#"INSERT INTO postern.attached_tables
            (space_id, schema_name, table_name, since, rules)
        SELECT $1::text, t.schema, t."table", (
            SELECT t.since FROM pg_catalog.pg_class c
            JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
            WHERE n.nspname = t.schema::name AND c.relname = t."table"::name
        ), t.rules
        FROM json_to_recordset($2::text::json)
            AS t (schema text, "table" text, since timestamptz, rules jsonb)
        WHERE t.schema = ANY ($3::text[])"#;
    const FUNCTIONS: &str = "INSERT INTO postern.function_rules
            (space_id, schema_name, function_name, rule)
        SELECT $1::text, f.* FROM json_to_recordset($2::text::json)
            AS f (schema text, function text, rule text)
        WHERE f.schema = ANY ($3::text[])";
    let schemas: Vec<_> = space.attachments.iter().map(|it| it.schema.as_str()).collect();
    if schemas.is_empty() {
        return Ok(());
    }
    for (key, sql, list) in [
        ("attachedTables", TABLES, &manifest.attached_tables),
        ("functions", FUNCTIONS, &manifest.functions),
    ] {
        let values: db::Params = &[&space.id.as_str(), &json!(list).to_string(), &schemas];
        connection.execute(sql, values).await.map_err(|error| Error::in_part(key, error))?;
    }
    Ok(())
}
