//! PostgREST's API under `/rest/v1`.

mod accept;
mod csv;
mod csv_body;
mod error;
mod error_body;
mod error_response;
mod exchange;
#[cfg(fuzzing)]
pub mod fuzzing;
mod grammar;
mod handlers;
mod media;
mod options;
mod parameters;
mod payload;
mod prefer;
mod profile;
mod query_plan;
mod range;
mod read;
mod root;
mod rpc;
mod sent;
mod sql_error;
mod write;

use std::convert::Infallible;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::response::{IntoResponse, Response};
use axum::routing::any;

use self::error::Error;
use self::error_body::ErrorResponse;
use self::exchange::Exchange;
pub(super) use self::parameters::is_reserved;
use self::query_plan::PlanRequest;
use crate::{Call, Refusal};

/// The path of the root, without its last slash.
pub(crate) const BASE: &str = "/rest/v1";

pub(crate) fn routes() -> Router {
    Router::new().route("/rest/v1/{table}", any(table)).route("/rest/v1/rpc/{name}", any(function))
}

pub(crate) fn refuse(refusal: &Refusal) -> Response {
    ErrorResponse::from(refusal).into_response()
}

/// Whether an `OPTIONS` request for `path` that is not a preflight is this dialect's to answer.
pub fn answers_options(path: &str) -> bool {
    path.strip_prefix(BASE).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Answers a request for the root. `describe` gives the OpenAPI document of a profile.
pub(crate) async fn root<'a, F>(call: &'a Call, describe: impl FnOnce(&'a str) -> F) -> Response
where
    F: Future<Output = Result<Bytes, Refusal>>,
{
    respond(call, None, root::serve(call, describe).await)
}

type Name = Result<Path<String>, PathRejection>;

async fn table(mut call: Call, name: Name, body: Body) -> Response {
    let plan = PlanRequest::begin(&mut call);
    let result = async {
        let Path(name) = name.map_err(|_| Refusal::UnknownRoute)?;
        let exchange = Exchange::open(&call, plan.as_deref()).await?;
        match call.request.method {
            "GET" | "HEAD" => read::table(exchange, &name).await,
            "POST" => write::insert(exchange, &name, body).await,
            "PUT" => write::replace(exchange, &name, body).await,
            "PATCH" => write::update(exchange, &name, body).await,
            "DELETE" => write::delete(exchange, &name).await,
            "OPTIONS" => options::table(exchange, &name).await,
            method => Err(Error::Method(method)),
        }
    };
    let result = result.await;
    respond(&call, plan.as_deref(), result)
}

async fn function(mut call: Call, name: Name, body: Body) -> Response {
    let plan = PlanRequest::begin(&mut call);
    let result = async {
        let Path(name) = name.map_err(|_| Refusal::UnknownRoute)?;
        let exchange = Exchange::open(&call, plan.as_deref()).await?;
        match call.request.method {
            "GET" | "HEAD" => rpc::call(exchange, &name, None).await,
            "POST" => rpc::call(exchange, &name, Some(body)).await,
            "OPTIONS" => options::function(exchange, &name).await,
            method => Err(Error::CallMethod(method)),
        }
    };
    let result = result.await;
    respond(&call, plan.as_deref(), result)
}

fn respond(call: &Call, plan: Option<&PlanRequest>, result: Result<Response, Error>) -> Response {
    let mut response = match plan.and_then(PlanRequest::reply).map_or(result, Ok) {
        Ok(response) => response,
        Err(error) => return ErrorResponse::of(&error, &call.request.caller).into_response(),
    };
    if call.request.method == "HEAD" {
        // A stream has no `Content-Length`, which here could differ from that of a `GET`.
        let nothing = futures_util::stream::empty::<Result<Bytes, Infallible>>();
        *response.body_mut() = Body::from_stream(nothing);
    }
    response
}
