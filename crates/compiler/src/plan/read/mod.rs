//! Plans reads: a page of rows with its embeds, or just whether a rule holds.

mod cast;
mod embed;
mod link;
mod near;
mod order;
mod output;
mod related;
mod rendering;
mod ties;
mod visibility;

use postern_model::catalog::{Action, Catalog, Collection, Column, Reader, Rule, Type};
use postern_query::{Object, Query, Read, Rows, Style};

use self::output::Output;
pub use self::visibility::{EventVisibility, visibility};
use super::language::{ExprPlanner, Trust};
use super::planner::Planner;
use super::recorder::SealedRequest;
use super::row_ref::{RowKind, RowRef};
use super::tree::rows_of;
use super::{
    Alias, Builtin, Cond, Error, FromClause, Lock, Plan, Request, Select, Shape, Statement, Term,
    Trailer,
};

/// The most fields that PostgreSQL allows in a record.
const MAX_OUTPUTS: usize = 1664;

/// The row that a rule is checked against.
#[derive(Debug, Clone, Copy)]
pub enum CheckedRow<'a> {
    /// A row that is not in the table: one about to be written, or a snapshot of an earlier state.
    New(&'a postern_query::Row),
    Stored {
        id: &'a str,
        body: Option<&'a Object>,
    },
}

/// Plans a read under the list rule or the view rule.
pub fn read(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    query: &Query,
) -> Result<Plan, Error> {
    let request = SealedRequest::new(request);
    let mut planner = Planner::new(catalog, request, query.style, collection);
    let row_ref = RowRef::target(collection);
    let (allowed, version) = match &query.rows {
        Rows::List | Rows::Nearest(_) => {
            (planner.unlocked_rule(row_ref, Action::List, None)?, None)
        }
        Rows::Own => (planner.is_own(row_ref), None),
        Rows::Written(id) => (row_ref.has_id(id), None),
        Rows::Record(id) => {
            let allowed = Cond::all([
                row_ref.has_id(id),
                planner.unlocked_rule(row_ref, Action::View, None)?,
            ]);
            (allowed, Some(row_ref.version(Alias::TARGET)))
        }
    };
    let level = planner.level(row_ref, rows_of(collection, Alias::TARGET, allowed), &query.read)?;
    let total = query.count.then(|| level.total());
    let (rows, shape, trailer) = match &query.rows {
        Rows::Nearest(near) => planner.nearest(level, near)?,
        _ => planner.page(level, version)?,
    };
    planner.forbid_writes();
    Ok(planner.finish(
        Statement { total, rows: Some(rows), ..Statement::default() },
        shape,
        trailer,
    ))
}

/// Plans the rows that a list would count, for PostgreSQL to estimate their number. Returns `None`
/// if a rule hides some rows or a field of some rows, or if the table is shared with other tenants,
/// because the estimate comes from statistics of all rows.
pub fn estimate(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    query: &Query,
) -> Result<Option<Plan>, Error> {
    let request = SealedRequest::new(request);
    let mut planner = Planner::new(catalog, request, query.style, collection);
    let row_ref = RowRef::target(collection);
    let rows =
        rows_of(collection, Alias::TARGET, planner.unlocked_rule(row_ref, Action::List, None)?);
    let rows = Some(Select::new(
        Term::Record(Vec::new()),
        planner.level(row_ref, rows, &query.read)?.from,
    ));
    let shows_all = |it: &Collection| {
        !it.is_shared() && (planner.caller_toward(it).is_superuser() || is_same_for_all(it))
    };
    // An estimate runs neither the rule of a function nor the settings that a function needs.
    let is_open = planner.function_use.is_none()
        && planner.collections.iter().all(|id| catalog.get(id).is_some_and(|it| shows_all(it)));
    let statement = Statement { rows, ..Statement::default() };
    Ok(is_open.then(|| planner.finish(statement, Shape::default(), Trailer::None)))
}

/// Whether anyone may list every row, with the same fields of each.
fn is_same_for_all(collection: &Collection) -> bool {
    let varies = |column: &Column| column.access(Reader::Client).is_conditional();
    *collection.rules.get(Action::List) == Rule::Public && !collection.columns.iter().any(varies)
}

/// Plans a check of a row against a rule. The total is 1 if the row passes, and 0 otherwise.
pub fn permits(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    action: Action,
    checked_row: CheckedRow<'_>,
) -> Result<Plan, Error> {
    let request = SealedRequest::new(request);
    let planner = Planner::new(catalog, request, Style::Table, collection);
    check_row(planner, collection, checked_row, |planner, row_ref, body| {
        planner.rule(row_ref, action, body)
    })
}

/// As [`permits`], for whether a reply would show one field.
pub fn may_read(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    column: &Column,
    checked_row: CheckedRow<'_>,
) -> Result<Plan, Error> {
    let request = SealedRequest::new(request);
    let planner = Planner::new(catalog, request, Style::Table, collection);
    check_row(planner, collection, checked_row, |planner, row_ref, _| {
        planner.is_shown(row_ref, column)
    })
}

