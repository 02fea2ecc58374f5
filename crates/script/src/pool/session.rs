//! The conversation with one worker for one space, under the limits.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use postern_resources::fair::{Slot, TenantId};

use super::idle::{Realm, Worker};
use super::shared::Pool;
use super::store;
use super::supervisor::Supervisor;
use crate::frame::{self, Frame, Kind};
use crate::limits::{MAX_DEPTH, MAX_RESTING_BYTES};
use crate::script::ScriptId;
use crate::{Error, Limit, Limits, LoadError, Script};

/// The library's entry that runs a space's files. It names each in a call before it runs it.
const LOAD: &str = "load";

/// How far a run has got.
pub enum Step {
    /// The script waits for an answer.
    Call(Call),
    /// The entry's result, as JSON.
    Done(String),
}

/// What a script asks of the gateway. The name and the arguments are not to be trusted.
pub struct Call {
    pub name: String,
    /// JSON.
    pub args: String,
    depth: usize,
}

pub(super) struct Session {
    pool: Arc<Pool>,
    pub script: ScriptId,
    pub supervisor: Supervisor,
    /// The worker is taken out of here for each exchange, so a cancelled exchange kills it.
    worker: Result<Worker, Error>,
    realm: u8,
    /// How many runs are inside each other.
    depth: usize,
    _reuse: Option<Slot>,
}

impl Session {
    pub(super) async fn open(
        pool: Arc<Pool>,
        script: &Script,
        tenant: TenantId,
        limits: Limits,
    ) -> Result<Self, Error> {
        let slot = pool.slot(tenant).await?;
        let reuse = pool.wait_to_reuse(tenant).await;
        let mut worker = pool.worker(script).await?;
        let found = worker.realm_for(&script.id);
        let (Realm::Loaded(realm) | Realm::ToLoad(realm)) = found;
        pool.counters.busy.fetch_add(1, Relaxed);
        let mut session = Self {
            supervisor: Supervisor::new(pool.clone(), slot, limits, &worker),
            pool,
            script: script.id.clone(),
            worker: Ok(worker),
            realm,
            depth: 0,
            _reuse: reuse,
        };
        if matches!(found, Realm::ToLoad(_)) {
            Box::pin(session.load(script)).await?;
        }
        Ok(session)
    }

    pub(super) async fn start(&mut self, entry: &str, input: &str) -> Result<Step, Error> {
        self.begin(Kind::Run, entry, input).await
    }

    pub(super) async fn answer(&mut self, call: &Call, answer: &str) -> Result<Step, Error> {
        // A run inside the call was abandoned, and the worker would take the answer as that run's.
        if call.depth != self.depth {
            return Err(self.fail(Error::Crashed));
        }
        self.advance(Kind::Answer, "", answer).await
    }

    async fn load(&mut self, script: &Script) -> Result<(), Error> {
        self.pool.counters.loads.fetch_add(1, Relaxed);
        let mut file = String::new();
        let mut step = self.begin(Kind::Load, LOAD, &script.source).await;
        while let Ok(Step::Call(call)) = step {
            file = format!("{:.255}", call.args);
            step = self.answer(&call, "null").await;
        }
        let error = match step {
            Ok(Step::Done(result)) => match serde_json::from_str::<Option<LoadError>>(&result) {
                Ok(None) => return self.measure_loaded(),
                Ok(Some(error)) => error.into(),
                Err(_) => Error::Crashed,
            },
            Err(error @ (Error::Limit(_) | Error::Uncaught(_))) if !file.is_empty() => {
                LoadError { file, line: None, message: error.to_string() }.into()
            }
            other => other.err().unwrap_or(Error::Crashed),
        };
        self.worker = Err(error.clone());
        Err(error)
    }

    /// Loading adds to a worker's memory for good, however quick it was.
    fn measure_loaded(&mut self) -> Result<(), Error> {
        let worker = self.worker.as_mut().map_err(|error| error.clone())?;
        let resized = self.pool.resize(&mut worker.memory, worker.process.usage()?.bytes);
        resized.map_err(|error| self.fail(error))
    }

    async fn begin(&mut self, kind: Kind, entry: &str, input: &str) -> Result<Step, Error> {
        if self.depth == 0 {
            self.supervisor.begin_run();
        }
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.fail(Limit::Depth.into()));
        }
        self.advance(kind, entry, input).await
    }

    async fn advance(&mut self, kind: Kind, name: &str, body: &str) -> Result<Step, Error> {
        if let Err(error) = &self.worker {
            return Err(error.clone());
        }
        let mut worker = std::mem::replace(&mut self.worker, Err(Error::Crashed))?;
        let step = self.next_step(&mut worker, kind, name, body).await;
        self.worker = Ok(worker);
        step.map_err(|error| self.fail(error))
    }

    /// Kills the worker. Whatever is tried afterwards gives the first error again.
    fn fail(&mut self, error: Error) -> Error {
        if let Err(first) = &self.worker {
            return first.clone();
        }
        self.pool.counters.stopped.fetch_add(1, Relaxed);
        self.worker = Err(error.clone());
        error
    }

    async fn next_step(
        &mut self,
        worker: &mut Worker,
        kind: Kind,
        name: &str,
        body: &str,
    ) -> Result<Step, Error> {
        let mut outgoing = kind.encode(self.realm, name, body)?;
        loop {
            let Frame { kind, name, body, .. } = self.supervisor.exchange(worker, outgoing).await?;
            match kind {
                Kind::Call => self.supervisor.count_call()?,
                Kind::Done => {
                    self.depth -= 1;
                    return Ok(Step::Done(body));
                }
                Kind::Failed => return Err(failure(&name, &body)),
                Kind::Load | Kind::Run | Kind::Answer => return Err(Error::Crashed),
            }
            if name != store::CALL {
                return Ok(Step::Call(Call { name, args: body, depth: self.depth }));
            }
            let answer = self.pool.stores.answer(&self.script, &body)?;
            outgoing = Kind::Answer.encode(self.realm, "", &answer)?;
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.pool.counters.busy.fetch_sub(1, Relaxed);
        if let Ok(worker) = std::mem::replace(&mut self.worker, Err(Error::Crashed))
            && self.depth == 0
            && worker.memory.bytes() <= MAX_RESTING_BYTES
        {
            self.pool.idle.put(worker);
        }
    }
}

/// What a worker's frame of the kind [`Kind::Failed`] means. A client may see the error, so it has
/// no stack trace.
fn failure(name: &str, reason: &str) -> Error {
    match name {
        frame::OUT_OF_MEMORY => Limit::Memory.into(),
        frame::TOO_LARGE => Limit::Message.into(),
        _ => Error::Uncaught(format!("{:.500}", reason.lines().next().unwrap_or_default())),
    }
}
