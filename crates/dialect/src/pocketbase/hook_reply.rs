//! Sends the reply of a request hook that has answered by itself. It reaches a route as an error,
//! since the route must not go on.

use std::sync::Arc;

use axum::extract::Request;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use postern_engine::hooks::Reply;

use super::ApiError;
use crate::{Call, script_reply};

impl ApiError {
    pub(super) fn or_hook_reply(self, call: &Call) -> Result<Response, Self> {
        match &self.hook_reply {
            Some(reply) => Ok(script_reply::response(call, reply)?),
            None => Err(self),
        }
    }
}

/// The same as a layer, for routes that can afford a copy of their call.
pub(super) async fn send(request: Request, next: Next) -> Response {
    let call = request.extensions().get::<Call>().cloned();
    let mut response = next.run(request).await;
    match call.zip(response.extensions_mut().remove::<Arc<Reply>>()) {
        Some((call, reply)) => {
            script_reply::response(&call, &reply).map_err(ApiError::from).into_response()
        }
        None => response,
    }
}
