//! Which rows of a table belong to a space, when many tenants share the table.

use super::{ForeignKey, Ident, Type};

/// How an attached table is shared with other tenants.
#[derive(Debug, Clone, Default)]
pub struct Sharing {
    pub tenancy: Tenancy,
    /// The foreign keys that PostgreSQL would let point at another tenant's row.
    pub cross_tenant_keys: Vec<ForeignKey>,
}

/// Which rows of a collection are the space's.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Tenancy {
    #[default]
    Whole,
    Confined(Box<Confinement>),
    /// A managed table that the spaces of a pooled project share. Its column for the space is not
    /// among the collection's columns, so no client can name it.
    Pooled,
    /// Every tenant reads all of the rows, so no tenant may write.
    Common,
}

/// The rows whose `column` holds `value`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Confinement {
    pub column: Ident,
    pub ty: Type,
    pub value: String,
    /// The sets of columns that are unique only together with `column`.
    pub(super) scoped_keys: Vec<Vec<Ident>>,
}

impl Confinement {
    /// Whether the unique key `columns` also includes the tenant column in PostgreSQL.
    pub fn scopes(&self, columns: &[Ident]) -> bool {
        let is_same = |key: &Vec<Ident>| {
            key.len() == columns.len() && key.iter().all(|name| columns.contains(name))
        };
        self.scoped_keys.iter().any(is_same)
    }
}
