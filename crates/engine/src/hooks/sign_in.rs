//! Runs a hook around one step of a sign-in flow. `auth.js` has the other side.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use postern_control::tenant::Space;
use postern_query::Object;
use postern_script::Limits;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::failure::{self, Pending};
use super::host::{Turn, answer, malformed};
use super::{Error, Host, Incoming, Reply, Thrown};
use crate::Engine;
use crate::auth::AccountError;
use crate::auth::sign_in::{Event, SignInHooks, Step};
use crate::store::{self, Freshness};

#[derive(Serialize)]
struct Input<'a> {
    hook: &'a str,
    request: Incoming<'a>,
    collection: &'a str,
    record: Option<&'a Object>,
    fields: &'a Value,
}

#[derive(Deserialize)]
struct Output {
    /// What the hook has written, if that is to be sent.
    reply: Option<Reply>,
}

/// How far the step inside the hook has come.
struct Progress<'a> {
    step: Option<Step<'a>>,
    /// The reply of a hook further in, which for this one is a success.
    answered: Option<AccountError>,
    pending: Pending<AccountError>,
}

impl SignInHooks for Engine {
    fn around<'a>(
        &'a self,
        space: &'a Arc<Space>,
        event: Event<'a>,
        step: Step<'a>,
    ) -> BoxFuture<'a, Result<(), AccountError>> {
        Box::pin(async move {
            let mut session = self.data.store.session(space.clone(), Freshness::Cached).await?;
            let catalog = session.catalog().clone();
            let toward = event.request.toward(event.collection);
            let mut request = Incoming::of(&toward, &catalog);
            request.body = Some(&event.body);
            let input = Input {
                hook: event.hook,
                request,
                collection: event.collection.id.as_str(),
                record: event.record.as_ref(),
                fields: &event.fields,
            };
            let host = Host::open(self, &mut session, Limits::REQUEST).await;
            let mut host = host.map_err(store::Error::from)?;
            let mut progress =
                Progress { step: Some(step), answered: None, pending: Pending::default() };
            match (converse(&mut host, &input, &mut progress).await, progress.answered) {
                (Err(error), _) => Err(progress.pending.settle(&host, error)),
                (Ok(_), Some(answered)) => Err(answered),
                (Ok(Output { reply: Some(reply) }), _) => {
                    Err(failure::answered(reply, true).into())
                }
                (Ok(_), None) => Ok(()),
            }
        })
    }
}

async fn converse(
    host: &mut Host<'_>,
    input: &Input<'_>,
    progress: &mut Progress<'_>,
) -> Result<Output, Error> {
    let mut turn = host.start("aroundSignIn", input).await?;
    loop {
        let call = match turn {
            Turn::Done(output) => return Ok(output),
            Turn::Next(call) => call,
        };
        let changes = serde_json::from_str(&call.args).map_err(malformed)?;
        let result = match progress.step.take() {
            // The step has connections of its own, and would wait for the transaction's locks.
            _ if !host.transactions.is_empty() => {
                Err(Thrown::failure("e.next() of an account's request cannot be in a transaction"))
            }
            None => Err(Thrown::failure("e.next() has been called already")),
            Some(step) => match host.lease.clone().lend(step(changes)).await {
                Ok(value) => Ok(value),
                Err(error) if is_answer(&error) => {
                    progress.answered = Some(error);
                    Ok(Value::Null)
                }
                Err(error) => Err(progress.pending.keep(Thrown::from(&error), error)),
            },
        };
        turn = host.resume(call, &answer(result)).await?;
    }
}

fn is_answer(error: &AccountError) -> bool {
    matches!(error, AccountError::Store(store::Error::Hook(failure)) if failure.reply.is_some())
}
