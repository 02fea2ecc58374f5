//! Plans inserts and upserts.
//!
//! The create rule is planned for each row. It mostly folds away, or comes out the same for all,
//! so neighbouring rows that name the same columns share one statement.

use std::iter;

use postern_model::catalog::{Action, Column, Ident};
use postern_query::{Conflict, Resolution, Row, RowList};

use super::{WritePlanner, WriteStatement};
use crate::plan::row_ref::{RowKind, RowRef};
use crate::plan::{
    Alias, Bind, Cond, Error, FromClause, FromItem, Insert, Lock, Mutation, OnConflict, Order,
    Plan, Select, Term,
};

/// The most rows in one request.
const MAX_ROWS: usize = 100_000;

/// The most rows in one statement.
const STATEMENT_ROWS: usize = 10_000;

/// The most distinct conditions in one statement.
const STATEMENT_GUARDS: usize = 50;

/// What the rules ask of one row.
struct RowChecks {
    guard: Cond,
    merge: Option<Merge>,
}

/// What an upsert does to the stored row that it meets.
#[derive(PartialEq)]
struct Merge {
    /// The condition on the stored row.
    allowed: Cond,
    /// The inserted columns that it leaves alone.
    kept: Vec<String>,
    /// The columns that it puts back to their default.
    reset: Vec<String>,
    /// What it writes besides the inserted values.
    values: Vec<(Ident, Term)>,
}

impl Merge {
    fn unconditional() -> Self {
        Self { allowed: Cond::TRUE, kept: Vec::new(), reset: Vec::new(), values: Vec::new() }
    }
}

impl<'a> WritePlanner<'a> {
    pub(super) fn insert(
        self,
        rows: &'a RowList,
        conflict: Option<&'a Conflict>,
    ) -> impl Iterator<Item = Result<WriteStatement, Error>> {
        let (mut next, mut write_planner) = (Some(0), self);
        iter::from_fn(move || {
            let start = next.take()?;
            Some(write_planner.next_statement(rows, start, conflict).map(|(step, end)| {
                write_planner.is_split = true;
                next = (end < rows.len()).then_some(end);
                step
            }))
        })
    }

    /// The statement for the rows from `start` on, and the index of the first that it leaves.
    fn next_statement(
        self,
        rows: &'a RowList,
        start: usize,
        conflict: Option<&'a Conflict>,
    ) -> Result<(WriteStatement, usize), Error> {
        if rows.len() > MAX_ROWS {
            return Err(Error::TooComplex { what: "rows", limit: MAX_ROWS });
        }
        let merges = conflict.is_some_and(|it| it.resolution == Resolution::Merge);
        let planner = self.planner();
        if !merges || planner.admit(self.collection, Action::Update).is_err() {
            planner.admit(self.collection, Action::Create)?;
        }
        let key = conflict.map(|conflict| self.conflict_key(conflict)).transpose()?;
        let (mut texts, mut guards) = (Vec::new(), Vec::new());
        let (mut columns, mut merge) = (Vec::new(), merges.then(Merge::unconditional));
        for row in rows.iter_from(start).take(STATEMENT_ROWS) {
            let row = row?;
            let checks = self.checks(&row, key.as_deref().filter(|_| merges))?;
            let mut values = self.values(&planner, &row)?;
            values.sort_by_key(|(column, _)| &column.name);
            let names = values.iter().map(|(column, _)| *column);
            if texts.is_empty() {
                (columns, merge) = (names.collect::<Vec<&Column>>(), checks.merge);
            } else if guards.len() == STATEMENT_GUARDS
                || checks.merge != merge
                || !names.map(|it| &it.name).eq(columns.iter().map(|it| &it.name))
            {
                break;
            }
            if !guards.contains(&checks.guard) {
                guards.push(checks.guard);
            }
            texts.push(values.into_iter().map(|(_, text)| text).collect());
        }
        let (end, has_many) = (start + texts.len(), texts.len() > 1);
        let write_planner = Self { is_split: self.is_split || end < rows.len(), ..self };
        let insert = Insert {
            table: self.collection.table.clone(),
            conflict: key.map(|key| self.on_conflict(key, &columns, merge)),
            columns: columns.iter().map(|it| (it.name.clone(), it.ty.clone())).collect(),
            rows: texts,
            guard: Cond::all(guards),
            is_pooled: self.collection.is_pooled(),
        };
        let answer = (insert.guard == Cond::FALSE).then_some(false);
        let mut plan =
            Plan { answer, ..write_planner.finish(planner, Mutation::Insert(insert.into()))? };
        let defers_reading = write_planner.defers_reading()?;
        if has_many && !defers_reading && self.write.style.is_table() {
            let is_unordered = self.write.returning.as_ref().is_some_and(|it| it.order.is_empty());
            plan.statement.rows.iter_mut().filter(|_| is_unordered).for_each(keep_order_of_body);
        }
        Ok((WriteStatement { plan, defers_reading }, end))
    }

