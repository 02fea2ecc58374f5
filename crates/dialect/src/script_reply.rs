//! Turns what a script wrote into a response that is safe on the gateway's origin, which the
//! console and other tenants share.

use axum::body::Body;
use axum::http::header::{CONTENT_TYPE, LOCATION, SET_COOKIE};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use axum::response::Response;
use postern_engine::hooks::Reply;
use postern_engine::store::{confine_response, is_gateways_header};

use crate::Call;
use crate::common::{BadParameter, Fields};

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
    confine_response(response.headers_mut());
    Ok(response)
}

/// Adds the script's headers. Those that the response has already stay, so that a script cannot
/// have a built-in route's data taken for a page.
pub(crate) fn add_headers(call: &Call, reply: &Reply, headers: &mut HeaderMap) {
    let mut added = HeaderMap::new();
    for (name, value) in reply.headers.iter().take(MAX_HEADERS) {
        let Ok(name) = HeaderName::try_from(name) else { continue };
        if is_gateways_header(&name)
            || value.len() > MAX_HEADER_BYTES
            || headers.contains_key(&name)
        {
            continue;
        }
        let value = match name {
            SET_COOKIE => confine_cookie(value, &prefix(call)),
            LOCATION => relocate(value, &call.prefix),
            _ => value.clone(),
        };
        if let Ok(value) = HeaderValue::try_from(value) {
            added.append(name, value);
        }
    }
    let is_typed = added.contains_key(CONTENT_TYPE);
    headers.extend(added);
    if is_typed {
        confine_response(headers);
    }
}

/// A request may name its space without a prefix. A cookie for `/` would go to every tenant.
fn prefix(call: &Call) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-_".contains(&byte);
    let sent = Some(&call.prefix).filter(|it| !it.is_empty() && it.bytes().all(is_plain));
    sent.cloned().unwrap_or_else(|| call.space.prefix())
}

/// Puts the cookie's path under `prefix`, and keeps it to this host.
fn confine_cookie(cookie: &str, prefix: &str) -> String {
    let mut parts = cookie.split(';').map(str::trim);
    let (mut kept, mut path) = (Vec::from_iter(parts.next()), "");
    for part in parts {
        let (name, value) = part.split_once('=').unwrap_or((part, ""));
        match name.trim().to_ascii_lowercase().as_str() {
            "path" => path = value.trim(),
            "domain" => {}
            _ => kept.push(part),
        }
    }
    // A browser ignores an attribute that is too long, and would fall back on the request's path.
    let is_usable = path.starts_with('/') && !path.starts_with("//") && path.len() <= 512;
    let path = relocate(if is_usable { path } else { "/" }, prefix);
    format!("{}; Path={}", kept.join("; "), path.trim_end_matches('/'))
}

/// A script takes its space for the whole site, so a path from the root gets the prefix.
fn relocate(url: &str, prefix: &str) -> String {
    let has_prefix =
        url.strip_prefix(prefix).is_some_and(|it| it.is_empty() || it.starts_with('/'));
    let is_from_root = url.starts_with('/') && !url.starts_with("//");
    if is_from_root && !has_prefix { format!("{prefix}{url}") } else { url.to_owned() }
}
