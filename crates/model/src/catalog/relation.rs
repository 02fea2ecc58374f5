//! Foreign keys, and the relations that they give: each key, seen from both of its ends.

use serde::Serialize;

use super::{CollectionId, Ident, TableName};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ForeignKey {
    pub name: Ident,
    /// The referencing columns. A single array column points at many rows, as a multiple relation
    /// does.
    pub columns: Vec<Ident>,
    pub target: TableName,
    pub target_columns: Vec<Ident>,
    /// Whether the key also has a period, which is not among the columns and may span several of
    /// the target's rows. A temporal key gives no relation.
    pub is_temporal: bool,
    pub on_delete: DeleteAction,
}

/// What deleting a row does to the rows that point at it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum DeleteAction {
    Cascade,
    SetNull,
    SetDefault,
    Restrict,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Relation {
    /// `author` or `posts_via_author`. A key of several columns goes by its constraint's name.
    pub name: String,
    pub constraint: Ident,
    pub direction: Direction,
    pub target: CollectionId,
    /// This collection's columns.
    pub columns: Vec<Ident>,
    /// The target's columns that `columns` match.
    pub target_columns: Vec<Ident>,
    /// Whether a row may have more than one related row.
    pub many: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// This collection holds the foreign key.
    Forward,
    Back,
}
