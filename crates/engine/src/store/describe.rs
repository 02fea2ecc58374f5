//! What only a description of a schema needs: comments, the names of types, and which views can be
//! written. It is read on demand, so that it takes no room in every catalog.

use std::collections::HashMap;

use postern_model::catalog::{Action, Collection, Overload, Routine};
use postern_pg::db;
use serde::Deserialize;

use super::{Error, Session};

#[derive(Debug, Default, Deserialize)]
pub struct SchemaDetails {
    pub comment: Option<String>,
    tables: HashMap<String, TableDetails>,
    /// By `name(signature)`.
    functions: HashMap<String, FunctionDetails>,
}

#[derive(Debug, Deserialize)]
pub struct TableDetails {
    pub comment: Option<String>,
    /// The bits of `pg_relation_is_updatable`.
    events: u8,
    pub columns: HashMap<String, ColumnDetails>,
}

#[derive(Debug, Deserialize)]
pub struct ColumnDetails {
    pub comment: Option<String>,
    /// As SQL spells it, without a length: `character varying`, `integer[]`.
    pub type_name: String,
    pub max_length: Option<u32>,
}

#[derive(Debug, Deserialize)]
pub struct FunctionDetails {
    pub comment: Option<String>,
    /// One for each parameter.
    pub type_names: Vec<String>,
}

impl Session {
    /// Describes tables and functions that are all in one schema. Those that have been dropped
    /// since the catalog was loaded are left out.
    pub async fn describe(
        &mut self,
        tables: &[&Collection],
        routines: &[&Routine],
    ) -> Result<SchemaDetails, Error> {
        let any = tables.first().map(|it| &it.table).or(routines.first().map(|it| &it.name));
        let Some(schema) = any.map(|name| name.schema.as_str()) else {
            return Ok(SchemaDetails::default());
        };
        let tables: Vec<_> = tables.iter().map(|it| it.name()).collect();
        let routines: Vec<_> = routines.iter().map(|it| it.name()).collect();
        let (sql, connection) = (include_str!("describe.sql"), self.connection().await?);
        let row = connection.query_opt(sql, &[&schema, &tables, &routines]).await;
        self.release();
        let Some(row) = row? else { return Ok(SchemaDetails::default()) };
        let json = row.try_get(0).map_err(db::Error::from)?;
        serde_json::from_str(json).map_err(|error| db::Error::Driver(error.into()).into())
    }
}

impl SchemaDetails {
    pub fn table(&self, collection: &Collection) -> Option<&TableDetails> {
        self.tables.get(collection.name())
    }

    pub fn function(&self, routine: &Routine, overload: &Overload) -> Option<&FunctionDetails> {
        self.functions.get(&format!("{}({})", routine.name(), overload.signature))
    }
}

impl TableDetails {
    /// Whether PostgreSQL can do `action` on the table or view.
    pub fn supports(&self, action: Action) -> bool {
        match action {
            Action::Update => self.events & 4 != 0,
            Action::Create => self.events & 8 != 0,
            Action::Delete => self.events & 16 != 0,
            _ => true,
        }
    }
}
