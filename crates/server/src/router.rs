//! All routes, and the layers around them.

use std::any::Any;
use std::convert::Infallible;
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::extract::Request;
use axum::handler::Handler;
use axum::http::header::{ACCEPT_RANGES, CONTENT_RANGE, CONTENT_TYPE};
use axum::http::{Extensions, HeaderMap, HeaderValue, StatusCode, Uri, Version};
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use postern_dialect::Dialect;
use postern_dialect::Refusal;
use postern_engine::Engine;
use tower::util::Oneshot;
use tower::{Service, ServiceBuilder, ServiceExt};
use tower_http::CompressionLevel;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::CompressionLayer;
use tower_http::compression::predicate::{Predicate, SizeAbove};

use super::context::DialectContext;
use super::dialect_layer::handle;
use super::fallback::admit_for_scripts;
use super::metrics::Metrics;
use super::problem::Problem;
use super::request_info::RequestInfo;
use super::{Config, admin, console, cors, domains, health, spool};

const MIN_COMPRESSED_BYTES: u16 = 1024;

/// The whole service. The layers wrap the router once, where `Router::layer` would box each of
/// them on each route.
pub(crate) fn app(
    engine: &Engine,
    config: &Arc<Config>,
) -> impl Service<Request, Response = Response, Error = Infallible, Future: Send>
+ Clone
+ Send
+ Sync
+ use<> {
    let compression = CompressionLayer::new()
        .quality(CompressionLevel::Fastest)
        .compress_when(SizeAbove::new(MIN_COMPRESSED_BYTES.into()).and(is_data));
    let routers = Arc::new(Routers::new(engine, config));
    let guarded = ServiceBuilder::new()
        .map_response(|response: Response<_>| response.map(Body::new))
        .layer(CatchPanicLayer::custom(on_panic))
        .service_fn(move |request| routers.route(request));
    ServiceBuilder::new()
        .map_response(|response: Response<_>| RowRange::restore(response.map(Body::new)))
        .layer(compression)
        .map_response(before_compression)
        .service(cors::around(guarded, &config.cors_origins))
}

struct Routers {
    gateway: Router,
    /// What is served at a space's own host name.
    space: Router,
}

impl Routers {
    fn new(engine: &Engine, config: &Arc<Config>) -> Self {
        let metrics = Metrics::new();
        let context = |dialect: &'static Dialect| DialectContext {
            engine: engine.clone(),
            config: config.clone(),
            dialect,
            meter: metrics.meter(dialect.name),
        };
        let dialects = postern_dialect::ALL.iter().map(|dialect| admitted(context(dialect)));
        let scripts = Arc::new(context(&postern_dialect::SCRIPTS));
        let space = dialects
            .fold(Router::new(), Router::merge)
            .fallback(unknown_route.layer(from_fn_with_state(scripts, admit_for_scripts)));
        let router = space
            .clone()
            .merge(health::routes(engine.control.db().clone()))
            .merge(domains::routes(engine.control.spaces.clone()))
            .merge(console::routes())
            .merge(admin::routes(engine, config, metrics));
        // The test of isolation reads this, to walk every route.
        tracing::trace!(?router);
        Self { gateway: router, space: space.merge(domains::closed_routes()) }
    }

    fn route(&self, request: Request) -> Oneshot<Router, Request> {
        if request.extensions().get::<RequestInfo>().is_some_and(|info| info.host.is_some()) {
            return self.space.clone().oneshot(request);
        }
        self.gateway.clone().oneshot(console::find_index(request))
    }
}

fn admitted(context: DialectContext) -> Router {
    let &Dialect { routes, refuse, .. } = context.dialect;
    routes()
        .method_not_allowed_fallback(move || async move { refuse(&Refusal::WrongMethod) })
        .route_layer(from_fn_with_state(Arc::new(context), handle))
}

async fn unknown_route(uri: Uri) -> Response {
    match postern_dialect::ALL.iter().find(|dialect| uri.path().starts_with(dialect.root)) {
        Some(dialect) => (dialect.refuse)(&Refusal::UnknownRoute),
        None => Problem::from(Refusal::UnknownRoute).into_response(),
    }
}

fn before_compression<B: HttpBody>(mut response: Response<B>) -> Response<B> {
    spool::mark(&mut response, None);
    RowRange::set_aside(response)
}

/// Rows are worth compressing. Stored files are left as they are, so that byte ranges hold.
fn is_data(_: StatusCode, _: Version, headers: &HeaderMap, _: &Extensions) -> bool {
    let content_type = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
    content_type.is_some_and(|kind| kind.contains("json") || kind.starts_with("text/csv"))
        && !headers.contains_key(ACCEPT_RANGES)
}

/// A `Content-Range` that counts rows. The compression layer would take it for a range of bytes
/// and skip the response, so the header is hidden from that layer.
#[derive(Clone)]
struct RowRange(HeaderValue);

impl RowRange {
    fn set_aside<B>(mut response: Response<B>) -> Response<B> {
        let range = response.headers().get(CONTENT_RANGE);
        if let Some(range) = range.filter(|it| !it.as_bytes().starts_with(b"bytes")).cloned() {
            response.headers_mut().remove(CONTENT_RANGE);
            response.extensions_mut().insert(Self(range));
        }
        response
    }

    fn restore(mut response: Response) -> Response {
        if let Some(Self(range)) = response.extensions_mut().remove() {
            response.headers_mut().insert(CONTENT_RANGE, range);
        }
        response
    }
}

/// The panic hook has already logged where it happened.
fn on_panic(_: Box<dyn Any + Send>) -> Response {
    Problem::from(Refusal::internal("a handler panicked")).into_response()
}
