//! What the planner does for collections that have hooks, which no statement can run.

use postern_model::catalog::{Action, Catalog, Collection, Compat};
use postern_query::{Row, Style};

use super::planner::Planner;
use super::read::boolean_plan;
use super::recorder::SealedRequest;
use super::row_ref::{RowKind, RowRef};
use super::tree::rows_of;
use super::{Alias, Cond, Context, Error, Plan, Request, WriteRules};

/// Plans the check that a create or, with an `id`, an update would make of its rule and of the
/// rules of its fields, so that they can be judged before a hook runs. The total is 1 if it passes.
pub fn may_write(
    catalog: &Catalog,
    request: &Request,
    collection: &Collection,
    id: Option<&str>,
    row: &Row,
) -> Result<Plan, Error> {
    let mut planner = Planner::new(catalog, SealedRequest::new(request), Style::Table, collection);
    let cond = if let Some(id) = id {
        let stored = RowRef::target(collection);
        let rule = planner.rule(stored, Action::Update, Some(row.body()))?;
        let allowed = Cond::all([stored.has_id(id), rule]);
        let may_send = planner.may_send(stored, row, &allowed)?;
        Cond::exists(rows_of(collection, Alias::TARGET, Cond::all([allowed, may_send])))
    } else {
        let new = RowRef { collection, kind: RowKind::New(&row.values, planner.request.now()) };
        let allowed = planner.rule(new, Action::Create, Some(row.body()))?;
        let may_send = planner.may_send(new, row, &allowed)?;
        Cond::all([allowed, may_send])
    };
    Ok(boolean_plan(planner, cond))
}

impl Planner<'_> {
    /// Whether the rules of this write were judged before its hooks ran.
    pub(super) fn has_passed_write_rules(&self) -> bool {
        self.request.write_rules() == WriteRules::Passed
    }

    /// Refuses to send events, or to read related rows, past a hook that may hide them. The engine
    /// answers for the collection that a request names, and enriches expanded records.
    pub(super) fn check_hooks(&self, row_ref: RowRef<'_>, action: Action) -> Result<(), Error> {
        if !self.catalog.has_hooks() || !matches!(action, Action::List | Action::View) {
            return Ok(());
        }
        let hooks = self.catalog.hooks(row_ref.collection);
        let is_event = self.request.context() == Context::Realtime;
        let is_related = matches!(row_ref.kind, RowKind::Stored(alias) if alias != Alias::TARGET);
        let hook = match (self.catalog.compat, self.style, action) {
            _ if is_event => hooks.hiding(),
            _ if !is_related => None,
            // PocketBase follows relations without its request hooks, and its apps count on that.
            (Compat::Pocketbase, Style::PocketBase, _) => None,
            // Only an expansion reads related rows under the view rule.
            (_, _, Action::View) => hooks.guarding_reads(),
            _ => hooks.hiding(),
        };
        hook.map_or(Ok(()), |hook| Err(Error::hooked(row_ref.collection, hook)))
    }
}
