//! The triggers on a collection's table, which apply to every write, even one made in SQL.

use std::fmt::Write;

use postern_model::catalog::managed::AUTODATE;
use postern_model::catalog::{Column, Ident};
use postern_model::definition::{EXTERNAL_AUTHS, FieldKind};
use postern_pg::feed::triggers;

use super::object::{ObjectKind, SchemaObject, Trigger};
use super::table::Table;
use super::{history, names};
use crate::files::tracking;

/// Upgrading a bcrypt hash does not count as an update of the account. A real password change is
/// told apart by its new token key.
const UNLESS_REHASHED: &str = r#"  IF OLD.password LIKE '$2%' AND NEW.password LIKE '$argon2%'
    AND OLD."tokenKey" = NEW."tokenKey" THEN RETURN NEW; END IF;
"#;

/// The space that a row leaves would not hear of it, and would go on serving it from its caches.
const STAYS_IN_SPACE: &str = "  IF NEW._space <> OLD._space THEN
    RAISE check_violation USING MESSAGE = 'a row cannot move to another space';
  END IF;
";

/// The triggers of a table, except those that enforce its relations.
pub(super) fn all(table: Table) -> Vec<SchemaObject> {
    [
        Some(stamp(table)),
        Some(feed(table)),
        files(table),
        identities(table),
        history::trigger(table),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// Maintains the autodates and `_updated`, which increases with every write even if the clock does
/// not.
fn stamp(table: Table) -> SchemaObject {
    let unless = if table.definition.auth().is_some() { UNLESS_REHASHED } else { "" };
    let stays = if table.is_pooled() { STAYS_IN_SPACE } else { "" };
    let mut body = format!(
        "BEGIN\n{stays}{unless}  NEW.{0} := greatest(clock_timestamp(), OLD.{0} + interval '1 microsecond');\n",
        Column::UPDATED
    );
    for field in &table.definition.fields {
        if matches!(&field.kind, FieldKind::Autodate(when) if when.on_update) {
            // Writing to a `String` cannot fail.
            let _ = writeln!(body, "  NEW.{} := {AUTODATE};", Ident::new(&field.name).quoted());
        }
    }
    body.push_str("  RETURN NEW;\nEND");
    let name = names::object("stamp", table.definition, Column::UPDATED);
    let event = format!("BEFORE UPDATE ON {} FOR EACH ROW", table.name().quoted());
    Trigger { name, kind: "TRIGGER", event, body: &body }.into_object(table)
}

/// Puts every change on the feed.
fn feed(table: Table) -> SchemaObject {
    let install = if table.is_pooled() { triggers::install_pooled } else { triggers::install };
    let (create, drop) = (install(&table.name()), triggers::uninstall(&table.name()));
    SchemaObject {
        name: names::object("feed", table.definition, ""),
        version: String::new(),
        create,
        drop,
        kind: ObjectKind::Other,
    }
}

/// Keeps the registry of files in step with the rows.
fn files(table: Table) -> Option<SchemaObject> {
    let create = tracking::install(table.space(), &table.name(), table.definition);
    (!create.is_empty()).then(|| SchemaObject {
        name: names::object("files", table.definition, ""),
        version: create.clone(),
        create,
        drop: tracking::uninstall(&table.name()),
        kind: ObjectKind::Other,
    })
}

/// Deletes the OAuth2 identities of deleted auth records.
fn identities(table: Table) -> Option<SchemaObject> {
    let delete = delete_identities(table)?;
    let (links, records) = (table.key(r#""recordRef""#), table.key("id"));
    let body = format!(
        "BEGIN\n  {delete} AND ({links}) IN (SELECT {records} FROM deleted);\n  RETURN NULL;\nEND"
    );
    let name = names::object("unlink", table.definition, EXTERNAL_AUTHS);
    let event = format!(
        "AFTER DELETE ON {} REFERENCING OLD TABLE AS deleted FOR EACH STATEMENT",
        table.name().quoted()
    );
    Some(Trigger { name, kind: "TRIGGER", event, body: &body }.into_object(table))
}

/// A statement that deletes the OAuth2 identities of all the table's records, if they can have any.
pub(super) fn delete_identities(table: Table) -> Option<String> {
    let Table { definition, .. } = table;
    (definition.auth().is_some() && !definition.is_superusers()).then(|| {
        let identities = table.sibling(&Ident::new(EXTERNAL_AUTHS));
        let delete =
            format!(r#"DELETE FROM {identities} WHERE "collectionRef" = '{}'"#, definition.id);
        // The project's accounts sign in within its own space, which has their identities.
        if definition.scope.is_project() {
            format!("{delete} AND _space = '{}'", table.owner.id)
        } else {
            delete
        }
    })
}
