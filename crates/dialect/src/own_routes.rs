//! The routes that an account of a pooled project may use in a space that it is no member of.

use axum::http::request::Parts;
use postern_engine::api::SpaceApi;
use postern_engine::api::plan::Caller;
use postern_model::catalog::Catalog;

use crate::{Refusal, spaces};

/// The routes that concern no collection.
const GENERAL: [&str; 4] = [spaces::PATH, "/api/files/token", "/api/health", "/_/"];

/// Fails with `refusal` unless the request is to a route of the caller's own account.
pub async fn admit_to_own_account(
    api: &SpaceApi,
    caller: &Caller,
    parts: &Parts,
    refusal: Refusal,
) -> Result<(), Refusal> {
    let session = api.session().await.map_err(Refusal::unavailable)?;
    let (method, path) = (parts.method.as_str(), parts.uri.path());
    is_own_account_route(session.catalog(), caller, method, path).then_some(()).ok_or(refusal)
}

/// Whether the route at `path` is about the caller's own account, or about signing in as one.
///
/// The caller stays a guest to the space's collections there, so no `expand` reaches further.
fn is_own_account_route(catalog: &Catalog, caller: &Caller, method: &str, path: &str) -> bool {
    let is_accounts =
        |name: &str| catalog.find(name).zip(catalog.accounts()).is_some_and(|(a, b)| a.id == b.id);
    let is_own = |name, id| is_accounts(name) && caller.id.as_deref() == Some(id);
    let is_sign_in =
        |route: &str| ["auth-", "request-", "confirm-"].iter().any(|it| route.starts_with(it));
    let parts: Vec<_> = path.strip_prefix("/api/").unwrap_or_default().split('/').collect();
    match parts[..] {
        _ if GENERAL.contains(&path) => true,
        ["collections", name, "records"] => method == "POST" && is_accounts(name),
        ["collections", name, "records", id] | ["v1", name, id] | [name, id] => is_own(name, id),
        // A browser fetches a file without the account's token, so the route itself must judge it.
        ["files", name, _, _] => is_accounts(name),
        ["collections", name, route] => is_accounts(name) && is_sign_in(route),
        _ => false,
    }
}
