//! Runs a script's route, or its middlewares before a built-in route.

use postern_compiler::plan::{Caller, Request};
use postern_query::Object;
use postern_resources::memory::Reservation;
use postern_script::Limits;
use serde::{Deserialize, Serialize};

use super::calls::RecordRef;
use super::{Body, Error, Host, Incoming, Interception, Reply, Thrown};
use crate::Engine;
use crate::store::Session;

pub struct Outcome {
    /// Its headers also go with an error, and with the response of a built-in route.
    pub reply: Reply,
    /// `Ok(None)` if the reply is the whole response.
    pub result: Result<Option<Passed>, Error>,
    /// Covers the other fields, which a built-in route keeps for as long as its client takes.
    pub memory: Option<Reservation>,
}

/// The middlewares let the request through to a built-in route.
pub struct Passed {
    /// Who the request is now from, if a middleware has set `e.auth`.
    pub caller: Option<Caller>,
    /// What they have kept with `e.set`, for the hooks of that route.
    pub values: Object,
}

#[derive(Serialize)]
struct Input<'a> {
    index: Option<usize>,
    request: Incoming<'a>,
}

/// `router.js` has its other side.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Output {
    reply: Reply,
    is_written: bool,
    error: Option<Thrown>,
    passed: Option<Passing>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Passing {
    changes_caller: bool,
    caller: Option<RecordRef>,
    values: Object,
}

impl Interception {
    /// A script that asks for the body gets an error if `body` is `None`.
    pub(crate) async fn run(
        &self,
        engine: &Engine,
        session: &mut Session,
        request: &Request,
        body: Option<Body>,
    ) -> Result<Outcome, Error> {
        let catalog = session.catalog().clone();
        let mut incoming = Incoming::of(request, &catalog);
        (incoming.pattern, incoming.params) = (&self.pattern, &self.params);
        let input = Input { index: self.route, request: incoming };

        let mut host = Host::open(engine, session, Limits::REQUEST).await?;
        host.body = body;
        let entry = if self.is_route() { "route" } else { "guard" };
        let Output { reply, is_written, error, passed } = host.run(entry, &input).await?;
        let error = error.map(Error::from).inspect(|error| host.log_error(error));
        let result = match (error, passed) {
            _ if is_written => Ok(None),
            (Some(error), _) => Err(error),
            (None, Some(passing)) if !self.is_route() => {
                Box::pin(host.pass(passing)).await.map(Some)
            }
            (None, _) => Ok(None),
        };
        Ok(Outcome { reply, result, memory: host.memory })
    }
}

impl Host<'_> {
    async fn pass(&mut self, passing: Passing) -> Result<Passed, Error> {
        let Passing { changes_caller, caller, values } = passing;
        if !changes_caller {
            return Ok(Passed { caller: None, values });
        }
        let caller = self.caller(caller).await.map_err(Error::from);
        Ok(Passed { caller: Some(caller.inspect_err(|error| self.log_error(error))?), values })
    }
}
