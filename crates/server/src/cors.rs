//! Which pages may call the gateway.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::Request;
use axum::http::header::{ACCESS_CONTROL_REQUEST_METHOD, ORIGIN, VARY};
use axum::http::{HeaderValue, Method};
use axum::response::Response;
use futures_util::TryFutureExt;
use futures_util::future::Either;
use tower::{Layer, Service, ServiceExt, service_fn};
use tower_http::cors::{self, AllowHeaders, AllowOrigin, CorsLayer};

/// Adds CORS to `app`. Requests without an `Origin` skip the layer.
pub(crate) fn around<App>(
    app: App,
    origins: &[String],
) -> impl Service<Request, Response = Response, Error = Infallible, Future: Send>
+ Clone
+ Send
+ Sync
+ use<App>
where
    App: Service<Request, Response = Response, Error = Infallible, Future: Send>,
    App: Clone + Send + Sync,
{
    let inner = app.clone().map_request(PlainOptions::restore);
    let both = Arc::new((layer(origins).layer(inner), app));
    service_fn(move |request: Request| {
        let (for_browsers, for_others) = &*both;
        if request.headers().contains_key(ORIGIN) || request.method() == Method::OPTIONS {
            // Boxed, to keep the future of every other request small.
            return Either::Left(Box::pin(
                for_browsers.clone().oneshot(PlainOptions::hide(request)),
            ));
        }
        Either::Right(for_others.clone().oneshot(request).map_ok(vary_by_origin))
    })
}

/// Marks an `OPTIONS` request that is not a preflight, and that its dialect answers. The CORS layer
/// would answer every `OPTIONS` itself, so the method is hidden from that layer.
#[derive(Clone)]
struct PlainOptions;

impl PlainOptions {
    fn hide(mut request: Request) -> Request {
        if request.method() == Method::OPTIONS
            && !request.headers().contains_key(ACCESS_CONTROL_REQUEST_METHOD)
            && postern_dialect::postgrest::answers_options(request.uri().path())
        {
            *request.method_mut() = Method::GET;
            request.extensions_mut().insert(Self);
        }
        request
    }

    fn restore(mut request: Request) -> Request {
        if request.extensions_mut().remove::<Self>().is_some() {
            *request.method_mut() = Method::OPTIONS;
        }
        request
    }
}

/// A cache must not give this reply to a page, which could not read it.
fn vary_by_origin(mut response: Response) -> Response {
    response.headers_mut().append(VARY, const { HeaderValue::from_static("origin") });
    response
}

/// Credentials travel in headers and never in cookies, so a page can do no more than it could from
/// a server, and any origin is safe by default.
fn layer(origins: &[String]) -> CorsLayer {
    let allowed = if origins.is_empty() || origins.iter().any(|origin| origin == "*") {
        AllowOrigin::any()
    } else {
        let parse = |origin: &String| HeaderValue::from_str(origin.trim_end_matches('/')).ok();
        AllowOrigin::list(origins.iter().filter_map(parse))
    };
    let methods = [
        Method::GET,
        Method::HEAD,
        Method::POST,
        Method::PUT,
        Method::PATCH,
        Method::DELETE,
        Method::OPTIONS,
    ];
    CorsLayer::new()
        .allow_origin(allowed)
        .allow_methods(methods)
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers(cors::Any)
        .max_age(Duration::from_hours(2))
}
