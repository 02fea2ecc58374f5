//! The middleware before the reply to an unknown route: a space's scripts may know the route.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use postern_dialect::Refusal;
use postern_engine::hooks::Interception;
use postern_engine::logs::LogContext;

use super::context::DialectContext;
use super::request_info::RequestInfo;
use super::space_lookup::Address;
use super::{address, dialect_layer, space_lookup};

pub(crate) async fn admit_for_scripts(
    State(context): State<Arc<DialectContext>>,
    request: Request,
    next: Next,
) -> Response {
    let (parts, body) = request.into_parts();
    let info = parts.extensions.get::<RequestInfo>();
    let address =
        info.map(|it| Address { host: it.host.as_deref(), prefix: &it.prefix }).unwrap_or_default();
    let (control, default) = (&context.engine.control, context.config.default_space.as_ref());
    let is_intercepted = match space_lookup::space(control, default, address, &parts.headers).await
    {
        Ok(space) => {
            // A mistyped route belongs in the space's log, though it is never admitted.
            LogContext::found(&space);
            if let Some(RequestInfo { peer, .. }) = info {
                let proxies = &context.config.trusted_proxies;
                LogContext::traced(address::client(*peer, &parts.headers, proxies));
            }
            Interception::of(&space, parts.method.as_str(), parts.uri.path(), None).is_some()
        }
        Err(Refusal::NoSpace | Refusal::PartlyNamed | Refusal::UnknownSpace) => false,
        Err(refusal) => return context.refuse(&refusal),
    };
    let request = Request::from_parts(parts, body);
    if is_intercepted {
        dialect_layer::handle(State(context), request, next).await
    } else {
        next.run(request).await
    }
}
