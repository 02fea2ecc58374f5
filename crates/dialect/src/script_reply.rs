//! Turns what a script wrote into a response that is safe on the gateway's origin, which the
//! console and other tenants share. At a space's own host name, a page needs no sandbox.

use axum::body::Body;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, LOCATION, SET_COOKIE};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use axum::response::Response;
use postern_engine::hooks::Reply;
use postern_engine::store::{confine_response, is_gateways_header};

use crate::Call;
use crate::common::{BadParameter, Fields};
use crate::prefix::{confine_cookie, confine_location, relocate};

const MAX_HEADERS: usize = 100;
const MAX_HEADER_BYTES: usize = 8 << 10;

/// The response that a script wrote.
pub(crate) fn response(call: &Call, reply: &Reply) -> Result<Response, BadParameter> {
    let status = StatusCode::from_u16(reply.status).ok().filter(|it| !it.is_informational());
    let status = status.unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let body = match status {
        StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED => Body::empty(),
        _ if reply.is_json && status.is_success() => {
            Fields::applied(Fields::of(&call.request)?.as_ref(), reply.body())?.into()
        }
        _ => reply.body().into(),
    };
    let mut response = Response::new(body);
    *response.status_mut() = status;
    add_headers(call, reply, response.headers_mut());
    if !call.is_on_domain {
        confine_response(response.headers_mut());
    }
    Ok(response)
}

/// Adds the script's headers. Those that the response has already stay, so that a script cannot
/// have a built-in route's data taken for a page.
pub(crate) fn add_headers(call: &Call, reply: &Reply, headers: &mut HeaderMap) {
    let mut added = HeaderMap::new();
    for (name, value) in reply.headers.iter().take(MAX_HEADERS) {
        let Ok(name) = HeaderName::try_from(name) else { continue };
        let is_own_policy = call.is_on_domain && name == CONTENT_SECURITY_POLICY;
        if (is_gateways_header(&name) && !is_own_policy)
            || value.len() > MAX_HEADER_BYTES
            || headers.contains_key(&name)
        {
            continue;
        }
        let value = match name {
            SET_COOKIE => confine_cookie(value, &call.prefix, &call.own_prefix()),
            // A client that follows a redirect repeats its request there, with its key.
            LOCATION if call.headers.has_wide_key() => {
                let Some(path) = confine_location(value, &call.own_prefix()) else { continue };
                path
            }
            LOCATION => relocate(value, &call.prefix),
            _ => value.clone(),
        };
        if let Ok(value) = HeaderValue::try_from(value) {
            added.append(name, value);
        }
    }
    let is_typed = added.contains_key(CONTENT_TYPE);
    headers.extend(added);
    if is_typed && !call.is_on_domain {
        confine_response(headers);
    }
}
