//! Turns the [access policy](postern_model::catalog::FieldPolicy) of a field into conditions on a
//! row, for the present caller.

use postern_model::catalog::{Access, Action, Collection, Column, Direction, Ident, Relation};
use postern_query::{Is, Style};

use super::planner::Planner;
use super::row_ref::RowRef;
use super::{Cond, Environment, Error, Term};

impl<'a> Planner<'a> {
    pub(super) fn access(&self, column: &Column) -> Access {
        // A record has every field by default, and could never be read if one of them is denied. A
        // row of a table is left to PostgreSQL, which refuses it as PostgREST's clients expect.
        if matches!(self.style, Style::PocketBase | Style::Records) && self.is_denied(column) {
            return Access::Absent;
        }
        self.request.caller().access_to(column)
    }

    /// Whether the caller's role may select other columns of the table, but not this one.
    pub(super) fn is_denied(&self, column: &Column) -> bool {
        let Ok(Some(Environment { role: Some(role), .. })) = &self.environment else {
            return false;
        };
        column.denied_to.contains(&role.name)
    }

    /// Whether the caller may name the column.
    pub(super) fn may_see(&self, column: &Column) -> bool {
        self.access(column).exists()
    }

    /// Whether the caller may see the columns that hold the relation's foreign key.
    pub(super) fn may_follow(&self, from: &Collection, relation: &Relation) -> bool {
        let (holder, names) = match relation.direction {
            Direction::Forward => (Some(from), &relation.columns),
            Direction::Back => (self.target_of(relation).ok(), &relation.target_columns),
        };
        let column = |name: &str| holder.and_then(|holder| holder.column(name));
        names.iter().all(|name| column(name.as_str()).is_some_and(|column| self.may_see(column)))
    }

    /// The column as a client may filter and sort by it: NULL in rows where the caller may not read
    /// it.
    pub(super) fn masked(
        &mut self,
        row_ref: RowRef<'a>,
        column: &'a Column,
    ) -> Result<Term, Error> {
        let readable = self.is_readable(row_ref, column)?;
        Ok(row_ref.term(column).guarded(Cond::all([self.is_published(row_ref, column), readable])))
    }

    /// The condition that a reply shows the column. A private value, such as an email, is also
    /// shown to the record's own user, and to whoever passes the manage rule.
    pub(super) fn is_shown(
        &mut self,
        row_ref: RowRef<'a>,
        column: &'a Column,
    ) -> Result<Cond, Error> {
        let (published, readable) =
            (self.is_published(row_ref, column), self.is_readable(row_ref, column)?);
        if published == Cond::TRUE {
            return Ok(readable);
        }
        let manages = self.rule(row_ref, Action::Manage, None)?;
        Ok(Cond::all([readable, Cond::any([published, self.is_own(row_ref), manages])]))
    }

    /// The condition that the row is the caller's own record.
    pub(super) fn is_own(&self, row_ref: RowRef<'_>) -> Cond {
        let caller = self.caller_toward(row_ref.collection);
        let is_here = caller.collection.as_ref() == Some(&row_ref.collection.id);
        caller.id.as_ref().filter(|_| is_here).map_or(Cond::FALSE, |id| row_ref.has_id(id))
    }

    /// The condition that the caller may read these key columns. Following a relation would
    /// otherwise reveal their values.
    pub(super) fn are_readable(
        &mut self,
        row_ref: RowRef<'a>,
        names: &[Ident],
    ) -> Result<Cond, Error> {
        let columns = names.iter().filter_map(|name| row_ref.collection.column(name.as_str()));
        let each = columns.map(|column| self.is_readable(row_ref, column));
        each.collect::<Result<Vec<_>, _>>().map(Cond::all)
    }

    /// The condition that `related` is linked to `row_ref`, and that the caller may read the keys
    /// that link them.
    pub(super) fn linked(
        &mut self,
        row_ref: RowRef<'a>,
        relation: &Relation,
        related: RowRef<'a>,
    ) -> Result<Cond, Error> {
        let own = self.are_readable(row_ref, &relation.columns)?;
        let other = self.are_readable(related, &relation.target_columns)?;
        Ok(Cond::all([row_ref.is_linked(relation, related), own, other]))
    }

    /// The condition that the field's policy puts on the row, apart from its visibility flag.
    fn is_readable(&mut self, row_ref: RowRef<'a>, column: &'a Column) -> Result<Cond, Error> {
        match self.access(column) {
            Access::Absent | Access::Denied => Ok(Cond::FALSE),
            Access::Conditional { rule: true, .. } => {
                self.field_rule(row_ref, column, &column.rules.read, None)
            }
            Access::Conditional { .. } | Access::Unnamed | Access::Granted => Ok(Cond::TRUE),
        }
    }

    fn is_published(&self, row_ref: RowRef<'a>, column: &Column) -> Cond {
        let Some(flag) = self.access(column).flag() else { return Cond::TRUE };
        let flag = row_ref.collection.column(flag);
        flag.map_or(Cond::FALSE, |flag| Cond::Is(row_ref.term(flag), Is::True))
    }
}
