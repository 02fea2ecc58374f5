//! A webhook's filter, which is judged as a superuser's filter of a list is.

use postern_compiler::plan::{self, Caller, Privilege, Request};
use postern_model::catalog::{Catalog, Collection, Rule};
use postern_query::{Expr, Item, Query, Read, Root, Style};

use crate::store::{Subscriber, Templates};

/// Plans the read of the past rows that pass `filter`, which may be empty.
pub(super) fn subscriber(
    catalog: &Catalog,
    collection: &Collection,
    filter: &str,
) -> Result<Subscriber, plan::Error> {
    let read = Read { filter: parse(filter)?, ..Read::of(vec![Item::All]) };
    let query = Query::list(Style::PocketBase, read);
    Templates::default().subscriber(catalog, &superuser(), collection, &query)
}

/// Whether superusers may read the table, if they do so under a database role.
pub(super) fn may_read(collection: &Collection) -> bool {
    plan::is_granted(&superuser(), collection.grants.as_ref())
}

fn superuser() -> Request {
    Request::new(Caller::of(Privilege::Superuser))
}

/// Resolves and type-checks a filter that is about to be saved.
pub(crate) fn check(
    catalog: &Catalog,
    collection: &Collection,
    filter: &str,
) -> Result<(), plan::Error> {
    // Checking it as a rule first gives an error its position.
    plan::check_rule(catalog, collection, &Rule::new(Some(filter)))?;
    subscriber(catalog, collection, filter).map(drop)
}

fn parse(filter: &str) -> Result<Option<Expr>, plan::Error> {
    if filter.is_empty() {
        return Ok(None);
    }
    let expr = postern_query::parse_expr(filter)?;
    let of_request =
        expr.paths().find(|path| !matches!(path.root, Root::Row | Root::Collection { .. }));
    match of_request.map(|path| path.span) {
        Some(span) => {
            let message = "a webhook's filter sees the record, and no @request".to_owned();
            Err(plan::Error::Invalid { message, span })
        }
        None => Ok(Some(expr)),
    }
}
