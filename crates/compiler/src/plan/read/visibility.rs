//! Plans what a subscriber may see of row snapshots, which the table may no longer hold.

use postern_model::catalog::{Action, Catalog, Collection, Ident, TableName};
use postern_query::{Query, Rows};

use super::output;
use crate::plan::planner::Planner;
use crate::plan::recorder::SealedRequest;
use crate::plan::row_ref::RowRef;
use crate::plan::tree::rows_of;
use crate::plan::{Alias, Cond, Environment, Error, Request, Shape, Term};

/// A read of row snapshots, split into a condition and a record so that subscribers who differ in
/// one part can still share the other. Both refer to [`Alias::TARGET`]. Related rows are read in
/// their present state.
#[derive(Debug)]
pub struct EventVisibility {
    /// The table whose type the rows have.
    pub table: TableName,
    /// Whether the table is managed. If so, PostgreSQL can read its snapshots back from JSON
    /// directly, and it has no virtual columns.
    pub is_managed: bool,
    /// A name that no column of the table has, for numbering the snapshots.
    pub position: Ident,
    pub environment: Option<Environment>,
    /// Set if the subscriber has a role: the columns that it must be allowed to select.
    pub granted: Option<Vec<Ident>>,
    /// The rule and the filter.
    pub condition: Cond,
    pub record: Term,
    pub shape: Shape,
    /// Whether planning read the clock, so that the result must be planned again for each use.
    pub volatile: bool,
}

/// Plans a read of row snapshots. The query's order and window are ignored, and no row passes a
/// locked rule.
pub fn visibility(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    query: &Query,
) -> Result<EventVisibility, Error> {
    let request = SealedRequest::new(request);
    let mut planner = Planner::new(catalog, request, query.style, collection);
    let row_ref = RowRef::target(collection);
    // The record is planned before the rule, so that its aliases do not depend on how the rule
    // folds.
    let rows = rows_of(collection, Alias::TARGET, Cond::TRUE);
    let level = planner.level(row_ref, rows, &query.read)?;
    if level.is_grouped() || level.from.joins.len() > 1 {
        return Err(Error::invalid("past rows can be neither aggregated nor spread"));
    }
    let rule = match &query.rows {
        Rows::List => planner.rule(row_ref, Action::List, None)?,
        Rows::Record(id) => {
            Cond::all([row_ref.has_id(id), planner.rule(row_ref, Action::View, None)?])
        }
        _ => return Err(Error::invalid("past rows are read as a list, or by their id")),
    };
    let (fields, shape) = output::record(level.outputs);
    let environment = planner.environment.clone()?;
    let shown = collection.columns.iter().filter(|column| !planner.is_denied(column));
    let has_role = environment.as_ref().is_some_and(|it| it.role.is_some());
    Ok(EventVisibility {
        granted: has_role.then(|| shown.map(|column| column.name.clone()).collect()),
        environment,
        table: collection.table.clone(),
        is_managed: collection.is_managed(),
        position: unused_name(collection),
        condition: Cond::all([rule, level.from.filter]),
        record: Term::Record(fields),
        shape,
        volatile: planner.request.finish().is_none(),
    })
}

fn unused_name(collection: &Collection) -> Ident {
    let names = (0..=collection.columns.len()).map(|number| format!("row {number}"));
    Ident::new(&names.into_iter().find(|it| collection.column(it).is_none()).unwrap_or_default())
}
