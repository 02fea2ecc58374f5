//! The first step for every request: it gets an id, and is either answered from the response cache
//! or routed without its tenant prefix.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use axum::body::Body;
use axum::http::header::{RETRY_AFTER, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, Request, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use hyper::body::Incoming;
use postern_control::tenant::SpaceHost;
use postern_dialect::Refusal;
use postern_engine::Engine;
use postern_engine::logs::LogContext;
use postern_engine::store::Recorder;
use postern_pg::feed::Feed;
use postern_resources::ablation::Mechanism;
use tower::{Service, ServiceExt};
use ulid::Ulid;

use super::dependencies::ResponseDependencies;
use super::problem::Problem;
use super::request_info::RequestInfo;
use super::request_log::{Answered, Requester};
use super::response_cache::{Key, ResponseCache};
use super::{domains, space_lookup, spool};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const MAX_REQUEST_ID_BYTES: usize = 64;

/// Serves the requests of one connection.
pub(crate) struct Dispatcher<App> {
    pub app: App,
    pub response_cache: Arc<ResponseCache>,
    /// The change feed of the main database.
    pub feed: Feed,
    pub engine: Engine,
    pub peer: IpAddr,
}

impl<App> Dispatcher<App>
where
    App: Service<Request<Body>, Response = Response, Error = Infallible> + Clone,
{
    pub(crate) async fn handle(
        self: Arc<Self>,
        request: Request<Incoming>,
    ) -> Result<Response, Infallible> {
        let started = Instant::now();
        let (id, path) = (request_id(request.headers()), request.uri().path());
        let host = match domains::name_of(&request) {
            Some(name) => domains::resolve(&self.engine.control.spaces, name, path).await,
            None => Ok(None),
        };
        let host = match host {
            Ok(host) => host,
            Err(refusal) => {
                let mut response = Problem::from(refusal).into_response();
                finish(&mut response, id);
                return Ok(response);
            }
        };
        let is_on = Mechanism::ResponseCache.is_on();
        let key = is_on.then(|| Key::of(&request, self.peer, host.is_some())).flatten();
        let route = path.split_at(space_lookup::prefix_of(path).map_or(0, str::len)).1;
        let known = self.response_cache.get(key, started).await;
        let mut response = match known.map(|it| it.dependencies.admit(route, started).map(|()| it))
        {
            Some(Ok(reply)) => {
                let response = reply.response();
                let (method, elapsed) = (request.method(), started.elapsed());
                let answered = Answered { id: &id, method, path, response: &response, elapsed };
                let ResponseDependencies { space, requester, .. } = &*reply.dependencies;
                LogContext::debugging(&id, space, || answered.log_for_node(true));
                answered.log_for_space(&self.engine.data.logs, space, || requester.clone());
                response
            }
            other => {
                let answer = self.route(request, host, key, other.and_then(Result::err), started);
                // Boxed, as hyper moves the future of every request.
                Box::pin(LogContext::scope(id.clone(), answer)).await?
            }
        };
        finish(&mut response, id);
        spool::drain(&self.engine, &mut response);
        Ok(response)
    }

    async fn route(
        &self,
        request: Request<Incoming>,
        host: Option<Arc<SpaceHost>>,
        key: Option<Key>,
        refusal: Option<Refusal>,
        started: Instant,
    ) -> Result<Response, Infallible> {
        let mut request = request.map(Body::new);
        let (method, uri) = (request.method().clone(), request.uri().clone());
        let key = key.filter(|key| self.response_cache.has_seen(*key));
        let request_info = RequestInfo {
            peer: self.peer,
            prefix: host
                .is_none()
                .then(|| strip_prefix(request.uri_mut()))
                .flatten()
                .unwrap_or_default(),
            host,
            recorder: key.map(|_| Recorder::default()),
            refusal: refusal.map(Box::new),
        };
        request.extensions_mut().insert(request_info);
        let response = self.app.clone().oneshot(request).await?;
        self.log(&method, uri.path(), &response, started);
        if !method.is_safe() && response.status() < StatusCode::BAD_REQUEST {
            self.feed.before_acknowledging().await;
        }
        Ok(match key {
            Some(key) => Box::pin(self.response_cache.store(key, response)).await,
            None => response,
        })
    }

    fn log(&self, method: &Method, path: &str, response: &Response, started: Instant) {
        LogContext::with(|context| {
            let (id, elapsed) = (context.id(), started.elapsed());
            let answered = Answered { id, method, path, response, elapsed };
            answered.log_for_node(false);
            if let Some(space) = context.space() {
                answered.log_for_space(&self.engine.data.logs, space, || Requester::of(context));
            }
        });
    }
}

fn finish(response: &mut Response, id: HeaderValue) {
    let status = response.status();
    let headers = response.headers_mut();
    headers.insert(REQUEST_ID, id);
    headers.insert(X_CONTENT_TYPE_OPTIONS, const { HeaderValue::from_static("nosniff") });
    if matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE) {
        headers.entry(RETRY_AFTER).or_insert(HeaderValue::from_static("1"));
    }
}

/// The id that a proxy gave the request, if it is safe to log, or else a new one.
fn request_id(headers: &HeaderMap) -> HeaderValue {
    let is_plain = |id: &&HeaderValue| {
        (1..=MAX_REQUEST_ID_BYTES).contains(&id.len())
            && id
                .as_bytes()
                .iter()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(byte))
    };
    headers.get(REQUEST_ID).filter(is_plain).cloned().unwrap_or_else(|| {
        HeaderValue::try_from(Ulid::generate().to_string()).unwrap_or(HeaderValue::from_static("-"))
    })
}

fn strip_prefix(uri: &mut Uri) -> Option<String> {
    let prefix = space_lookup::prefix_of(uri.path())?.to_owned();
    *uri = uri.path_and_query()?.as_str().strip_prefix(&prefix)?.parse().ok()?;
    Some(prefix)
}
