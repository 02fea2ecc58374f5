//! Where managed collections have their tables.

use serde::{Deserialize, Serialize};

use super::{Ident, TableName};
use crate::definition::Definition;

/// How a project keeps the rows of its spaces apart.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Layout {
    /// Each space has a schema of its own.
    #[default]
    Schema,
    /// All spaces share one set of tables, in which a column names each row's space.
    Pooled,
}

/// The schema that holds a set of managed collections: a space's, or a pooled project's.
#[derive(Debug, Clone)]
pub struct ManagedSchema {
    pub name: Ident,
    pub layout: Layout,
}

impl ManagedSchema {
    /// The schema of a space that shares no table.
    pub fn of_space(name: &str) -> Self {
        Self { name: Ident::new(name), layout: Layout::Schema }
    }

    pub fn is_pooled(&self) -> bool {
        self.layout == Layout::Pooled
    }

    /// Whether the collection's table has the rows of many spaces, and so the space's column.
    pub fn pools(&self, definition: &Definition) -> bool {
        self.is_pooled() && !definition.scope.is_project()
    }

    /// Where a collection's table or view is.
    pub fn table(&self, definition: &Definition) -> TableName {
        TableName { schema: self.name.clone(), name: Ident::new(&definition.name) }
    }
}
