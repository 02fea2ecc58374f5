//! What the calls of one script act on, and the form of their answers.

use std::sync::Arc;

use postern_compiler::plan::{Caller, Request};
use postern_control::settings::Settings;
use postern_control::tenant::Space;
use postern_resources::memory::Reservation;
use postern_script::{Lease, Limits};
use serde::{Deserialize, Serialize};

use super::{Body, Error, Thrown};
use crate::Engine;
use crate::record::FieldUpload;
use crate::store::{self, Savepoint, Session};

/// One worker, with the session that its calls act on. A script can reach no other space, since
/// no call names one.
pub(crate) struct Host<'a> {
    pub engine: &'a Engine,
    pub session: &'a mut Session,
    pub lease: Lease,
    /// The files that the script holds, by their handles. Those of a batch are stored already.
    pub uploads: Vec<FieldUpload>,
    /// The body of the request that a route or a middleware serves.
    pub(super) body: Option<Body>,
    pub(super) requests_sent: usize,
    /// Covers the largest message that the script has sent.
    pub(super) memory: Option<Reservation>,
    /// The settings, if the run has saved them, or read them inside a transaction.
    pub(super) settings: Option<Arc<Settings>>,
    /// The script's open transactions, innermost last. One inside another is a savepoint.
    pub(super) transactions: Vec<Option<Savepoint>>,
    /// Whether the run is inside a transaction of the gateway's.
    pub(super) began_in_transaction: bool,
    /// Whether the script has saved or deleted a record.
    pub(super) has_written: bool,
}

/// Where a run has stopped.
pub(super) enum Turn<Output> {
    /// The last handler has called `e.next()`, and waits for whoever started the run.
    Next(postern_script::Call),
    Done(Output),
}

/// How results cross the border, in either direction. `host.js` has its other side.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Envelope<T> {
    Ok(T),
    Error(Thrown),
}

impl<'a> Host<'a> {
    /// Waits for a worker. Call it before a transaction begins, or a worker and a connection could
    /// wait for each other.
    pub(crate) async fn open(
        engine: &'a Engine,
        session: &'a mut Session,
        limits: Limits,
    ) -> Result<Self, Error> {
        let lease = engine.data.scripts.lease(session.space(), limits).await;
        let lease = lease.map_err(Error::from);
        let lease = lease.inspect_err(|error| log(engine, session.space(), error))?;
        Ok(Self::new(engine, session, lease))
    }

    /// A host on the worker of the session's transaction, if it has one.
    pub(super) async fn with_kept_worker(
        engine: &'a Engine,
        session: &'a mut Session,
    ) -> Result<Self, store::Error> {
        if let Some(worker) = session.kept_worker() {
            return Ok(Self::new(engine, session, worker));
        }
        session.require_current()?;
        Ok(Self::open(engine, session, Limits::REQUEST).await?)
    }

    pub(crate) fn new(engine: &'a Engine, session: &'a mut Session, lease: Lease) -> Self {
        Self {
            began_in_transaction: session.is_in_transaction(),
            engine,
            session,
            lease,
            uploads: Vec::new(),
            body: None,
            requests_sent: 0,
            memory: None,
            settings: None,
            transactions: Vec::new(),
            has_written: false,
        }
    }

    pub(crate) fn space(&self) -> &Arc<Space> {
        self.session.space()
    }

    pub(super) fn log_error(&self, error: &Error) {
        log(self.engine, self.space(), error);
    }

    /// Gives up on slow work when the run's time is over. The run then ends at its next step.
    pub(super) fn in_time<T, Work: Future<Output = Result<T, Thrown>>>(
        &self,
        work: Work,
    ) -> impl Future<Output = Result<T, Thrown>> + use<T, Work> {
        let expiry = self.lease.expiry();
        async move {
            tokio::select! {
                result = work => result,
                error = expiry => Err(Thrown::failure(error)),
            }
        }
    }
}

/// The request under which scripts read and write. Only the operator and keys can set hooks, so a script
/// has a key's reach, which includes the collections of project scope.
pub(crate) fn superuser() -> Request {
    Request::new(Caller::of_key(None))
}

/// The JSON that a call returns to the script.
pub(super) fn answer<T: Serialize>(result: Result<T, Thrown>) -> String {
    let envelope = result.map_or_else(Envelope::Error, Envelope::Ok);
    serde_json::to_string(&envelope)
        .unwrap_or_else(|cause| answer::<()>(Err(Thrown::internal(cause))))
}

fn log(engine: &Engine, space: &Arc<Space>, error: &Error) {
    if let Some(entry) = error.entry() {
        engine.data.logs.record(space, entry.with("type", "hook"));
    }
}

#[expect(clippy::needless_pass_by_value, reason = "it is given to `map_err`")]
pub(super) fn malformed(error: serde_json::Error) -> Error {
    Error::Malformed(error.to_string())
}
