//! Requests to a space's own host name, and `/domains/check`, which tells a proxy whether to get a
//! certificate for a name.

use std::sync::Arc;

use axum::Router;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::header::HOST;
use axum::http::{Request, StatusCode};
use axum::routing::{any, get};
use postern_control::tenant::{Domain, SpaceHost, Spaces};
use postern_dialect::Refusal;
use serde::Deserialize;

use super::problem::Problem;
use super::space_lookup;

/// What is the gateway's under its own name, and so must not pass for it under another.
const GATEWAYS_ROUTES: [&str; 6] =
    ["/admin", "/admin/{*rest}", "/metrics", "/t/{*rest}", "/_/{*rest}", "/domains/check"];

#[derive(Deserialize)]
struct Check {
    domain: Domain,
}

pub(crate) fn routes(spaces: Spaces) -> Router {
    Router::new().route("/domains/check", get(check)).with_state(spaces)
}

/// The routes that are 404 at a space's host name, even if its hooks would serve them.
pub(crate) fn closed_routes() -> Router {
    let closed = any(async || Problem::from(Refusal::UnknownRoute));
    GATEWAYS_ROUTES
        .into_iter()
        .fold(Router::new(), |router, path| router.route(path, closed.clone()))
}

/// The name that a request was sent to, if a space could have it. The health checks are about the
/// node, whatever its name.
pub(crate) fn name_of<B>(request: &Request<B>) -> Option<Domain> {
    let name = Domain::of_host(request.headers().get(HOST)?.to_str().ok()?)?;
    (!matches!(request.uri().path(), "/healthz" | "/readyz")).then_some(name)
}

/// The space's host that `name` is, if any.
pub(crate) async fn resolve(
    spaces: &Spaces,
    name: Domain,
    path: &str,
) -> Result<Option<Arc<SpaceHost>>, Refusal> {
    match spaces.domains().resolve(name).await {
        // The metrics need the admin key, and matter most while the database is down.
        Err(_) if path == "/metrics" => Ok(None),
        resolved => Ok(resolved?),
    }
}

async fn check(
    State(spaces): State<Spaces>,
    query: Result<Query<Check>, QueryRejection>,
) -> Result<StatusCode, Problem> {
    let Query(Check { domain }) = query.map_err(|_| Refusal::UnknownSpace)?;
    if !spaces.domains().is_own(&domain) {
        let host = spaces.domains().resolve(domain).await?.ok_or(Refusal::UnknownSpace)?;
        space_lookup::at_host(&spaces, &host).await?;
    }
    Ok(StatusCode::OK)
}
