//! Sort keys that keep the pages of rows without a primary key from overlapping.

use postern_model::catalog::{Collection, Column, Ident, Kind, Type};
use postern_query::{Field, Item, Style};

use super::Level;
use super::order::Key;
use crate::plan::planner::Planner;
use crate::plan::predicate::Typed;
use crate::plan::{Builtin, Error, FromItem, Term};

/// The most columns that break ties one by one. A digest stands for the rest.
const MAX_TIE_BREAKERS: usize = 32;

impl<'a> Planner<'a> {
    /// Extra sort keys for a page of rows that have no primary key. PostgreSQL breaks ties
    /// differently for each limit, so without these some rows would be on several pages and others
    /// on none.
    pub(super) fn tie_breakers(&mut self, level: &Level<'a>) -> Result<Vec<Key>, Error> {
        let (row_ref, read) = (level.row_ref, level.read);
        let is_paged = read.window.limit.is_some() || read.window.offset > 0;
        if !is_paged || level.outputs.is_empty() {
            return Ok(Vec::new());
        }
        if level.is_grouped() {
            return Ok(groups(level));
        }
        let has_order = if level.is_ordered {
            read.order.is_empty()
        } else {
            let may_sort_by = |column: &&Column| !self.is_denied(column);
            !row_ref.collection.key.is_empty()
                && row_ref.collection.id_columns().iter().all(may_sort_by)
        };
        if has_order {
            return Ok(Vec::new());
        }
        if let Some(keys) = self.stored_order(level) {
            return Ok(keys);
        }
        let (mut keys, mut rest) = (Vec::new(), Vec::new());
        for column in &row_ref.collection.columns {
            if !self.may_see(column) || !may_show(&read.select, row_ref.collection, column) {
                continue;
            }
            let (term, ty) = (self.masked(row_ref, column)?, column.ty.clone());
            // A cursor holds its keys, and must stay short.
            if read.window.cursor.is_none() && keys.len() < MAX_TIE_BREAKERS && has_total_order(&ty)
            {
                keys.push(Key::new(Typed { term, ty }, true, false));
            } else {
                rest.push(term);
            }
        }
        if !rest.is_empty() {
            let term = Builtin::Digest.of([Term::Record(rest)]);
            keys.push(Key::new(Typed { term, ty: Type::TEXT }, false, false));
        }
        Ok(keys)
    }

    /// The order in which a table stores its rows, which is what PostgREST's clients are used to.
    /// Reading a row's place takes the privilege to select from the table as a whole.
    fn stored_order(&self, level: &Level<'a>) -> Option<Vec<Key>> {
        let collection = level.row_ref.collection;
        let rows = level.from.joins.first()?;
        let has_places = self.style == Style::Postgrest
            && matches!(rows.source, FromItem::Table(_))
            && !collection.is_view
            && collection.grants.as_ref().is_none_or(|it| !it.has_column_grants);
        let key = |name| {
            // Only a cursor needs the type, and this style has none.
            let value = Typed { term: Term::Column(rows.alias, Ident::new(name)), ty: Type::TEXT };
            Key::new(value, false, false)
        };
        has_places.then(|| ["tableoid", "ctid"].map(key).into())
    }
}

/// The values that a level groups by. An embed is left out, as it would be written once more.
fn groups(level: &Level<'_>) -> Vec<Key> {
    let terms = level.outputs.iter().filter_map(|output| output.group.clone());
    let values = terms.filter(|term| !matches!(term, Term::One(_) | Term::Many(_)));
    // Only a cursor needs the type, and groups have none.
    values.map(|term| Key::new(Typed { term, ty: Type::TEXT }, true, false)).collect()
}

/// Whether the column can make a difference to what is selected.
fn may_show(select: &[Item], collection: &Collection, column: &Column) -> bool {
    select.iter().any(|item| match item {
        // A computed field may depend on any column.
        Item::Field(Field { selector, .. }) => {
            column.name == *selector.column || collection.column(&selector.column).is_none()
        }
        _ => true,
    })
}

/// Whether the type has an order in which only identical values tie.
fn has_total_order(ty: &Type) -> bool {
    ty.kind == Kind::Bool
        || ty.is_number()
        || ty.is_time()
        || (ty.is_label() && !ty.is_inexact_text())
}
