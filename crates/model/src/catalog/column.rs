//! A column, and who may see it.

use super::policy::{Access, FieldPolicy, Reader, Visibility};
use super::{FieldRules, Ident, Type};
use crate::definition::{Scope, system};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    pub name: Ident,
    pub ty: Type,
    /// False only where the database enforces it: the planner leaves out checks for NULL.
    pub nullable: bool,
    /// The SQL of its default, with every name qualified.
    pub default: Option<String>,
    /// Whether this is an identity column, which needs no default, though it may accept a value.
    pub is_identity: bool,
    /// Whether this is the tenant column of a shared table, which the gateway fills in.
    pub is_tenant_column: bool,
    pub generated: Option<Generated>,
    /// That of its collection.
    pub scope: Scope,
    /// Together with the read rule, this decides the column's [`access`](Self::access).
    pub visibility: Visibility,
    pub rules: FieldRules,
    /// The database roles that may select other columns of the table, but not this one.
    pub denied_to: Vec<Ident>,
    /// The paths into this `jsonb` column that have an index, each as in `#>> '{address,city}'`.
    pub indexed_paths: Vec<String>,
}

/// How the database fills a column that no one may write.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Generated {
    Identity,
    /// The SQL that computes the value from the other columns.
    Expression(String),
}

impl Column {
    /// A managed table's order of insertion.
    pub const SEQUENCE: &str = system::SEQ;
    /// When a managed row was made, whatever fields its collection declares.
    pub const CREATED: &str = system::CREATED;
    /// When a managed row last changed.
    pub const UPDATED: &str = system::UPDATED;

    /// The access that `reader` has to the column.
    pub fn access(&self, reader: Reader) -> Access {
        FieldPolicy::new(self.visibility, self.rules.read.source()).access(reader)
    }

    /// Whether everyone who may read a row may also read this column.
    pub fn is_open(&self) -> bool {
        self.access(Reader::Client).is_granted()
    }

    /// Whether an insert must give a value for the column.
    pub fn is_required(&self) -> bool {
        let is_filled = self.is_identity || self.is_tenant_column || self.generated.is_some();
        !self.nullable && self.default.is_none() && !is_filled
    }

    /// A public column that may hold NULL and has no default.
    pub fn new(name: &str, ty: Type) -> Self {
        Self {
            name: Ident::new(name),
            ty,
            nullable: true,
            default: None,
            is_identity: false,
            is_tenant_column: false,
            generated: None,
            scope: Scope::Space,
            visibility: Visibility::Public,
            rules: FieldRules::default(),
            denied_to: Vec::new(),
            indexed_paths: Vec::new(),
        }
    }
}
