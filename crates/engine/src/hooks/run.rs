//! Runs entries of the library in a worker, and answers their calls until they return.

use postern_resources::cpu;
use postern_script::Step;
use postern_text::input::json;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::host::{Envelope, Turn, malformed};
use super::{Error, Host};
use crate::store::{self, Freshness};

/// The values of a message of up to this size take too little memory to reserve.
const UNRESERVED_BYTES: usize = 4 << 10;
/// How many copies of a message's values can exist at once: as sent, cast, and in a statement.
const COPIES: usize = 3;

impl Host<'_> {
    /// Runs an entry that `main.js` exports. A failure is also written to the space's log.
    pub(crate) async fn run<Output: DeserializeOwned>(
        &mut self,
        entry: &str,
        input: &(impl Serialize + Sync),
    ) -> Result<Output, Error> {
        let result = self.start(entry, input).await.and_then(|turn| match turn {
            Turn::Done(output) => Ok(output),
            Turn::Next(_) => Err(Error::Malformed(format!("{entry} has no next step"))),
        });
        result.inspect_err(|error| self.log_error(error))
    }

    /// Runs an entry until it returns or calls `next`. It logs nothing.
    pub(super) async fn start<Output: DeserializeOwned>(
        &mut self,
        entry: &str,
        input: &(impl Serialize + Sync),
    ) -> Result<Turn<Output>, Error> {
        // The version tells the library when to forget what it knows of the collections.
        let input = serde_json::to_string(&(self.session.catalog().version(), input));
        let step = self.lease.start(entry, &input.map_err(malformed)?).await?;
        self.converse(step).await
    }

    /// Answers a call of `next`, and goes on as [`start`](Self::start) does.
    pub(super) async fn resume<Output: DeserializeOwned>(
        &mut self,
        call: postern_script::Call,
        answer: &str,
    ) -> Result<Turn<Output>, Error> {
        let step = self.lease.answer(call, answer).await?;
        self.converse(step).await
    }

    /// Has the hooks that follow `writes` run when the gateway's transaction has ended. By then the
    /// request's outcome is decided, so their failures are only logged.
    pub(super) async fn conclude_later(
        &mut self,
        writes: Box<RawValue>,
    ) -> Result<(), store::Error> {
        let memory = self.space().memory.reserve(writes.get().len()).await?;
        let (engine, space, worker) =
            (self.engine.clone(), self.space().clone(), self.lease.clone());
        self.session.after_transaction(move |is_committed| {
            Box::pin(async move {
                let _memory = memory;
                let session = engine.data.store.session(space, Freshness::Cached).await;
                let session =
                    session.inspect_err(|error| tracing::warn!(%error, "hooks were lost"));
                if let Ok(mut session) = session {
                    let input = (writes, is_committed);
                    let mut host = Host::new(&engine, &mut session, worker);
                    host.run::<()>("transactionEnded", &input).await.ok();
                }
            })
        });
        Ok(())
    }

    async fn converse<Output: DeserializeOwned>(
        &mut self,
        mut step: Step,
    ) -> Result<Turn<Output>, Error> {
        loop {
            let call = match step {
                Step::Done(output) => {
                    self.make_room(&output).await?;
                    return match serde_json::from_str(&output).map_err(malformed)? {
                        // Its writes are about to be rolled back, so it has not succeeded.
                        Envelope::Ok(_) if !self.transactions.is_empty() => {
                            Err(Error::Malformed("it has left a transaction open".to_owned()))
                        }
                        Envelope::Ok(output) => Ok(Turn::Done(output)),
                        Envelope::Error(thrown) => Err(thrown.into()),
                    };
                }
                Step::Call(call) => call,
            };
            self.make_room(&call.args).await?;
            if call.name == "next" {
                return Ok(Turn::Next(call));
            }
            // What the call sets off runs in this same worker.
            let answer = self.lease.clone().lend(self.answer(&call.name, &call.args)).await;
            step = self.lease.answer(call, &answer).await?;
        }
    }

    /// Reserves the memory to parse a script's message, whose values can take sixty times its size.
    async fn make_room(&mut self, message: &str) -> Result<(), Error> {
        let text = message.as_bytes();
        let measure = || json::check(text).map(|()| text.len() + json::tree_bytes(text));
        if text.len() <= UNRESERVED_BYTES {
            return json::check(text).map_err(malformed);
        }
        let bytes = cpu::in_proportion(text.len(), measure).map_err(malformed)? * COPIES;
        let memory = self.memory.get_or_insert_with(|| self.session.space().memory.empty());
        Ok(Box::pin(memory.grow_to(bytes)).await.map_err(store::Error::from)?)
    }
}
