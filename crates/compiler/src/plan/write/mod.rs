//! Plans writes. Each is checked by its rule in the statement that makes it.

mod batch;
mod confine;
mod document;
mod fields;
mod inputs;
mod insert;
mod record;
mod split;

use postern_model::catalog::{Action, Catalog, Collection, Column, Ident, Type};
use postern_query::{Change, Object, Read, Row, Span, SqlOperator, Style, Target, Write};

pub use self::batch::BatchKey;
pub use self::document::{is_read_on_write, takes_document};
pub use self::inputs::{convert_inputs, unconverted_input};
pub use self::split::read_written;
use super::function_use::TargetRows;
use super::language::{ExprPlanner, Trust};
use super::planner::Planner;
use super::read::count;
use super::recorder::SealedRequest;
use super::row_ref::RowRef;
use super::tree::rows_of;
use super::value::{array_literal, is_storable_document};
use super::{
    Alias, AssertFailure, Bind, Cond, Error, FromClause, FromItem, Lock, Mutation, OnConflict,
    Plan, Quantifier, Request, Select, Shape, Statement, Term, Trailer,
};

/// One statement of a write.
#[derive(Debug)]
pub struct WriteStatement {
    pub plan: Plan,
    /// Whether the statement returns whole rows, which [`read_written`] then reads together with
    /// those of the other statements.
    pub defers_reading: bool,
}

/// Plans a write, as statements that must all take effect or none.
///
/// The statements of a long insert are planned as they are asked for, to bound its memory.
pub fn write<'a>(
    catalog: &'a Catalog,
    request: &'a Request,
    collection: &'a Collection,
    write: &'a Write,
) -> Box<dyn Iterator<Item = Result<WriteStatement, Error>> + Send + 'a> {
    let request = SealedRequest::new(request);
    let write_planner = WritePlanner { catalog, request, collection, write, is_split: false };
    let only = |plan: Result<Plan, Error>| {
        Box::new(std::iter::once(plan.map(|plan| WriteStatement { plan, defers_reading: false })))
    };
    if collection.is_read_only() {
        return only(Err(Error::ReadOnly(collection.name().to_owned())));
    }
    match &write.change {
        Change::Insert { rows, conflict } => {
            Box::new(write_planner.insert(rows, conflict.as_ref()))
        }
        Change::Update { target, row } => only(write_planner.update(target, row)),
        Change::Delete { target } => only(write_planner.delete(target)),
    }
}

/// Plans the statements of one write, each with a [`Planner`] of its own.
#[derive(Clone, Copy)]
struct WritePlanner<'a> {
    catalog: &'a Catalog,
    request: SealedRequest<'a>,
    collection: &'a Collection,
    write: &'a Write,
    /// Whether the write takes more than one statement.
    is_split: bool,
}

