//! The HTTP APIs that a space is served in. Each dialect parses a request into the AST of
//! `postern-query`, has the engine run it, and renders the result.
//!
//! | module | routes |
//! |---|---|
//! | `pocketbase` | `/api/…`, as PocketBase's SDKs speak it |
//! | `postgrest` | `/rest/v1/…` |
//! | `records` | `/api/v1/…`: plain REST with entity tags |
//! | `operators` | `?column=op.value` on any table |
//! | `scripts` | The routes and middlewares that a space's hooks add |
//! | `spaces` | `/api/spaces`: the spaces of an account of a pooled project |
//! | `insight`, `openapi` | Explain and lint; the description of a space |
//!
//! [`ingest`] reads request bodies for all of them, within the node's memory budget.
//!
//! A handler takes a [`Call`], and reaches data only through [`Call::space`]. It writes no SQL and
//! evaluates no rule. This crate must not depend on the crates below the engine that would let it:
//! see [`postern_engine::api`].

mod call;
mod cause;
pub mod common;
mod headers;
pub mod ingest;
mod insight;
mod limits;
mod openapi;
pub mod operators;
mod own_routes;
pub mod pocketbase;
pub mod postgrest;
mod prefix;
pub mod records;
mod refusal;
mod script_reply;
pub mod scripts;
mod spaces;

use axum::Router;
use axum::http::StatusCode;
use axum::response::Response;
use postern_engine::store::Class;
use postern_text::input::urlencoded;

pub use self::call::{Call, admit_superuser};
pub use self::cause::Cause;
pub use self::headers::{RequestHeaders, TRACING_HEADERS, precondition};
pub use self::limits::Limits;
pub use self::own_routes::admit_to_own_account;
pub use self::prefix::confine_cookie;
pub use self::refusal::Refusal;

/// Every dialect. A path that no route matches is refused by the first whose `root` it is under.
pub const ALL: &[Dialect] = &[
    Dialect {
        name: "operators",
        parse_query: urlencoded::query,
        root: operators::ROOT,
        routes: operators::routes,
        refuse: operators::refuse,
        bad_token: BadToken::Refused,
        path_names_project: true,
        is_plain: |_| true,
    },
    Dialect {
        name: "postgrest",
        parse_query: urlencoded::query_with_patterns,
        root: "/rest/v1/",
        routes: || postgrest::routes().merge(openapi::swagger::routes()),
        refuse: postgrest::refuse,
        bad_token: BadToken::GuestIfApiKey,
        path_names_project: false,
        is_plain: |_| true,
    },
    Dialect {
        name: "records",
        parse_query: urlencoded::query,
        root: records::ROOT,
        routes: records::routes,
        refuse: records::refuse,
        bad_token: BadToken::Refused,
        path_names_project: false,
        is_plain: |path| !path.ends_with("/restore"),
    },
    Dialect {
        name: "pocketbase",
        parse_query: urlencoded::query,
        root: "/api/",
        routes: || pocketbase::routes().merge(insight::routes()),
        refuse: pocketbase::refuse,
        bad_token: BadToken::Guest,
        path_names_project: false,
        is_plain: |path| {
            path.starts_with("/api/collections/") && path.split('/').nth(4) == Some("records")
        },
    },
    Dialect {
        name: "openapi",
        parse_query: urlencoded::query,
        root: openapi::ROOT,
        routes: openapi::routes,
        refuse: pocketbase::refuse,
        bad_token: BadToken::Refused,
        path_names_project: false,
        is_plain: |_| false,
    },
];

/// Admits the requests that no route of [`ALL`] matches, in a space whose scripts may serve them.
pub const SCRIPTS: Dialect = Dialect {
    name: "hooks",
    parse_query: urlencoded::query,
    root: "/",
    routes: Router::new,
    refuse: pocketbase::refuse,
    bad_token: BadToken::Guest,
    path_names_project: false,
    is_plain: |_| false,
};

/// What the server must know of a dialect, to admit requests to it.
pub struct Dialect {
    /// Its label in the metrics.
    pub name: &'static str,
    /// How its paths begin, after the tenant prefix.
    pub root: &'static str,
    pub parse_query: fn(&str) -> Result<urlencoded::Parameters, urlencoded::Flaw>,
    pub routes: fn() -> Router,
    /// Puts a refusal in the dialect's form of error.
    pub refuse: fn(&Refusal) -> Response,
    pub bad_token: BadToken,
    /// Whether `{org}/{project}` follows the root, and so must agree with the space.
    pub path_names_project: bool,
    /// Whether a path does nothing but read and write rows, so that a request to it can be served
    /// again if none of its statements took effect.
    pub is_plain: fn(&str) -> bool,
}

/// What becomes of a request whose bearer token is bad or expired.
#[derive(Clone, Copy)]
pub enum BadToken {
    Refused,
    /// PocketBase's clients keep sending a token that has expired, even to sign in again.
    Guest,
    /// Supabase's clients, when signed out, repeat their `apikey` header as the token.
    GuestIfApiKey,
}

/// The status of a class of error, unless a dialect's contract has another.
fn usual_status(class: Class) -> StatusCode {
    match class {
        Class::Invalid | Class::UnknownName => StatusCode::BAD_REQUEST,
        Class::Locked | Class::Forbidden => StatusCode::FORBIDDEN,
        Class::NotFound => StatusCode::NOT_FOUND,
        Class::ReadOnly => StatusCode::METHOD_NOT_ALLOWED,
        Class::Conflict => StatusCode::CONFLICT,
        Class::TimedOut => StatusCode::GATEWAY_TIMEOUT,
        Class::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        Class::Internal => StatusCode::INTERNAL_SERVER_ERROR,
    }
}
