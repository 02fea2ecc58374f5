//! The response cache: whole responses, ready to send, for requests that repeat byte for byte.
//!
//! While the [`ResponseDependencies`] of the first response are current, the same request would be
//! admitted as the same caller and get the same cached result. So a hit only applies the rate
//! limits, and skips routing, parsing, rendering and compression.

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use ahash::RandomState;
use axum::body::{Body, Bytes};
use axum::http::header::{ACCESS_CONTROL_ALLOW_ORIGIN, VARY};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, Request};
use axum::response::Response;
use moka::sync::Cache;
use postern_crypto::Digest;
use postern_dialect::{Refusal, TRACING_HEADERS};

use super::dependencies::ResponseDependencies;
use super::no_cache;

/// This only frees unused entries. A response's dependencies say when it is stale.
const MAX_AGE: Duration = Duration::from_mins(1);
/// No response may take more than one part in this many of the cache.
const MAX_SHARE: u64 = 16;
const SEEN_CELLS: usize = 1 << 16;

/// A digest of all that a dialect can read of a request: the URL, the headers and the peer. It is
/// a digest so that the cache holds no credentials.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Key(Digest);

pub(crate) struct ResponseCache {
    responses: Cache<Key, Arc<CachedResponse>, RandomState>,
    max_body: u64,
    /// Fingerprints of recent keys. Only a request that repeats is worth caching.
    seen: Box<[AtomicU32]>,
}

pub(crate) struct CachedResponse {
    pub dependencies: Arc<ResponseDependencies>,
    headers: HeaderMap,
    body: Bytes,
}

impl ResponseCache {
    pub(crate) fn new(max_bytes: u64) -> Self {
        let responses = Cache::builder().max_capacity(max_bytes).time_to_live(MAX_AGE);
        let responses = responses.weigher(|_, cached: &Arc<CachedResponse>| cached.weight());
        Self {
            responses: responses.build_with_hasher(RandomState::new()),
            max_body: max_bytes / MAX_SHARE,
            seen: (0..SEEN_CELLS).map(|_| AtomicU32::new(0)).collect(),
        }
    }

    pub(crate) async fn get(
        &self,
        key: Option<Key>,
        asked: Instant,
    ) -> Option<Arc<CachedResponse>> {
        let cached = self.responses.get(&key?)?;
        cached.dependencies.are_current(asked).await.then_some(cached)
    }

    /// Notes a request, and says whether it has come before.
    pub(crate) fn has_seen(&self, Key(digest): Key) -> bool {
        let Some((mark, indexes)) = digest.as_bytes().split_first_chunk() else { return false };
        let mark = u32::from_le_bytes(*mark);
        // Each key has two cells. With one, two keys that collide would keep evicting each other.
        let indexes = indexes.as_chunks().0.iter().take(2).map(|it| u16::from_le_bytes(*it));
        let cells = indexes.filter_map(|index| self.seen.get(usize::from(index)));
        // Not `any`, which would leave the second cell unmarked.
        cells.filter(|cell| cell.swap(mark, Relaxed) == mark).count() > 0
    }

    /// Caches `response`, if it comes with its dependencies.
    pub(crate) async fn store(&self, key: Key, mut response: Response) -> Response {
        let dependencies = response.extensions_mut().remove::<Arc<ResponseDependencies>>();
        let Some(dependencies) = dependencies.filter(|it| it.stats.bytes <= self.max_body) else {
            return response;
        };
        let (head, body) = response.into_parts();
        // Its size is known, and only its compression is still to be done.
        let body = match axum::body::to_bytes(body, usize::MAX).await {
            // Copied, to drop the buffer's spare capacity.
            Ok(body) => Bytes::copy_from_slice(&body),
            Err(error) => return dependencies.context.refuse(&Refusal::internal(error)),
        };
        let cached = CachedResponse { dependencies, headers: compact(head.headers), body };
        let response = cached.response();
        self.responses.insert(key, Arc::new(cached));
        response
    }
}

/// Prepares headers for caching. One line of `Vary` is quicker to copy and to send.
fn compact(mut headers: HeaderMap) -> HeaderMap {
    let varies: Vec<_> = headers.get_all(VARY).iter().map(HeaderValue::as_bytes).collect();
    if let Ok(line) = HeaderValue::from_bytes(&varies.join(b", ".as_slice())) {
        headers.insert(VARY, line);
    }
    // It may be the request's own value, which keeps all of the connection's buffer alive.
    if let Some(origin) = headers.get_mut(ACCESS_CONTROL_ALLOW_ORIGIN)
        && let Ok(copy) = HeaderValue::from_bytes(origin.as_bytes())
    {
        *origin = copy;
    }
    headers
}

impl Key {
    /// None unless a cached reply may answer the request.
    pub(crate) fn of<B>(request: &Request<B>, peer: IpAddr, is_on_domain: bool) -> Option<Self> {
        if request.method() != Method::GET || no_cache::is_wanted(request.headers()) {
            return None;
        }
        let mut text = Vec::with_capacity(1024);
        // A name may become a space's own, and then stops serving what it did.
        text.push(is_on_domain.into());
        text.extend(match peer {
            IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
            IpAddr::V6(address) => address.octets(),
        });
        text.extend_from_slice(request.uri().path_and_query()?.as_str().as_bytes());
        let is_in_key = |name: &HeaderName| !TRACING_HEADERS.contains(&name.as_str());
        // No URL, name or value holds a line break, so different requests give different texts.
        for (name, value) in request.headers().iter().filter(|(name, _)| is_in_key(name)) {
            for part in [name.as_ref(), value.as_bytes()] {
                text.push(b'\n');
                text.extend_from_slice(part);
            }
        }
        Some(Self(Digest::of(text)))
    }
}

impl CachedResponse {
    pub(crate) fn response(&self) -> Response {
        let mut response = Response::new(Body::from(self.body.clone()));
        *response.status_mut() = self.dependencies.stats.status;
        response.headers_mut().clone_from(&self.headers);
        response
    }

    fn weight(&self) -> u32 {
        let values = self.headers.values().map(HeaderValue::len).sum::<usize>();
        let headers = values + 128 * self.headers.capacity();
        (self.dependencies.weight() + headers + self.body.len()).try_into().unwrap_or(u32::MAX)
    }
}
