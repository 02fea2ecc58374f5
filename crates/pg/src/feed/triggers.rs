//! The triggers that put a table's changes on the feed.

use postern_model::catalog::{Ident, TableName};

use crate::db::{Connection, Error};

/// The statements that give a managed table its triggers. They fire whatever the writer's
/// `session_replication_role` is.
pub fn install(table: &TableName) -> String {
    format!(
        "CREATE TRIGGER postern_feed_insert AFTER INSERT ON {0} \
         REFERENCING NEW TABLE AS added EXECUTE FUNCTION postern.note_rows();\n\
         CREATE TRIGGER postern_feed AFTER UPDATE OR DELETE ON {0} \
         FOR EACH ROW EXECUTE FUNCTION postern.note_rows();\n\
         CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON {0} \
         EXECUTE FUNCTION postern.note_change();\n\
         ALTER TABLE {0} ENABLE ALWAYS TRIGGER postern_feed_insert, \
         ENABLE ALWAYS TRIGGER postern_feed, ENABLE ALWAYS TRIGGER postern_feed_truncate",
        table.quoted()
    )
}

/// As [`install`], for a table that the spaces of a pooled project share.
pub fn install_pooled(table: &TableName) -> String {
    let table = table.quoted();
    let events = [("insert", "NEW"), ("update", "NEW"), ("delete", "OLD")];
    let triggers = events.map(|(event, rows)| {
        format!(
            "CREATE TRIGGER postern_feed_{event} AFTER {event} ON {table} \
             REFERENCING {rows} TABLE AS changed EXECUTE FUNCTION postern.note_pooled_rows();\n\
             ALTER TABLE {table} ENABLE ALWAYS TRIGGER postern_feed_{event};\n"
        )
    });
    format!(
        "{}CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON {table} \
         EXECUTE FUNCTION postern.note_change();\n\
         ALTER TABLE {table} ENABLE ALWAYS TRIGGER postern_feed_truncate",
        triggers.concat()
    )
}

/// Prepares for a bulk load of `table`, whose rows would flood the feed. Until the transaction
/// ends, managed tables put no rows on the feed. Every node still learns that `table` has changed,
/// and ends the streams that subscribe to it.
pub async fn suppress_rows(connection: &mut Connection, table: &TableName) -> Result<(), Error> {
    const SQL: &str = "INSERT INTO postern.changes (schema_name, table_name, operation, omits_rows)
        SELECT $1::text, $2::text, 'WRITE', true FROM set_config('postern.hushed', 'on', true)";
    connection.execute(SQL, &[&table.schema.as_str(), &table.name.as_str()]).await.map(drop)
}

/// The statements that drop a managed table's triggers, in either layout.
pub fn uninstall(table: &TableName) -> String {
    let table = table.quoted();
    let suffixes = ["", "_insert", "_update", "_delete", "_truncate"];
    suffixes.map(|it| format!("DROP TRIGGER IF EXISTS postern_feed{it} ON {table}")).join(";\n")
}

/// Installs the triggers on an attached schema's tables if any space watches the schema, and
/// otherwise removes them. The triggers of webhooks, which need a watch, follow suit.
pub async fn sync_watch(connection: &mut Connection, schema: &Ident) -> Result<(), Error> {
    connection.execute("SELECT postern.settle_watch($1)", &[&schema.as_str()]).await?;
    sync_webhooks(connection, schema).await
}

/// Gives the trigger of webhooks to exactly those tables of the schema that have one.
pub async fn sync_webhooks(connection: &mut Connection, schema: &Ident) -> Result<(), Error> {
    connection.execute("SELECT postern.settle_webhooks($1)", &[&schema.as_str()]).await.map(drop)
}