    /// The `ON CONFLICT` clause of an insert of the columns `inserted`.
    fn on_conflict(
        self,
        key: Vec<Ident>,
        inserted: &[&Column],
        merge: Option<Merge>,
    ) -> OnConflict {
        let Some(Merge { allowed, kept, reset, values }) = merge else {
            return OnConflict { columns: key, set: Vec::new(), values: Vec::new(), merge: None };
        };
        // A row keeps its primary key, whose default would be a new one.
        let reset = reset.iter().filter_map(|name| self.collection.column(name));
        let reset =
            reset.filter(|it| it.generated.is_none() && !self.collection.key.contains(&it.name));
        let taken = inserted.iter().copied().chain(reset).map(|column| &column.name);
        let taken = taken.filter(|name| !kept.iter().any(|kept| **name == **kept));
        let set = taken.chain(values.iter().map(|(name, _)| name)).cloned().collect();
        OnConflict { columns: key, set, values, merge: Some(allowed) }
    }

    /// Plans the rules for one row. `key` is given if the insert merges with an existing row.
    fn checks(self, row: &'a Row, key: Option<&[Ident]>) -> Result<RowChecks, Error> {
        let planner = &mut self.planner();
        let (collection, body) = (self.collection, Some(row.body()));
        let new = RowRef { collection, kind: RowKind::New(&row.values, planner.request.now()) };
        let may_create = planner.rule(new, Action::Create, body)?;
        let Some(key) = key else {
            let may_send = planner.may_send(new, row, &may_create)?;
            return Ok(RowChecks { guard: Cond::all([may_create, may_send]), merge: None });
        };
        if let Some((name, _)) = row.documents.iter().find(|it| key.iter().any(|key| *key == *it.0))
        {
            return Err(Error::invalid(format!("\"{name}\" is too large for an upsert to go by")));
        }
        let stored = RowRef::target(collection);
        let merged_body = row.on_merge.as_deref().map(|(_, body)| body).or(body);
        let may_update = planner.rule(stored, Action::Update, merged_body)?;
        let merge = Merge {
            allowed: Cond::all([planner.may_send(stored, row, &may_update)?, may_update]),
            kept: row.initial.clone(),
            reset: row.defaults.clone(),
            values: self.on_merge(row)?,
        };
        let same_key = self.with_key_of(planner, new, key)?;
        // The existing row is locked, or it could be deleted and this row be inserted without
        // passing the create rule.
        let is_there = Cond::exists(FromClause { lock: Some(Lock::Key), ..same_key });
        let creates = Cond::all([may_create.clone(), is_there.clone().failing()]);
        let guard =
            Cond::all([Cond::any([may_create, is_there]), planner.may_send(new, row, &creates)?]);
        Ok(RowChecks { guard, merge: Some(merge) })
    }

    /// What a merge writes besides the values of the row.
    fn on_merge(self, row: &Row) -> Result<Vec<(Ident, Term)>, Error> {
        let Some((values, _)) = row.on_merge.as_deref() else { return Ok(Vec::new()) };
        let values = self.values(&self.planner(), &values.clone().into())?.into_iter();
        let bound = |(column, text): (&Column, _)| {
            (column.name.clone(), Term::Bind(Bind { text, ty: column.ty.clone() }))
        };
        Ok(values.map(bound).collect())
    }

    fn conflict_key(self, conflict: &Conflict) -> Result<Vec<Ident>, Error> {
        if conflict.columns.is_empty() && self.collection.key.is_empty() {
            return Err(Error::invalid(
                "an upsert needs a primary key, or the unique columns to go by",
            ));
        }
        if conflict.columns.is_empty() {
            return Ok(self.collection.key.clone());
        }
        let planner = self.planner();
        let column = |name: &String| {
            let column = planner.column(self.collection, name)?;
            if planner.access(column).is_granted() {
                return Ok(column.name.clone());
            }
            Err(Error::invalid(format!("an upsert cannot go by \"{name}\", which has a readRule")))
        };
        conflict.columns.iter().map(column).collect()
    }
}

/// Returns the written rows in the order in which they were sent, so that a client can match them
/// to its own. A join for an embed or a rule could otherwise change that order.
fn keep_order_of_body(rows: &mut Select) {
    if !rows.merges_or_cuts_rows()
        && let Some(written) = rows.from.joins.first_mut()
    {
        written.source = FromItem::Numbered;
        let term = Term::Position(Alias::TARGET);
        rows.order = vec![Order { term, descending: false, nulls: None }];
    }
}
