//! Plans the SQL of a script. No rule applies to it, so only a superuser may run it.

use postern_model::catalog::{Catalog, CollectionId, Ident, Layout, ManagedSchema};
use postern_query::Style;
use serde_json::Value as Json;

use super::planner::Planner;
use super::read::count;
use super::recorder::SealedRequest;
use super::{
    Alias, Cond, Error, Format, FromClause, FromItem, Mutation, Plan, Request, Select, Shape, Slot,
    Statement, Term, Trailer,
};
use crate::tenant_sql::{self, RawStatement, Verb};

#[derive(Debug)]
pub struct RawPlan {
    /// The keys of its records are the positions of the columns, since names may repeat. The total
    /// of a write is the number of its rows.
    pub plan: Plan,
    pub columns: Vec<String>,
    /// The collection that the statement writes, and how.
    pub write: Option<(CollectionId, Verb)>,
}

/// Plans one statement in SQLite's syntax, in which `?1` is the first of `parameters`.
pub fn raw(
    catalog: &Catalog,
    request: &Request,
    text: &str,
    parameters: &[Json],
) -> Result<RawPlan, Error> {
    let managed = || catalog.collections().iter().filter(|it| it.is_managed());
    let first = managed().next().ok_or_else(|| Error::invalid("the space has no collections"))?;
    let definitions: Vec<_> = managed().filter_map(|it| Some(it.definition()?.as_ref())).collect();
    let layout = if managed().any(|it| it.is_pooled()) { Layout::Pooled } else { Layout::Schema };
    let schema = ManagedSchema { name: first.table.schema.clone(), layout };
    let RawStatement { sql, columns, write } =
        tenant_sql::statement(text, parameters, &schema, &definitions)
            .map_err(|error| Error::invalid(error.to_string()))?;

    let write = write.map(|(id, verb)| (CollectionId::new(&id), verb));
    let target = write.as_ref().and_then(|(id, _)| catalog.get(id)).unwrap_or(first);
    let planner = Planner::new(catalog, SealedRequest::new(request), Style::Table, target);
    // The statement may read any collection, those of the project too.
    if !planner.request.caller().is_superuser()
        || (schema.is_pooled() && !planner.request.caller().manages_project())
    {
        return Err(Error::Forbidden);
    }
    let results = || FromClause::one(FromItem::Written, Alias::TARGET, Cond::TRUE);
    let (fields, slots): (Vec<_>, _) = (1..=columns.len()).map(output).unzip();
    let statement = Statement {
        mutation: Some(Mutation::Raw(sql)),
        total: write.as_ref().map(|_| count(results())),
        rows: (!fields.is_empty()).then(|| Select::new(Term::Record(fields), results())),
        ..Statement::default()
    };
    let mut plan = planner.finish(statement, Shape(slots), Trailer::None);
    plan.actor.take_if(|_| write.is_none());
    Ok(RawPlan { plan, columns, write })
}

fn output(position: usize) -> (Term, Slot) {
    let column = Term::Column(Alias::TARGET, Ident::new(&format!("c{position}")));
    (column, Slot { key: position.to_string(), format: Format::Json, optional: false })
}
