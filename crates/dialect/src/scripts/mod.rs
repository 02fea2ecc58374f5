//! The routes and middlewares that a space's scripts add.
//!
//! A request's body arrives before a worker is taken, so that a slow client holds none. For the
//! same reason, middlewares run to their end before a built-in route starts.

mod body;
mod error;

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::http::request::Parts;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use postern_engine::api::plan::Standing;
use postern_engine::hooks::{Interception, Outcome, Passed};

use crate::pocketbase::ApiError;
use crate::script_reply::{add_headers, response};
use crate::{Call, Refusal, admit_to_own_account};

/// Serves a request with a script's route, or with `next` if the middlewares let it through.
pub async fn serve(
    interception: Interception,
    call: Call,
    request: (Parts, Body),
    next: Next,
) -> Response {
    try_serve(&interception, call, request, next).await.into_response()
}

async fn try_serve(
    interception: &Interception,
    mut call: Call,
    (mut parts, mut body): (Parts, Body),
    next: Next,
) -> Result<Response, ApiError> {
    let read = if interception.is_route() {
        Some(body::read(&call, std::mem::take(&mut body)).await?)
    } else {
        body::peek(&call, &mut body).await?
    };
    let Outcome { reply, result, memory: _memory } =
        call.space.intercept(interception, &call.request, read).await?;
    let mut response = match result {
        Ok(None) => return Ok(response(&call, &reply)?),
        Ok(Some(passed)) => {
            // A caller that a middleware has named is held to what admission asks of any other.
            if let Some(caller) = &passed.caller
                && caller.standing == Standing::Outsider
            {
                admit_to_own_account(&call.space, caller, &parts, Refusal::NotMember).await?;
            }
            pass(&mut call, passed);
            parts.extensions.insert(call.clone());
            next.run(Request::from_parts(parts, body)).await
        }
        Err(error) => ApiError::from(error).into_response(),
    };
    add_headers(&call, &reply, response.headers_mut());
    Ok(response)
}

fn pass(call: &mut Call, Passed { caller, values }: Passed) {
    if let Some(caller) = caller {
        call.request.caller = Arc::new(caller);
    }
    if !values.is_empty() {
        call.headers = Arc::new(call.headers.with_values(values));
        call.request.headers = call.headers.clone();
    }
}
