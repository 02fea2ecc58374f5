//! The handle by which the engine drives a worker.

use std::sync::Arc;

use postern_resources::fair::Slot;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep_until};

use super::session::{Call, Session, Step};
use crate::{Error, Limit};

tokio::task_local! {
    static LENT: Lease;
}

/// The sole use of a worker that has one space's files loaded, until the last clone is dropped.
///
/// After an error the worker is dead, and every later use gives the same error. Dropping the lease
/// in the middle of a run kills the worker too.
#[derive(Clone)]
pub struct Lease(Arc<Held>);

struct Held {
    session: Mutex<Session>,
    space: Arc<str>,
    slot: Arc<Slot>,
    deadline: Instant,
    overdue: Limit,
}

impl Lease {
    pub(super) fn new(session: Session) -> Self {
        Self(Arc::new(Held {
            space: session.script.space.clone(),
            slot: session.supervisor.slot.clone(),
            deadline: session.supervisor.deadline,
            overdue: Limit::Wall(session.supervisor.limits.wall),
            session: Mutex::new(session),
        }))
    }

    /// Runs an entry of the library on JSON `input`. If a call is waiting for its answer, the run is
    /// inside that call, and must be done before the call is answered.
    pub async fn start(&mut self, entry: &str, input: &str) -> Result<Step, Error> {
        self.0.session.lock().await.start(entry, input).await
    }

    /// Lets the script go on, with JSON as the result of its call.
    pub async fn answer(&mut self, call: Call, answer: &str) -> Result<Step, Error> {
        self.0.session.lock().await.answer(&call, answer).await
    }

    /// Completes when the lease must end: its time is over, or another space needs its reserved
    /// slot. Whoever takes long to answer a call should give up then.
    pub fn expiry(&self) -> impl Future<Output = Error> + Send + use<> {
        let (slot, deadline, overdue) = (self.0.slot.clone(), self.0.deadline, self.0.overdue);
        async move {
            tokio::select! {
                () = sleep_until(deadline) => overdue.into(),
                () = slot.preempted(), if slot.is_preemptible() => Error::Busy,
            }
        }
    }

    /// Lets `work` find this lease with [`Self::lent`]. A request that took a second worker while
    /// it held one could wait for itself.
    pub fn lend<F: Future>(&self, work: F) -> impl Future<Output = F::Output> + use<F> {
        LENT.scope(self.clone(), work)
    }

    /// The lease on that space which has been lent to the running future.
    pub fn lent(space: &str) -> Option<Self> {
        LENT.try_with(Self::clone).ok().filter(|lease| *lease.0.space == *space)
    }
}
