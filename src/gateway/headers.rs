//! A request's headers, as `@request.headers` names them.

use axum::http::HeaderMap;

use crate::plan::Headers;
use crate::store::Trail;

/// These differ in every request, so they do not tell two requests apart unless a rule reads them.
pub const TRACING_HEADERS: [&str; 4] =
    ["x-request-id", "traceparent", "tracestate", "x-amzn-trace-id"];

pub struct RequestHeaders {
    pub(super) map: HeaderMap,
    /// That of the request, if its reply may be kept.
    pub(super) trail: Option<Trail>,
}

impl RequestHeaders {
    pub fn new(map: HeaderMap, trail: Option<Trail>) -> Self {
        Self { map, trail }
    }
}

impl Headers for RequestHeaders {
    fn get(&self, name: &str) -> Option<&str> {
        let dashed = name.replace('_', "-");
        if TRACING_HEADERS.iter().any(|tracing| tracing.eq_ignore_ascii_case(&dashed)) {
            self.trail.iter().for_each(Trail::lose);
        }
        // The spelling with dashes comes first, as that is the one a proxy would set.
        let value = self.map.get(dashed).or_else(|| self.map.get(name))?;
        str::from_utf8(value.as_bytes()).ok()
    }
}
