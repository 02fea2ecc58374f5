//! The rows that an embed stands for: those that a foreign key leads to, or that a function returns.

use postern_model::catalog::{Action, Collection, Relation, Returns, Rule};
use postern_query::{Embed, Is, Item, Link};

use super::Level;
use super::link::JoinPath;
use crate::plan::computed::RowFunction;
use crate::plan::planner::Planner;
use crate::plan::row_ref::RowRef;
use crate::plan::tree::{confined, rows_of};
use crate::plan::{Cond, Error, FromClause, FromItem, Term};

/// The related rows that the caller may list.
pub(super) struct Related<'a> {
    pub row_ref: RowRef<'a>,
    pub rows: FromClause,
    pub cardinality: Cardinality,
    /// Whether the rows come from a function, in an order of its own.
    pub is_ordered: bool,
}

/// How many related rows a parent has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cardinality {
    One,
    /// One according to a foreign key, but the rows are a view's, which may repeat that key.
    OneInView,
    Many,
}

impl<'a> Planner<'a> {
    /// A computed relationship takes the place of a foreign key of the same name, but only once
    /// its function is opened: creating a function must not break an embed.
    pub(super) fn related(
        &mut self,
        parent: RowRef<'a>,
        link: &Link,
    ) -> Result<Related<'a>, Error> {
        let computed = self.computed_relationship(parent.collection, &link.name);
        let by_key = || self.join_path(parent.collection, link);
        let Some((function, target)) = computed else {
            let join_path = by_key()?;
            return self.related_by_key(parent, join_path);
        };
        if function.routine.rule == Rule::Locked {
            match by_key() {
                Err(Error::NoLink { .. }) => {}
                found => return self.related_by_key(parent, found?),
            }
        }
        self.related_by_function(parent, function, target)
    }

    /// As in PostgREST, an embed that leads nowhere is reported before an unknown field.
    pub(super) fn or_no_link(&self, level: &Level<'a>, error: Error) -> Error {
        if !matches!(error, Error::UnknownField { .. }) {
            return error;
        }
        let from = level.row_ref.collection;
        let mut errors = level.read.select.iter().filter_map(|item| match item {
            Item::Embed(Embed { link, .. })
                if self.computed_relationship(from, &link.name).is_none() =>
            {
                self.join_path(from, link).err()
            }
            _ => None,
        });
        errors.find(|it| matches!(it, Error::NoLink { .. })).unwrap_or(error)
    }

    /// The function `name`, if it takes a row of `from` and returns rows of a served table.
    fn computed_relationship(
        &self,
        from: &Collection,
        name: &str,
    ) -> Option<(RowFunction<'a>, &'a Collection)> {
        let function = self.row_function(from, name)?;
        let Returns::Row(_, Some(target)) = &function.overload.returns else { return None };
        Some((function, self.catalog.get(target)?))
    }

    fn related_by_function(
        &mut self,
        parent: RowRef<'a>,
        function: RowFunction<'a>,
        target: &'a Collection,
    ) -> Result<Related<'a>, Error> {
        let argument = self.row_argument(parent, function)?.guarded(self.is_listed(parent)?);
        let alias = self.alias_for(target)?;
        let row_ref = RowRef::stored(target, alias);
        let RowFunction { routine, overload } = function;
        let mut filter = self.unlocked_rule(row_ref, Action::List, None)?;
        if !overload.is_set {
            // In `FROM`, a result of NULL is a row of NULLs.
            let is_row = Cond::NotTrue(Cond::Is(Term::Row(alias), Is::Null).into());
            filter = Cond::all([is_row, filter]);
        }
        let is_single = overload.declared_rows <= 1;
        let source = FromItem::Function { name: routine.name.clone(), argument, is_single };
        Ok(Related {
            row_ref,
            rows: FromClause::one(source, alias, confined(target, alias, filter)),
            cardinality: if is_single { Cardinality::One } else { Cardinality::Many },
            is_ordered: true,
        })
    }

    fn related_by_key(
        &mut self,
        parent: RowRef<'a>,
        join_path: JoinPath<'a>,
    ) -> Result<Related<'a>, Error> {
        let target = self.target_of(join_path.last())?;
        let alias = self.alias_for(target)?;
        let row_ref = RowRef::stored(target, alias);
        let link = match join_path.onward {
            None => self.linked(parent, join_path.first, row_ref)?,
            Some(onward) => self.through(parent, join_path.first, onward, row_ref)?,
        };
        let filter = Cond::all([link, self.unlocked_rule(row_ref, Action::List, None)?]);
        let cardinality = if join_path.is_many() {
            Cardinality::Many
        } else if target.is_view || self.catalog.inherited(target).is_some_and(|it| it.is_view) {
            Cardinality::OneInView
        } else {
            Cardinality::One
        };
        Ok(Related {
            row_ref,
            rows: rows_of(target, alias, filter),
            cardinality,
            is_ordered: false,
        })
    }

    /// The condition that a row of the join table, which the caller may list, links the two rows.
    fn through(
        &mut self,
        parent: RowRef<'a>,
        first: &Relation,
        onward: &Relation,
        child: RowRef<'a>,
    ) -> Result<Cond, Error> {
        let junction = self.target_of(first)?;
        let alias = self.alias_for(junction)?;
        let row = RowRef::stored(junction, alias);
        let listable = self.unlocked_rule(row, Action::List, None)?;
        let filter = Cond::all([
            self.linked(parent, first, row)?,
            self.linked(row, onward, child)?,
            listable,
        ]);
        Ok(Cond::exists(rows_of(junction, alias, filter)))
    }
}
