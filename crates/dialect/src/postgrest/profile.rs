//! `Accept-Profile` and `Content-Profile`: which schema a request is about.

use axum::http::{HeaderMap, HeaderName, HeaderValue};
use postern_model::catalog::MAIN;

use super::error::Error;
use crate::Call;

const ACCEPT_PROFILE: HeaderName = HeaderName::from_static("accept-profile");
const CONTENT_PROFILE: HeaderName = HeaderName::from_static("content-profile");

/// The profile that Supabase's clients send by default.
const CLIENTS_DEFAULT: &str = "public";

/// The schema that the request picks, or else the space's default.
pub(super) fn choose(call: &Call) -> Result<&str, Error> {
    let served = || call.space.attachments().iter().map(|it| it.db.as_str()).chain([MAIN]);
    let default = call.space.default_profile();
    let Some(wanted) = header(call) else { return Ok(default) };
    let found = served().find(|db| wanted == db).or((wanted == CLIENTS_DEFAULT).then_some(default));
    found.ok_or_else(|| Error::Profile {
        wanted: String::from_utf8_lossy(wanted.as_bytes()).into_owned(),
        served: served().collect::<Vec<_>>().join(", "),
    })
}

/// Names the schema `db` in a reply, if the request named one or several are attached.
pub(super) fn announce(call: &Call, db: &str, headers: &mut HeaderMap) {
    if call.space.attachments().len() > 1 || header(call).is_some() {
        headers.extend(HeaderValue::from_str(db).ok().map(|db| (CONTENT_PROFILE, db)));
    }
}

fn header(call: &Call) -> Option<&HeaderValue> {
    let is_write = matches!(call.request.method, "POST" | "PUT" | "PATCH" | "DELETE");
    call.headers().get(if is_write { CONTENT_PROFILE } else { ACCEPT_PROFILE })
}
