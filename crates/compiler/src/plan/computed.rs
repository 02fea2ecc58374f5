//! Computed fields and relationships: functions that take a row of a table.
//!
//! Such a function could reveal anything that it is given. So it is under its own rule, as when it
//! is called by name; it gets NULL for each field that the caller may not read; and a filter runs it
//! only on rows that the caller may list.

use postern_model::catalog::{
    Action, Collection, Column, Kind, Overload, Returns, Routine, Rule, Type,
};
use postern_query::Style;

use super::function_use::{FunctionUse, TargetRows};
use super::planner::Planner;
use super::row_ref::{RowKind, RowRef};
use super::tree::confined;
use super::{Alias, AssertFailure, Cond, Error, Privilege, Term};

/// About what one column of a row that is passed column by column adds to a plan.
const COLUMN_BYTES: usize = 96;

/// A function whose argument is a row.
#[derive(Clone, Copy)]
pub(super) struct RowFunction<'a> {
    pub routine: &'a Routine,
    pub overload: &'a Overload,
}

/// What a client's name for a field stands for.
#[derive(Clone, Copy)]
pub(super) enum FieldSource<'a> {
    Column(&'a Column),
    Computed(RowFunction<'a>),
}

impl RowFunction<'_> {
    /// Whether the function gives one value. A table's row is no value, since it must be read
    /// under that table's rules.
    fn is_field(self) -> bool {
        !self.overload.is_set
            && matches!(self.overload.returns, Returns::Value | Returns::Row(_, None))
    }
}

impl<'a> Planner<'a> {
    /// The function `name` of the collection's schema, if it takes a row of the collection.
    pub(super) fn row_function(
        &self,
        collection: &Collection,
        name: &str,
    ) -> Option<RowFunction<'a>> {
        if self.style != Style::Postgrest {
            return None;
        }
        let routine = self.catalog.routine(&collection.db, name)?;
        // The result of a function is a collection too, but is of no table's type.
        let table = &self.catalog.get(&collection.id)?.table;
        let overload = routine.functions().find(|it| it.takes_row_of(table))?;
        Some(RowFunction { routine, overload })
    }

    /// The column `name`, or else the computed field of that name.
    pub(super) fn field_source(
        &self,
        collection: &'a Collection,
        name: &str,
    ) -> Result<FieldSource<'a>, Error> {
        let computed = || self.row_function(collection, name).filter(|it| it.is_field());
        self.find_column(collection, name)
            .map(FieldSource::Column)
            .or_else(|| computed().map(FieldSource::Computed))
            .ok_or_else(|| self.unknown_column(collection, name))
    }

    /// The value of a computed field.
    pub(super) fn computed(
        &mut self,
        row_ref: RowRef<'a>,
        function: RowFunction<'a>,
    ) -> Result<Term, Error> {
        Ok(self.row_argument(row_ref, function)?.passed_to(&function.routine.name))
    }

    /// Checks that the caller may use `function`, and returns the row as its argument.
    pub(super) fn row_argument(
        &mut self,
        row_ref: RowRef<'a>,
        function: RowFunction<'a>,
    ) -> Result<Term, Error> {
        let Collection { table, columns, .. } = row_ref.collection;
        self.admit_function(row_ref, function.routine)?;
        self.use_functions(row_ref.collection).is_volatile |= function.overload.is_volatile;
        // The function may find its tables through the `search_path`, which a statement has once.
        if matches!(&self.environment, Ok(Some(it)) if it.schema != table.schema) {
            let name = function.routine.name();
            return Err(Error::invalid(format!(
                "\"{name}\" is computed by a function of another schema than the request's"
            )));
        }
        let is_readable = columns.iter().all(|it| self.access(it).is_granted());
        let row = match row_ref.kind {
            // An index on a computed field serves only a call with the whole row.
            RowKind::Stored(alias) if is_readable && self.rows_of(alias) == TargetRows::Stored => {
                Term::Row(alias)
            }
            _ => {
                self.grow(COLUMN_BYTES * columns.len())?;
                let fields = columns.iter().map(|column| self.masked(row_ref, column));
                Term::Record(fields.collect::<Result<_, _>>()?)
            }
        };
        Ok(row.cast(Type::named(&table.schema, &table.name, Kind::Other)))
    }

    /// The condition that the row is one of the space's that the caller may list. PostgreSQL tests
    /// the conditions of a filter in any order, and an error for a hidden row could quote that row.
    pub(super) fn is_listed(&mut self, row_ref: RowRef<'a>) -> Result<Cond, Error> {
        let RowKind::Stored(alias) = row_ref.kind else { return Ok(Cond::FALSE) };
        let rule = match self.rows_of(alias) {
            TargetRows::Returned => Cond::TRUE,
            TargetRows::Stored | TargetRows::Written => self.rule(row_ref, Action::List, None)?,
        };
        Ok(confined(row_ref.collection, alias, rule))
    }

    /// Notes that the statement calls a function for the sake of `collection`.
    pub(super) fn use_functions(&mut self, collection: &Collection) -> &mut FunctionUse {
        let requested = self.collections.first().and_then(|id| self.catalog.get(id));
        self.calls_into(&requested.map_or(collection, AsRef::as_ref).table.schema);
        self.function_use.get_or_insert_default()
    }

    /// Makes a read that calls such functions run in a read-only transaction.
    pub(super) fn forbid_writes(&mut self) {
        if let (Some(_), Ok(Some(environment))) = (self.function_use, &mut self.environment) {
            environment.is_read_only = true;
        }
    }

    fn rows_of(&self, alias: Alias) -> TargetRows {
        if alias == Alias::TARGET { self.target_rows } else { TargetRows::Stored }
    }

    /// Applies the function's rule. If the rule needs SQL, the statement checks it before it reads
    /// any row. A rule that judges arguments cannot judge a stored row, and so refuses.
    pub(super) fn admit_function(
        &mut self,
        row_ref: RowRef<'a>,
        routine: &'a Routine,
    ) -> Result<(), Error> {
        let (caller, function) = (self.caller(), routine.name().to_owned());
        let allowed = match routine.rule {
            Rule::Locked => Ok(Cond::Const(caller.privilege >= Privilege::Operator)),
            _ if caller.is_superuser() => Ok(Cond::TRUE),
            _ if routine.judged_arguments().next().is_some() => Ok(Cond::FALSE),
            _ => self.plan_rule(row_ref, &routine.rule, None),
        };
        match allowed {
            Ok(Cond::Const(true)) => Ok(()),
            Ok(Cond::Const(false)) => Err(Error::Uncallable { function, cause: None }),
            Ok(cond) => {
                let asserted = cond.asserted(|| AssertFailure::Uncallable(function));
                self.probes.push(Term::Truth(asserted.into()));
                Ok(())
            }
            Err(error @ Error::TooComplex { .. }) => Err(error),
            Err(cause) => Err(Error::Uncallable { function, cause: Some(cause.into()) }),
        }
    }
}
