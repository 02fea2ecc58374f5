//! A webhook's filter, which is judged as a superuser's filter of a list is.

use postern_compiler::plan::{self, Caller, Privilege, Request};
use postern_control::tenant::SpaceId;
use postern_model::catalog::{Catalog, Collection, Rule};
use postern_query::{Expr, Item, Modifier, Path, Query, Read, Root, Style};

use crate::store::{Subscriber, Templates};

/// Plans the read of the past rows that pass `filter`, which may be empty.
pub(super) fn subscriber(
    space: &SpaceId,
    catalog: &Catalog,
    collection: &Collection,
    filter: &str,
) -> Result<Subscriber, plan::Error> {
    let read = Read { filter: parse(filter)?, ..Read::of(vec![Item::All]) };
    let query = Query::list(Style::PocketBase, read);
    Templates::new(space.clone()).subscriber(catalog, &reader(collection), collection, &query)
}

/// Whether superusers may read the table, if they do so under a database role.
pub(super) fn may_read(collection: &Collection) -> bool {
    reader(collection).caller.is_granted(collection.grants.as_ref())
}

/// Whoever may have written the webhook: a superuser, or for a collection of the project a key.
fn reader(collection: &Collection) -> Request {
    let is_projects = collection.scope().is_project();
    Request::new(if is_projects { Caller::of_key(None) } else { Caller::of(Privilege::Superuser) })
}

/// Resolves and type-checks a filter that is about to be saved.
pub(crate) fn check(
    catalog: &Catalog,
    collection: &Collection,
    filter: &str,
) -> Result<(), plan::Error> {
    // Checking it as a rule first gives an error its position.
    plan::check_rule(catalog, collection, &Rule::new(Some(filter)))?;
    // The statement is not run, so any space will do.
    subscriber(&SpaceId::new(""), catalog, collection, filter).map(drop)
}

fn parse(filter: &str) -> Result<Option<Expr>, plan::Error> {
    if filter.is_empty() {
        return Ok(None);
    }
    let expr = postern_query::parse_expr(filter)?;
    let refused = expr.paths().find_map(|path| Some((refusal(path)?, path.span)));
    match refused {
        Some((message, span)) => Err(plan::Error::Invalid { message: message.to_owned(), span }),
        None => Ok(Some(expr)),
    }
}

/// Why a filter may not read `path`. No request stands behind an event, so such a path would make
/// the filter reject every write without a word.
fn refusal(path: &Path) -> Option<&'static str> {
    match (&path.root, path.modifier) {
        (Root::Row, Some(Modifier::Changed)) => {
            Some("a webhook's filter cannot use :changed, so compare with `previous` in the body")
        }
        (Root::Row | Root::Collection { .. }, _) => None,
        _ => Some("a webhook's filter sees the record, and no @request"),
    }
}
