//! Does to restored rows what the deletion of the records that they point at would have done.

use postern_model::catalog::{Ident, TableName};
use postern_model::definition::{Field, OnDelete, options::Relation};

/// A relation from a pooled table to one of project scope, which may have lost records.
pub(super) struct Dangling<'a> {
    pub table: TableName,
    pub field: &'a Field,
    pub relation: &'a Relation,
    pub target: TableName,
}

impl Dangling<'_> {
    /// Statements on the rows of the space `$1`. A row that would have refused the deletion is left as it
    /// is, and then fails the check of its relation.
    pub(super) fn repairs(&self) -> Vec<String> {
        let (table, target) = (self.table.quoted(), self.target.quoted());
        let column = Ident::new(&self.field.name).quoted().to_string();
        let (is_dangling, remains, is_emptied) = if self.field.is_multiple() {
            let remains = format!(
                "ARRAY(SELECT u.item FROM unnest(r.{column}) WITH ORDINALITY AS u (item, place)
                       WHERE EXISTS (SELECT FROM {target} t WHERE t.id = u.item) ORDER BY u.place)"
            );
            let is_dangling = format!("cardinality({remains}) < cardinality(r.{column})");
            let is_emptied = format!("cardinality({remains}) = 0");
            (is_dangling, remains, is_emptied)
        } else {
            let is_gone = format!("NOT EXISTS (SELECT FROM {target} t WHERE t.id = r.{column})");
            (format!("r.{column} IS NOT NULL AND {is_gone}"), "NULL".to_owned(), "true".to_owned())
        };
        let rows = format!("WHERE r._space = $1 AND {is_dangling}");
        let unlink = format!("UPDATE {table} r SET {column} = {remains} {rows}");
        match self.relation.action() {
            OnDelete::Cascade => {
                vec![format!("DELETE FROM {table} r {rows} AND {is_emptied}"), unlink]
            }
            OnDelete::SetNull if self.field.required => {
                vec![format!("{unlink} AND NOT ({is_emptied})")]
            }
            OnDelete::SetNull => vec![unlink],
            OnDelete::Restrict => Vec::new(),
        }
    }
}
