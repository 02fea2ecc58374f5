//! Logs an answered request: in the node's log, and in the log of its space.
//!
//! The query string is left out of both, as it may hold a token or a user's data.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::Response;
use postern_compiler::plan::{Caller, Privilege};
use postern_control::tenant::Space;
use postern_dialect::Cause;
use postern_engine::logs::{Entry, Level, LogContext, Logs};
use postern_model::catalog::CollectionId;

use super::space_lookup;

const MAX_PATH_BYTES: usize = 512;
const MAX_ID_BYTES: usize = 255;
const MAX_CAUSE_BYTES: usize = 1024;
/// A request that takes this long is a warning in its space's log.
const SLOW: Duration = Duration::from_secs(1);

/// Who sent a request, as far as admission found out.
#[derive(Clone)]
pub(crate) struct Requester {
    address: Option<IpAddr>,
    kind: &'static str,
    id: Option<String>,
    collection: Option<CollectionId>,
}

impl Requester {
    pub(crate) fn of(context: &LogContext) -> Self {
        let caller = context.caller();
        let id = caller.and_then(|it| it.id.as_deref());
        Self {
            address: context.address(),
            kind: caller.map_or("", kind),
            id: id.map(|id| shortened(id, MAX_ID_BYTES).to_owned()),
            collection: caller.and_then(|it| it.collection.clone()),
        }
    }
}

pub(crate) struct Answered<'a> {
    pub id: &'a HeaderValue,
    pub method: &'a Method,
    /// With the tenant prefix, if the client sent one.
    pub path: &'a str,
    pub response: &'a Response,
    pub elapsed: Duration,
}

impl Answered<'_> {
    pub(crate) fn log_for_node(&self, is_cache_hit: bool) {
        let (path, status) = (shortened(self.path, MAX_PATH_BYTES), self.response.status());
        macro_rules! log_at {
            ($level:ident) => {
                tracing::event!(
                    tracing::Level::$level,
                    method = %self.method,
                    path,
                    status = status.as_u16(),
                    recalled = is_cache_hit.then_some(true),
                    elapsed = ?self.elapsed,
                    "answered"
                )
            };
        }
        if status.is_server_error() {
            log_at!(WARN);
        } else if status.is_client_error() && status != StatusCode::TOO_MANY_REQUESTS {
            log_at!(INFO);
        } else {
            log_at!(DEBUG);
        }
    }

    pub(crate) fn log_for_space(
        &self,
        logs: &Logs,
        space: &Arc<Space>,
        requester: impl FnOnce() -> Requester,
    ) {
        let level = self.level();
        if !Logs::may_keep(space, level) {
            return;
        }

        let route = self.path.split_at(space_lookup::prefix_of(self.path).map_or(0, str::len)).1;
        // Otherwise, reading the log would fill it.
        if level == Level::Error || !route.starts_with("/api/logs") {
            let entry = || self.entry(level, shortened(route, MAX_PATH_BYTES), requester());
            logs.record_request(space, level, entry);
        }
    }

    fn level(&self) -> Level {
        if self.response.status() >= StatusCode::BAD_REQUEST {
            Level::Error
        } else if self.elapsed >= SLOW {
            Level::Warn
        } else {
            Level::Info
        }
    }

    fn entry(&self, level: Level, route: &str, requester: Requester) -> Entry {
        let Requester { address, kind, id, collection } = requester;
        let cause = self.response.extensions().get().map(|Cause(cause)| cause.as_str());
        let message = [self.method.as_str(), " ", route].concat();
        let entry = Entry::request(level, message, id.as_deref(), address)
            .with_text("requestId", self.id.to_str().unwrap_or_default())
            .with_text("method", self.method.as_str())
            .with_text("url", route)
            .with("status", self.response.status().as_u16())
            .with("execTime", (self.elapsed.as_secs_f64() * 1e6).round() / 1e3)
            .with_text("auth", kind);
        let optional = [
            ("authCollection", collection.as_ref().map(CollectionId::as_str)),
            ("error", cause.map(|cause| shortened(cause, MAX_CAUSE_BYTES))),
        ];
        let known = optional.into_iter().filter_map(|(key, text)| Some((key, text?)));
        known.fold(entry, |entry, (key, text)| entry.with_text(key, text))
    }
}

fn kind(caller: &Caller) -> &'static str {
    match caller.privilege {
        Privilege::Guest => "",
        Privilege::User => "user",
        Privilege::Superuser if caller.key_id().is_some() => "key",
        Privilege::Superuser => "_superusers",
        Privilege::Operator | Privilege::System => "operator",
    }
}

fn shortened(text: &str, max_bytes: usize) -> &str {
    &text[..text.floor_char_boundary(max_bytes)]
}
