//! `OPTIONS`: the methods that a table, a function or the root takes.

use axum::http::header::ALLOW;
use axum::response::{IntoResponse, Response};
use postern_engine::api::plan;
use postern_engine::store;
use postern_model::catalog::Action;

use super::error::Error;
use super::exchange::Exchange;

pub(super) async fn table(mut exchange: Exchange<'_>, name: &str) -> Result<Response, Error> {
    let (request, collection) = (&exchange.call.request, exchange.collection(name).await?);
    // A table on which everything is locked tells nothing of itself.
    let admitted = Action::BASIC.into_iter().map(|it| plan::admit(request, &collection, it));
    admitted.reduce(Result::or).transpose().map_err(store::Error::from)?;
    let details = exchange.session.describe(&[&collection], &[]).await?;
    let details = details.table(&collection).filter(|_| !collection.is_read_only());
    let supports = |action| details.is_some_and(|it| it.supports(action));
    let has_key = !exchange.session.catalog().primary_key(&collection).is_empty();
    let writes = [
        ("POST", supports(Action::Create)),
        ("PUT", supports(Action::Create) && supports(Action::Update) && has_key),
        ("PATCH", supports(Action::Update)),
        ("DELETE", supports(Action::Delete)),
    ];
    let writes = writes.into_iter().filter_map(|(method, is_taken)| is_taken.then_some(method));
    Ok(allow(["GET", "HEAD"].into_iter().chain(writes)))
}

pub(super) async fn function(mut exchange: Exchange<'_>, name: &str) -> Result<Response, Error> {
    let routine = exchange.routine(name).await?;
    let is_volatile = routine.functions().all(|it| it.is_volatile);
    Ok(if is_volatile { allow(["POST"]) } else { allow(["GET", "HEAD", "POST"]) })
}

pub(super) fn allow(methods: impl IntoIterator<Item = &'static str>) -> Response {
    let methods: Vec<_> = std::iter::once("OPTIONS").chain(methods).collect();
    [(ALLOW, methods.join(","))].into_response()
}
