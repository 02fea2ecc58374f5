//! A request's headers, as `@request.headers` names them and as they make a write conditional.

use std::net::IpAddr;

use axum::http::header::{COOKIE, IF_MATCH, IF_NONE_MATCH};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Uri};
use postern_engine::api::plan::{Head, Headers};
use postern_engine::auth::KeyFilter;
use postern_engine::store::Recorder;
use postern_query::Object;
use postern_text::input::precondition::{Precondition, TagList};

/// These differ in every request, so the response cache leaves them out of its key.
pub const TRACING_HEADERS: [&str; 4] =
    ["x-request-id", "traceparent", "tracestate", "x-amzn-trace-id"];

#[derive(Clone)]
pub struct RequestHeaders {
    map: HeaderMap,
    /// If the response may be cached, the tracing headers are kept here in place of `map`. They
    /// can then be read only by a rule, and that makes the response uncacheable.
    tracing: Option<(HeaderMap, Recorder)>,
    origin: Option<Origin>,
    /// What a script's middlewares have set.
    values: Option<Box<Object>>,
}

/// What else is known of the request that the headers came with.
#[derive(Clone)]
struct Origin {
    uri: Uri,
    address: IpAddr,
    keys: KeyFilter,
}

impl RequestHeaders {
    pub fn new(mut map: HeaderMap, recorder: Option<Recorder>) -> Self {
        let tracing = recorder.map(|recorder| {
            let take = |name| Some((HeaderName::from_static(name), map.remove(name)?));
            (TRACING_HEADERS.into_iter().filter_map(take).collect(), recorder)
        });
        Self { map, tracing, origin: None, values: None }
    }

    /// Adds the rest of the request's head. Rules and scripts do not see a header that `keys` matches.
    pub fn sent(self, uri: Uri, address: IpAddr, keys: KeyFilter) -> Self {
        Self { origin: Some(Origin { uri, address, keys }), ..self }
    }

    /// The headers of a request that this one asks to have explained.
    pub(crate) fn explaining(&self, map: HeaderMap, uri: Uri) -> Self {
        let origin = self.origin.clone().map(|origin| Origin { uri, ..origin });
        Self { origin, ..Self::new(map, None) }
    }

    pub(crate) fn with_values(&self, values: Object) -> Self {
        Self { values: Some(Box::new(values)), ..self.clone() }
    }

    /// The text of a header, unless it is a key.
    fn shown<'a>(&self, value: &'a HeaderValue) -> Option<&'a str> {
        str::from_utf8(value.as_bytes()).ok().filter(|text| !self.is_key(text))
    }

    /// The header if it is [shown](Self::shown), or else those of its cookies that are no key.
    fn shown_parts<'a>(
        &self,
        (name, value): (&'a HeaderName, &'a HeaderValue),
    ) -> impl Iterator<Item = (&'a str, &'a str)> {
        let whole = self.shown(value);
        let cookies = (whole.is_none() && name == COOKIE).then(|| value.to_str().ok()).flatten();
        let cookies = cookies.into_iter().flat_map(|list| list.split(';')).map(str::trim);
        whole.into_iter().chain(cookies.filter(|it| !self.is_key(it))).map(|it| (name.as_str(), it))
    }

    pub(crate) fn is_key(&self, value: &str) -> bool {
        self.origin.as_ref().is_some_and(|it| it.keys.matches(value))
    }

    /// Whether any header holds the admin key or a customer's key.
    pub(crate) fn has_wide_key(&self) -> bool {
        let mut values = self.map.values().filter_map(|it| str::from_utf8(it.as_bytes()).ok());
        self.origin.as_ref().is_some_and(|it| values.any(|value| it.keys.matches_wide(value)))
    }

    pub(crate) fn map(&self) -> &HeaderMap {
        &self.map
    }

    fn find(&self, name: &str) -> Option<&HeaderValue> {
        match &self.tracing {
            Some((tracing, recorder)) if is_tracing(name) => {
                recorder.mark_uncacheable();
                tracing.get(name)
            }
            _ => self.map.get(name),
        }
    }
}

fn is_tracing(name: &str) -> bool {
    TRACING_HEADERS.iter().any(|tracing| tracing.eq_ignore_ascii_case(name))
}

/// What `If-Match` and `If-None-Match` require of the target of a write.
pub fn precondition(headers: &HeaderMap) -> Precondition {
    let [if_match, if_none_match] =
        [IF_MATCH, IF_NONE_MATCH].map(|name| TagList::parse(headers.get_all(name)));
    Precondition { if_match, if_none_match }
}

impl Headers for RequestHeaders {
    fn get(&self, name: &str) -> Option<&str> {
        // The spelling with dashes comes first, as that is the one a proxy would set.
        let value = self.find(&name.replace('_', "-")).or_else(|| self.find(name))?;
        self.shown(value)
    }

    fn head(&self) -> Option<Head<'_>> {
        let Origin { uri, address, .. } = self.origin.as_ref()?;
        // The client's address and the tracing headers are no part of the response cache's key.
        let tracing = self.tracing.iter().inspect(|(_, recorder)| recorder.mark_uncacheable());
        let all = self.map.iter().chain(tracing.flat_map(|(headers, _)| headers));
        Some(Head {
            target: uri.path_and_query().map_or("", |target| target.as_str()),
            address: Some(*address),
            headers: all.flat_map(|header| self.shown_parts(header)).collect(),
            values: self.values.as_deref(),
        })
    }
}
