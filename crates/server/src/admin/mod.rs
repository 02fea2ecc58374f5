//! The admin API, for the operator and for the keys of orgs and projects. `guard` decides who may
//! use each route, and `openapi` describes them.

mod api_schemas;
mod audit;
mod extract;
mod functions;
mod guard;
mod hooks;
mod keys;
mod moves;
mod openapi;
mod paging;
mod rows;
mod saved;
mod schema;
mod scopes;
mod scrape;
mod sources;
mod spaces;
mod state;
mod suspension;
mod tokens;
mod transfer;
mod upload;
mod usage;

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::middleware::from_fn_with_state;
use axum::routing::{delete, get, patch, post};
use postern_dialect::Refusal;
use postern_engine::Engine;

use self::guard::Guard;
use self::state::AdminState;
use crate::Config;
use crate::metrics::Metrics;
use crate::problem::Problem;

pub(crate) fn routes(engine: &Engine, config: &Arc<Config>, metrics: Metrics) -> Router {
    let state = AdminState::new(engine.clone(), config.clone());
    let metrics = Arc::new(metrics);
    Router::new()
        .route("/admin/v1/orgs", get(scopes::orgs))
        .route("/admin/v1/orgs/{org}", get(scopes::read).put(scopes::put).delete(scopes::delete))
        .route("/admin/v1/orgs/{org}/keys", post(keys::create))
        .route("/admin/v1/orgs/{org}/keys/{key}", delete(keys::revoke))
        .route("/admin/v1/orgs/{org}/usage", get(usage::of_scope))
        .route("/admin/v1/projects", get(scopes::projects))
        .route(
            "/admin/v1/projects/{org}/{project}",
            get(scopes::read).put(scopes::put).delete(scopes::delete),
        )
        .route("/admin/v1/projects/{org}/{project}/keys", post(keys::create))
        .route("/admin/v1/projects/{org}/{project}/keys/{key}", delete(keys::revoke))
        .route("/admin/v1/projects/{org}/{project}/usage", get(usage::of_scope))
        .route("/admin/v1/keys", get(keys::list))
        .route("/admin/v1/audit", get(audit::list))
        .route("/admin/v1/spaces", get(spaces::list))
        .route(
            "/admin/v1/spaces/{org}/{project}/{space}",
            get(spaces::read).put(spaces::put).delete(spaces::delete),
        )
        .route("/admin/v1/spaces/{org}/{project}/{space}/suspend", post(suspension::suspend))
        .route("/admin/v1/spaces/{org}/{project}/{space}/resume", post(suspension::resume))
        .route("/admin/v1/spaces/{org}/{project}/{space}/usage", get(usage::of_space))
        .route("/admin/v1/spaces/{org}/{project}/{space}/export", get(transfer::export))
        .route("/admin/v1/spaces/{org}/{project}/{space}/import", post(transfer::import))
        .route("/admin/v1/spaces/{org}/{project}/{space}/move", post(moves::relocate))
        .route("/admin/v1/spaces/{org}/{project}/{space}/tokens", post(tokens::mint))
        .route(
            "/admin/v1/spaces/{org}/{project}/{space}/schema",
            get(schema::export).put(schema::apply),
        )
        .route("/admin/v1/spaces/{org}/{project}/{space}/schema/plan", post(schema::plan))
        .route("/admin/v1/spaces/{org}/{project}/{space}/hooks", get(hooks::read).put(hooks::put))
        .route("/admin/v1/spaces/{org}/{project}/{space}/functions", get(functions::list))
        .route(
            "/admin/v1/spaces/{org}/{project}/{space}/functions/{name}",
            patch(functions::set_rule),
        )
        .route(
            "/admin/v1/spaces/{org}/{project}/{space}/collections/{collection}/import",
            post(rows::import),
        )
        .route(
            "/admin/v1/spaces/{org}/{project}/{space}/collections/{collection}/export",
            get(rows::export),
        )
        .route("/admin/v1/sources", get(sources::list))
        .route(
            "/admin/v1/sources/{source}",
            get(sources::read).put(sources::put).delete(sources::delete),
        )
        .route("/admin/v1/openapi.json", get(openapi::describe))
        .route(
            "/metrics",
            get(move |State(state)| async move { scrape::metrics(&state, &metrics).await }),
        )
        .method_not_allowed_fallback(async || Problem::from(Refusal::WrongMethod))
        .route_layer(from_fn_with_state(Arc::new(Guard::new(state.clone())), guard::admit))
        .with_state(state)
}