fn check_row<'a>(
    mut planner: Planner<'a>,
    collection: &'a Collection,
    checked_row: CheckedRow<'a>,
    rule: impl FnOnce(&mut Planner<'a>, RowRef<'a>, Option<&'a Object>) -> Result<Cond, Error>,
) -> Result<Plan, Error> {
    let cond = match checked_row {
        CheckedRow::New(row) => {
            let row_ref =
                RowRef { collection, kind: RowKind::New(&row.values, planner.request.now()) };
            rule(&mut planner, row_ref, Some(row.body()))?
        }
        CheckedRow::Stored { id, body } => {
            let row_ref = RowRef::target(collection);
            let filter = Cond::all([row_ref.has_id(id), rule(&mut planner, row_ref, body)?]);
            Cond::exists(rows_of(collection, Alias::TARGET, filter))
        }
    };
    Ok(boolean_plan(planner, cond))
}

/// Plans locking a record until the transaction ends. The total is 1 if it exists, and else 0.
pub fn lock(catalog: &Catalog, request: &Request, collection: &Collection, id: &str) -> Plan {
    let request = SealedRequest::new(request);
    let record = rows_of(collection, Alias::TARGET, RowRef::target(collection).has_id(id));
    let cond = Cond::exists(FromClause { lock: Some(Lock::Update), ..record });
    boolean_plan(Planner::new(catalog, request, Style::Table, collection), cond)
}

pub(super) fn boolean_plan(planner: Planner<'_>, cond: Cond) -> Plan {
    let answer = if let Cond::Const(answer) = cond { Some(answer) } else { None };
    let total = Some(Term::Truth(cond.into()).cast(Type::INT).cast(Type::BIGINT));
    let statement = Statement { total, ..Statement::default() };
    Plan { answer, ..planner.finish(statement, Shape::default(), Trailer::None) }
}

pub(super) fn count(from: FromClause) -> Term {
    Term::One(Box::new(Select::new(Builtin::CountRows.of([]), from)))
}

/// One level of a read, before its order and limit are applied.
pub(super) struct Level<'a> {
    row_ref: RowRef<'a>,
    read: &'a Read,
    from: FromClause,
    outputs: Vec<Output>,
    embeds: Vec<embed::Embedded<'a>>,
    /// Whether the rows already come in an order, as a function's results do, that sorting by the
    /// collection's key would destroy.
    is_ordered: bool,
}

impl<'a> Planner<'a> {
    /// Resolves what is selected from the rows of `from`, and narrows them by the filter.
    pub(super) fn level(
        &mut self,
        row_ref: RowRef<'a>,
        from: FromClause,
        read: &'a Read,
    ) -> Result<Level<'a>, Error> {
        let mut level = Level {
            row_ref,
            read,
            from,
            outputs: Vec::new(),
            embeds: Vec::new(),
            is_ordered: false,
        };
        for item in &read.select {
            self.select(&mut level, item).map_err(|error| self.or_no_link(&level, error))?;
            if level.outputs.len() > MAX_OUTPUTS {
                return Err(Error::TooComplex { what: "columns in a row", limit: MAX_OUTPUTS });
            }
        }
        if let Some(filter) = &read.filter {
            let embeds: Vec<_> =
                level.embeds.iter().map(|it| (it.key, it.has_row(), it.repeats)).collect();
            let expr_planner = ExprPlanner::new(self, row_ref, Trust::Client).with_embeds(&embeds);
            level.from.narrow(expr_planner.condition(filter)?);
        }
        Ok(level)
    }

    /// The top level as records, each followed by `version` or by the keys of a cursor.
    pub(super) fn page(
        &mut self,
        level: Level<'a>,
        version: Option<Term>,
    ) -> Result<(Select, Shape, Trailer), Error> {
        if let Some(rendering) = &level.read.rendering {
            let (select, shape) = self.rendered(level, rendering)?;
            return Ok((select, shape, Trailer::None));
        }
        let window = &level.read.window;
        let keys = if version.is_some() { Vec::new() } else { self.order(&level)? };
        let (trailer, extra, ranges) = match (version, &window.cursor, window.limit) {
            (Some(version), ..) => (Trailer::Version, vec![version], Vec::new()),
            (None, Some(cursor), Some(page_size)) => {
                let ranges = order::after(&level, &keys, cursor)?;
                (Trailer::Cursor { page_size }, keys.iter().map(order::Key::text).collect(), ranges)
            }
            _ => (Trailer::None, Vec::new(), Vec::new()),
        };
        let (mut select, shape) = level.into_select(keys, extra);
        if let Trailer::Cursor { page_size } = trailer {
            select =
                Select { limit: Some(page_size.saturating_add(1)), offset: 0, ranges, ..select };
        }
        Ok((select, shape, trailer))
    }
}

impl Level<'_> {
    /// Leaves the rows in the order that they come in, unless another is asked for.
    pub(super) fn in_given_order(self) -> Self {
        Self { is_ordered: true, ..self }
    }

    /// How many rows pass the filter, before any grouping.
    pub(super) fn total(&self) -> Term {
        count(self.from.clone())
    }

    fn is_grouped(&self) -> bool {
        self.outputs.iter().any(|output| output.is_aggregate)
    }

    /// The level as a select of one record for each row, with `extra` fields at its end.
    fn into_select(self, keys: Vec<order::Key>, extra: Vec<Term>) -> (Select, Shape) {
        let plain = self.outputs.iter().filter(|it| self.is_grouped() && !it.is_aggregate);
        let group = plain.filter_map(|output| output.group.clone()).collect();
        let (mut terms, shape) = output::record(self.outputs);
        terms.extend(extra);
        let select = Select {
            group,
            order: keys.into_iter().map(|key| key.order).collect(),
            limit: self.read.window.limit,
            offset: self.read.window.offset,
            ..Select::new(Term::Record(terms), self.from)
        };
        (select, shape)
    }
}