impl<'a> WritePlanner<'a> {
    fn planner(self) -> Planner<'a> {
        Planner::new(self.catalog, self.request, self.write.style, self.collection)
    }

    fn update(self, target: &'a Target, row: &'a Row) -> Result<Plan, Error> {
        let mut planner = self.planner();
        let filter = self.rows(&mut planner, target, Action::Update, Some(row.body()))?;
        let may_send = planner.may_send(RowRef::target(self.collection), row, &filter)?;
        let filter = Cond::all([filter, may_send]);
        let values = self.values(&planner, row)?.into_iter().map(|(column, text)| {
            (column.name.clone(), Some(Term::Bind(Bind { text, ty: column.ty.clone() })))
        });
        let mut set: Vec<(Ident, _)> = values.collect();
        for name in &row.defaults {
            set.push((self.writable(&planner, name)?.name.clone(), None));
        }
        if set.is_empty() {
            // An update that sets nothing is still checked by the rule, and still counts as a
            // write.
            let column = self.collection.columns.iter().find(|column| column.generated.is_none());
            let column =
                column.ok_or_else(|| Error::ReadOnly(self.collection.name().to_owned()))?;
            set.push((column.name.clone(), Some(RowRef::target(self.collection).term(column))));
        }
        self.finish(planner, Mutation::Update { table: self.collection.table.clone(), set, filter })
    }

    fn delete(self, target: &'a Target) -> Result<Plan, Error> {
        let mut planner = self.planner();
        let filter = self.rows(&mut planner, target, Action::Delete, None)?;
        self.finish(planner, Mutation::Delete { table: self.collection.table.clone(), filter })
    }

    /// The rows that the write may touch.
    fn rows(
        self,
        planner: &mut Planner<'a>,
        target: &'a Target,
        action: Action,
        body: Option<&'a Object>,
    ) -> Result<Cond, Error> {
        let row_ref = RowRef::target(self.collection);
        let rule = planner.unlocked_rule(row_ref, action, body)?;
        let [chosen, allowed] = match target {
            // Without the list rule, a filter and a count would be a way to read.
            Target::Filter(filter) => {
                let listable = planner.unlocked_rule(row_ref, Action::List, None)?;
                [ExprPlanner::new(planner, row_ref, Trust::Client).condition(filter)?, listable]
            }
            Target::Record { id, versions } => {
                let is_current = versions.as_ref().map_or(Cond::TRUE, |versions| {
                    let known =
                        Term::bind(array_literal(versions.iter().map(Some)), Type::TEXT.array());
                    Cond::Compare(
                        row_ref.version(Alias::TARGET),
                        SqlOperator::Eq,
                        Quantifier::Any,
                        known,
                    )
                });
                [row_ref.has_id(id), is_current]
            }
        };
        Ok(Cond::all([chosen, allowed, rule]))
    }

    /// Each value and document of `row`, in PostgreSQL's text form for its column.
    fn values(
        self,
        planner: &Planner<'a>,
        row: &Row,
    ) -> Result<Vec<(&'a Column, Option<String>)>, Error> {
        let values = row.values.iter().map(|(name, json)| {
            let column = self.writable(planner, name)?;
            Ok((column, planner.input(json, name, &column.ty)?))
        });
        let documents = row.documents.iter().map(|(name, document)| {
            let column = self.writable(planner, name)?;
            if !takes_document(self.collection, column) {
                return Err(Error::invalid(
                    "the collection has just changed: send the write again",
                ));
            }
            if !is_storable_document(document) {
                let text = document.as_str();
                return Err(Error::type_mismatch(text, name, &column.ty, Span::default()));
            }
            Ok((column, Some(document.as_str().to_owned())))
        });
        values.chain(documents).collect()
    }

    /// The column that `name` writes. Hidden fields are allowed here, because the engine's write
    /// path fills some in, and checks the caller's own use of them.
    fn writable(self, planner: &Planner<'a>, name: &str) -> Result<&'a Column, Error> {
        match self.collection.column(name) {
            Some(column) if column.generated.is_some() => Err(Error::Generated(name.to_owned())),
            Some(column) => Ok(column),
            None => Err(planner.unknown_column(self.collection, name)),
        }
    }

    /// Makes an upsert fail if it conflicts with a row that the caller may not update, or that the
    /// view hides.
    fn assert_mergeable(
        self,
        planner: &mut Planner<'a>,
        mutation: &mut Mutation,
    ) -> Result<(), Error> {
        let Mutation::Insert(insert) = mutation else { return Ok(()) };
        let Some(OnConflict { columns, set, merge: Some(merge), .. }) = &mut insert.conflict else {
            return Ok(());
        };
        let mut is_shown = Cond::TRUE;
        if self.collection.is_view {
            // PostgreSQL looks for the conflict in the view's base table. The lock makes the view's
            // filter see the row as it is now, and not as it was when the statement began.
            let shown = self.with_key_of(planner, RowRef::target(self.collection), columns)?;
            is_shown = Cond::exists(FromClause { lock: Some(Lock::Update), ..shown });
        }
        // The view is checked first, so that field rules reveal nothing about a hidden row.
        let allowed = std::mem::replace(merge, Cond::TRUE);
        let parts = [is_shown, allowed].map(|part| part.asserted(|| AssertFailure::Merge));
        *merge = Cond::all(parts);
        if set.is_empty() && *merge != Cond::TRUE {
            // With nothing to set the statement would be `DO NOTHING`, and would skip the check.
            set.extend(columns.first().cloned());
        }
        Ok(())
    }

    /// For an upsert that merges, the condition that a written row is new. This works because the
    /// rest of the statement still sees the table as it was before the write.
    fn is_added(
        self,
        planner: &mut Planner<'a>,
        mutation: &Mutation,
    ) -> Result<Option<Cond>, Error> {
        let Mutation::Insert(insert) = mutation else { return Ok(None) };
        let Some(conflict) = insert.conflict.as_ref().filter(|it| it.merge.is_some()) else {
            return Ok(None);
        };
        let stored =
            self.with_key_of(planner, RowRef::target(self.collection), &conflict.columns)?;
        Ok(Some(Cond::exists(stored).negated()))
    }

    /// The stored row that agrees with `row` on the unique columns `key`.
    fn with_key_of(
        self,
        planner: &mut Planner<'a>,
        row: RowRef<'_>,
        key: &[Ident],
    ) -> Result<FromClause, Error> {
        let alias = planner.alias()?;
        let pairs =
            std::iter::zip(RowRef::stored(self.collection, alias).terms(key), row.terms(key));
        Ok(rows_of(
            self.collection,
            alias,
            Cond::all(pairs.map(|(old, new)| Cond::equal(old, new))),
        ))
    }

    fn finish(self, mut planner: Planner<'a>, mut mutation: Mutation) -> Result<Plan, Error> {
        self.confine(&mut mutation)?;
        self.assert_mergeable(&mut planner, &mut mutation)?;
        let Collection { table, reaches, .. } = self.collection;
        let may_have_triggers = !self.collection.is_managed() && !reaches.is_empty();
        if may_have_triggers {
            planner.calls_into(&table.schema);
        }
        self.returning(planner, mutation)
    }

    /// Adds the count of the written rows, and the reading of them.
    fn returning(self, mut planner: Planner<'a>, mutation: Mutation) -> Result<Plan, Error> {
        let written = |filter| FromClause::one(FromItem::Written, Alias::TARGET, filter);
        let produced =
            self.is_added(&mut planner, &mutation)?.map(|is_added| count(written(is_added)));
        let total = count(written(self.assert_confined(&mut planner, &mutation)?));
        let total = Some(self.of_one_record(total, &mutation));
        let writes_one_row = self.writes_one_row(&mutation);
        let mutation = Some(mutation);
        let Some(read) = &self.write.returning else {
            let statement = Statement { mutation, total, produced, rows: None };
            return Ok(planner.finish(statement, Shape::default(), Trailer::None));
        };
        let (rows, shape, trailer) = if self.defers_reading()? {
            split::whole_rows()
        } else {
            self.read(&mut planner, FromItem::Written, read)?
        };
        let is_of_one_record = writes_one_row && rows.from.joins.len() == 1;
        let statement = Statement { mutation, total, produced, rows: Some(rows) };
        Ok(Plan { is_of_one_record, ..planner.finish(statement, shape, trailer) })
    }

    /// An attached table never counts, since it may lack a key, or have a rule that writes more rows.
    fn writes_one_row(self, mutation: &Mutation) -> bool {
        self.collection.is_managed()
            && match (&self.write.change, mutation) {
                (Change::Update { target, .. } | Change::Delete { target }, _) => {
                    matches!(target, Target::Record { .. })
                }
                (Change::Insert { .. }, Mutation::Insert(insert)) => insert.rows.len() == 1,
                (Change::Insert { .. }, _) => false,
            }
    }

    /// What the caller gets of the written rows, which are in `source`.
    fn read(
        self,
        planner: &mut Planner<'a>,
        source: FromItem,
        read: &'a Read,
    ) -> Result<(Select, Shape, Trailer), Error> {
        let row_ref = RowRef::target(self.collection);
        planner.target_rows = TargetRows::Written;
        let (readable, version) = match self.write.style {
            Style::Table | Style::Postgrest => (planner.rule(row_ref, Action::List, None)?, None),
            Style::PocketBase | Style::Records => {
                (Cond::TRUE, Some(row_ref.version(Alias::TARGET)))
            }
        };
        let level =
            planner.level(row_ref, FromClause::one(source, Alias::TARGET, readable), read)?;
        planner.page(level, version)
    }
}
