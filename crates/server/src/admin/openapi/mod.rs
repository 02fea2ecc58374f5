//! The admin API's OpenAPI document, which utoipa generates from the handlers and their types.
//!
//! To describe a new route, put `#[utoipa::path]` on its handler and list the handler below. The
//! handler's doc comment is the summary. `routes` adds the path parameters and the error reply.

mod flatten;
mod routes;
mod streams;

use std::sync::LazyLock;

use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use postern_control::tenant::{AuditEntry, Key};
use serde_json::json;
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};

use super::{
    audit, functions, hooks, keys, moves, schema, scopes, scrape, sources, spaces, suspension,
    tokens, usage,
};
use crate::problem::ProblemBody;

static DOCUMENT: LazyLock<String> = LazyLock::new(generate);

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Postern's admin API",
        version = "1",
        description = "The routes of the operator, and of a key within its org or project. \
                       None answers under a tenant prefix.",
    ),
    servers((url = "/")),
    security(("adminKey" = [])),
    paths(
        scopes::orgs,
        scopes::projects,
        scopes::read,
        scopes::put,
        scopes::delete,
        keys::create,
        keys::revoke,
        usage::of_scope,
        keys::list,
        audit::list,
        spaces::list,
        spaces::read,
        spaces::put,
        spaces::delete,
        suspension::suspend,
        suspension::resume,
        usage::of_space,
        streams::export_space,
        streams::import_space,
        moves::relocate,
        tokens::mint,
        schema::export,
        schema::apply,
        schema::plan,
        hooks::read,
        hooks::put,
        functions::list,
        functions::set_rule,
        streams::import_records,
        streams::export_records,
        sources::list,
        sources::read,
        sources::put,
        sources::delete,
        describe,
        scrape::metrics,
    ),
    // utoipa finds the other schemas by itself, but not those that only a `Page` refers to.
    components(schemas(AuditEntry, Key, ProblemBody)),
)]
struct AdminApi;

/// Read this description
#[utoipa::path(
    get,
    path = "/admin/v1/openapi.json",
    operation_id = "describe",
    responses((status = 200, description = "OpenAPI 3.1.", body = Object)),
)]
pub(super) async fn describe() -> impl IntoResponse {
    ([(CONTENT_TYPE, "application/json")], DOCUMENT.as_str())
}

fn generate() -> String {
    let mut api = AdminApi::openapi();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    api.components.get_or_insert_default().add_security_scheme("adminKey", bearer);
    let mut document = json!(api);
    routes::complete(&mut document);
    flatten::merge_all(&mut document);
    document.to_string()
}
