//! Whether an account of the project is a member of the session's space.

use postern_compiler::plan::{Caller, Standing};
use postern_model::definition::system;
use postern_query::{
    Argument, Expr, Item, Predicate, PredicateKind, Query, Read, Selector, SqlOperator, Style,
};
use serde_json::Value;

use crate::store::{Error, Session};

/// Gives each of `callers` that is an account of the project its standing in the space.
pub(super) async fn resolve(
    session: &mut Session,
    callers: &mut [&mut Caller],
) -> Result<(), Error> {
    let accounts = callers.iter().filter(|caller| caller.is_account());
    let ids: Vec<_> = accounts.filter_map(|caller| caller.id.clone()).collect();
    let members = session.catalog().members().filter(|_| !ids.is_empty()).cloned();
    let Some(members) = members else { return Ok(()) };
    let kind = PredicateKind::Compare(SqlOperator::Eq, Argument::Any(ids));
    let filter =
        Expr::Predicate(Box::new(Predicate { subject: Selector::column(system::ACCOUNT), kind }));
    let query =
        Query::list(Style::PocketBase, Read { filter: Some(filter), ..Read::of(vec![Item::All]) });
    let request = crate::system::request();
    for record in session.read(&request, &members, &query).await?.objects()? {
        let account = record.get(system::ACCOUNT).and_then(Value::as_str);
        for caller in callers.iter_mut().filter(|it| it.is_account() && it.id.as_deref() == account)
        {
            caller.standing = Standing::Member { record: record.clone(), version: None };
        }
    }
    Ok(())
}

/// As [`resolve`] for one caller, whose standing then has the version of its record too.
pub(crate) async fn resolve_one(session: &mut Session, caller: &mut Caller) -> Result<(), Error> {
    resolve(session, &mut [caller]).await?;
    let id = caller.membership().and_then(|record| record.get(system::ID)?.as_str());
    let Some((id, members)) = id.zip(session.catalog().members().cloned()) else { return Ok(()) };
    let query = Query::record(Style::PocketBase, id, vec![Item::All]);
    let page = session.read(&crate::system::request(), &members, &query).await?;
    let is_own = |record: &postern_query::Object| {
        record.get(system::ACCOUNT).and_then(Value::as_str) == caller.id.as_deref()
    };
    caller.standing = match page.objects()?.pop().filter(is_own) {
        Some(record) => Standing::Member { record, version: page.version },
        None => Standing::Outsider,
    };
    Ok(())
}
