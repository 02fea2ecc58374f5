//! Records and history as lines of JSON: how they are selected, and how they are loaded.

use std::collections::HashMap;
use std::fmt;

use postern_compiler::plan::array_literal;
use postern_control::tenant::{Space, SpaceId};
use postern_model::catalog::{Ident, TableName, Type, managed};
use postern_model::definition::{Definition, system};
use postern_pg::db::CopyRows;
use postern_text::input;
use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

use super::archive::RowKind;
use crate::record::bulk::CopyLoader;

/// The archived columns of a history entry. `id` is left out, because all spaces share its
/// sequence.
const HISTORY: [&str; 8] =
    ["record_id", "born", "updated", "op", "snapshot", "actor_type", "actor_id", "at"];

/// PostgreSQL's limit on the columns of a table.
const MAX_KEYS: usize = 1600;

/// The values of a line, left unparsed so that any stored `json` value loads again, however large.
#[derive(Default)]
struct Line<'a>(HashMap<&'a str, &'a RawValue>);

/// The table and columns that hold one kind of row for one collection.
pub(super) struct ArchivedTable {
    table: TableName,
    /// The columns that set these rows apart from other collections', with their values.
    fixed: Vec<(&'static str, String)>,
    /// The columns that a line has, and whether each holds JSON itself.
    columns: Vec<(Ident, bool)>,
    order: &'static str,
    /// Whether loaded rows are numbered afresh, in the order of their lines. All spaces of a pooled table
    /// share its sequence, which an archive must not be able to use up.
    is_renumbered: bool,
}

impl ArchivedTable {
    pub(super) fn new(rows: RowKind, space: &Space, definition: &Definition) -> Self {
        match rows {
            RowKind::Records => {
                let columns = definition.fields.iter().map(managed::column);
                let columns = columns.chain(managed::own_columns());
                Self {
                    table: space.schema().table(definition),
                    fixed: Vec::from_iter(
                        space.is_pooled().then(|| (system::SPACE, space.id.to_string())),
                    ),
                    is_renumbered: space.is_pooled(),
                    columns: columns.map(|it| (it.name, it.ty == Type::JSONB)).collect(),
                    order: system::SEQ,
                }
            }
            RowKind::History => Self {
                columns: HISTORY.map(|name| (Ident::new(name), name == "snapshot")).into(),
                order: "record_id, id",
                ..Self::in_control_table("history", &space.id, definition)
            },
            RowKind::Unproved => Self::in_control_table("unproved_accounts", &space.id, definition),
        }
    }

    /// A table in the schema `postern` that holds record ids for a collection.
    fn in_control_table(name: &str, space: &SpaceId, definition: &Definition) -> Self {
        Self {
            table: TableName { schema: Ident::new("postern"), name: Ident::new(name) },
            fixed: vec![("space_id", space.to_string()), ("collection_id", definition.id.clone())],
            columns: vec![(Ident::new("record_id"), false)],
            order: "record_id",
            is_renumbered: false,
        }
    }

    /// A query that returns each row as a line of JSON, and the query's parameters.
    pub(super) fn select(&self) -> (String, Vec<&String>) {
        let fixed = self.fixed.iter().enumerate();
        let conditions = fixed.map(|(at, (name, _))| format!("{name} = ${}", at + 1));
        let conditions: Vec<_> = conditions.chain(["true".to_owned()]).collect();
        let sql = format!(
            "SELECT row_to_json(line.*)::text FROM (SELECT {} FROM {} WHERE {} ORDER BY {}) AS line",
            self.names().collect::<Vec<_>>().join(", "),
            self.table.quoted(),
            conditions.join(" AND "),
            self.order,
        );
        (sql, self.fixed.iter().map(|(_, value)| value).collect())
    }

    /// Encodes a line into `batch`. PostgreSQL checks whether each value fits its column.
    pub(super) fn add(&self, line: &[u8], batch: &mut CopyRows) -> Result<(), String> {
        let Line(mut values) = serde_json::from_slice(line).map_err(|error| error.to_string())?;
        self.fixed.iter().for_each(|(_, value)| batch.push(Some(value)));
        for (name, is_json) in &self.columns {
            let name = name.as_str();
            let json = values.remove(name).ok_or_else(|| format!("{name} is missing"))?.get();
            if !self.loads(name) {
                continue;
            }
            let text = match json.as_bytes() {
                b"null" => None,
                [b'"' | b'[', ..] if !is_json => {
                    Some(text(json).map_err(|error| format!("{name}: {error}"))?)
                }
                _ => Some(json.to_owned()),
            };
            batch.push(text.as_deref());
        }
        batch.end_row();
        values.keys().next().map_or(Ok(()), |name| Err(format!("{name:.100} is no field")))
    }

    /// A loader for the rows that [`add`](Self::add) encodes.
    pub(super) fn loader(&self) -> CopyLoader {
        let fixed = self.fixed.iter().map(|(name, _)| (*name).to_owned());
        let loaded = self.columns.iter().filter(|(name, _)| self.loads(name.as_str()));
        CopyLoader::new(&self.table, fixed.chain(loaded.map(|(name, _)| name.quoted().to_string())))
    }

    fn loads(&self, column: &str) -> bool {
        !(self.is_renumbered && column == system::SEQ)
    }

    fn names(&self) -> impl Iterator<Item = String> {
        self.columns.iter().map(|(name, _)| name.quoted().to_string())
    }
}

impl<'de> Deserialize<'de> for Line<'de> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Line<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = map.next_entry()? {
            self.0.insert(name, value);
            if self.0.len() > MAX_KEYS {
                return Err(de::Error::custom(format_args!("it has over {MAX_KEYS} keys")));
            }
        }
        Ok(self)
    }
}

/// A JSON string or array in PostgreSQL's text form.
fn text(json: &str) -> serde_json::Result<String> {
    let scalar = |value| match value {
        Value::Null => None,
        Value::String(text) => Some(text),
        other => Some(other.to_string()),
    };
    Ok(match input::json::parse(json.as_bytes())? {
        Value::Array(items) => array_literal(items.into_iter().map(scalar)),
        value => scalar(value).unwrap_or_default(),
    })
}
