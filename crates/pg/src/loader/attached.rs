//! Attached collections: existing tables, combined with the rules that a space has given them.

use jiff::Timestamp;
use postern_model::catalog::attached::confine;
use postern_model::catalog::{Action, Attachment, Collection, Ident, Rule, TableName};
use postern_model::definition::FieldRuleTexts;
use postern_query::Object;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::table_state::{self, TableState};
use super::{grants, introspect, traits};
use crate::db::{Connection, Error};

pub(super) struct AttachedCollections {
    pub collections: Vec<Collection>,
    /// The names that dropped or detached tables still claim, each with the start of its claim.
    pub reserved: Vec<(Ident, Timestamp)>,
}

/// Loads the attached collections. Must run in a transaction, whose `search_path` is emptied so
/// that PostgreSQL qualifies every name in the column defaults that it prints.
pub(super) async fn load(
    connection: &mut Connection,
    space_id: &str,
    attachments: &[Attachment],
    managed: &[Collection],
) -> Result<AttachedCollections, Error> {
    let mut collections = Vec::new();
    if !attachments.is_empty() {
        connection.batch("SET LOCAL search_path = pg_catalog; SET LOCAL jit = off").await?;
        collections = introspect::collections(connection, attachments).await?;
        confine(&mut collections, attachments);
        traits::apply(connection, &mut collections, attachments).await?;
    }
    for attachment in attachments {
        grants::of_tables(connection, attachment, &mut collections).await?;
    }
    let mut states = table_state::update(connection, space_id, managed, &collections).await?;
    for collection in &mut collections {
        let Some(TableState { since, rules }) = states.remove(&collection.table) else { continue };
        collection.since = since.unwrap_or(collection.since);
        set_field_rules(collection, &rules)?;
        for action in Action::BASIC {
            let stored = rules.get(action.key()).map(|text| Rule::new(text.as_str()));
            let rule = stored.unwrap_or_else(|| Rule::unset(collection.grants.as_ref()));
            collection.rules.set(action, rule);
        }
    }
    let reserved = states.into_iter().filter_map(|(table, it)| Some((table.name, it.since?)));
    Ok(AttachedCollections { collections, reserved: reserved.collect() })
}

/// A field's rules are stored under this prefix followed by the field's name.
const FIELD_PREFIX: &str = "fields.";

fn set_field_rules(collection: &mut Collection, rules: &Json) -> Result<(), Error> {
    for (key, json) in rules.as_object().into_iter().flatten() {
        let Some(name) = key.strip_prefix(FIELD_PREFIX) else { continue };
        let texts =
            FieldRuleTexts::deserialize(json).map_err(|error| Error::Driver(error.into()))?;
        match collection.columns.iter_mut().find(|column| column.name == *name) {
            Some(column) => column.rules = (&texts).into(),
            None if texts != FieldRuleTexts::default() => {
                collection.lost_fields.push(name.to_owned());
            }
            None => {}
        }
    }
    // A key column is visible in ids and cursors, so a read rule on it cannot be enforced.
    let guarded = collection.id_columns().into_iter().filter(|it| it.rules.read != Rule::Public);
    let guarded: Vec<_> = guarded.map(|column| column.name.as_str().to_owned()).collect();
    collection.lost_fields.extend(guarded);
    Ok(())
}

/// New values for some of a table's rules.
#[derive(Default)]
pub struct RuleChanges {
    pub rules: Vec<(Action, Rule)>,
    pub fields: Vec<(String, FieldRuleTexts)>,
}

/// Stores the changed rules of a table, and leaves its other rules as they are.
pub async fn save_rules(
    connection: &mut Connection,
    space_id: &str,
    table: &TableName,
    changes: &RuleChanges,
) -> Result<(), Error> {
    const SQL: &str = "INSERT INTO postern.attached_tables AS t (space_id, schema_name, table_name, rules) \
        VALUES ($1, $2, $3, $4::text::jsonb) \
        ON CONFLICT (space_id, schema_name, table_name) DO UPDATE SET rules = t.rules || excluded.rules";
    let rules =
        changes.rules.iter().map(|(action, rule)| (action.key().into(), rule.source().into()));
    let fields =
        changes.fields.iter().map(|(name, texts)| (format!("{FIELD_PREFIX}{name}"), json!(texts)));
    let rules: Object = rules.chain(fields).collect();
    let (schema, name, rules) =
        (table.schema.as_str(), table.name.as_str(), Json::from(rules).to_string());
    connection.execute(SQL, &[&space_id, &schema, &name, &rules]).await.map(drop)
}
