//! The root, `/rest/v1/`, which describes a schema.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use postern_engine::store;

use super::accept::Accept;
use super::error::Error;
use super::{options, profile};
use crate::{Call, Refusal};

const OPENAPI: &str = "application/openapi+json; charset=utf-8";
const ACCEPTED: [&str; 4] =
    ["*/*", "application/*", "application/json", "application/openapi+json"];

/// Answers with the OpenAPI document that `describe` gives for the request's profile.
pub(super) async fn serve<'a, F>(
    call: &'a Call,
    describe: impl FnOnce(&'a str) -> F,
) -> Result<Response, Error>
where
    F: Future<Output = Result<Bytes, Refusal>>,
{
    let db = profile::choose(call)?;
    let roles =
        call.space.attachments().iter().find(|it| it.db == db).and_then(|it| it.roles.as_ref());
    if let Some(roles) = roles {
        call.request.caller.role(roles).map_err(store::Error::from)?;
    }
    if call.request.method == "OPTIONS" {
        return Ok(options::allow(["GET", "HEAD"]));
    }
    Accept::Header(call.headers())
        .choose(|range| ACCEPTED.contains(&range.essence).then_some(()))?;
    let mut response = ([(CONTENT_TYPE, OPENAPI)], describe(db).await?).into_response();
    profile::announce(call, db, response.headers_mut());
    Ok(response)
}
