//! Applies the status and the headers that a function or a trigger has set for a response.

use axum::body::Body;
use axum::http::header::{CONTENT_LENGTH, Entry, SET_COOKIE};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::Response;
use postern_control::tenant::Space;
use postern_dialect::{Call, confine_cookie};
use postern_engine::store::{ResponseSettings, confine_response};

use super::space_lookup;

const WITHOUT_BODY: [StatusCode; 3] =
    [StatusCode::NO_CONTENT, StatusCode::RESET_CONTENT, StatusCode::NOT_MODIFIED];

/// The settings that the statements of a request may make.
pub(crate) struct PendingSettings {
    settings: ResponseSettings,
    /// The prefix that the client wrote. It is `None` for the default space: the operator serves
    /// that one at the root, as PostgREST is served, so its cookies are sent as they are.
    prefix: Option<String>,
    is_on_domain: bool,
}

impl PendingSettings {
    pub(crate) fn of(call: &Call, headers: &HeaderMap) -> Option<Self> {
        let settings = call.space.response.clone()?;
        let is_named = call.is_on_domain || !space_lookup::is_for_default(&call.prefix, headers);
        Some(Self {
            settings,
            prefix: is_named.then(|| call.prefix.clone()),
            is_on_domain: call.is_on_domain,
        })
    }

    /// Changes a successful response. A request that has failed keeps its error.
    pub(crate) fn apply(&self, space: &Space, response: &mut Response) {
        if !response.status().is_success() {
            return;
        }
        let (status, mut headers) = self.settings.take();
        if !headers.is_empty() {
            if let Some(prefix) = &self.prefix {
                let own =
                    if self.is_on_domain { String::new() } else { format!("/t/{}", space.path()) };
                confine_cookies(&mut headers, prefix, &own);
            }
            // Each name replaces all that the response has of it.
            response.headers_mut().extend(headers);
            confine_response(response.headers_mut());
        }
        if let Some(status) = status {
            *response.status_mut() = status;
            if WITHOUT_BODY.contains(&status) {
                *response.body_mut() = Body::empty();
                response.headers_mut().remove(CONTENT_LENGTH);
            }
        }
    }
}

fn confine_cookies(headers: &mut HeaderMap, sent: &str, own: &str) {
    let Entry::Occupied(cookies) = headers.entry(SET_COOKIE) else { return };
    for cookie in cookies {
        let confined = confine_cookie(&String::from_utf8_lossy(cookie.as_bytes()), sent, own);
        *cookie = HeaderValue::try_from(confined).unwrap_or(HeaderValue::from_static(""));
    }
}
