//! The gateway's side of the sandbox. It trusts nothing that a worker says, and enforces every limit
//! from outside.
//!
//! A [`Lease`] is the handle on a `session`, which speaks with one `process` through a
//! `supervisor`. Between sessions a process is `idle`, and new ones come from the `spawner`.

mod idle;
mod lease;
mod process;
mod session;
mod shared;
mod spawner;
mod store;
mod supervisor;
mod usage;

use std::sync::Arc;
use std::time::Duration;

use postern_resources::fair::TenantId;
use postern_resources::memory::MemoryBudget;

pub use self::lease::Lease;
use self::session::Session;
pub use self::session::{Call, Step};
use self::shared::Pool;
pub use self::shared::Stats;
use crate::{Error, Limits, Script};

const SWEEP_EVERY: Duration = Duration::from_secs(10);

/// The workers of one node. None is started before the first lease. It is cheap to clone.
#[derive(Clone)]
pub struct Workers(Arc<Pool>);

impl Workers {
    /// The workers are copies of this program, whose `main` must hand over to
    /// [`worker::main`](crate::worker::main).
    pub fn new(memory: MemoryBudget) -> Self {
        Self(Arc::new(Pool::new(memory)))
    }

    /// Waits for the tenant's turn, and gives a worker that has loaded `script`.
    pub async fn lease(
        &self,
        script: &Script,
        tenant: TenantId,
        limits: Limits,
    ) -> Result<Lease, Error> {
        Session::open(self.0.clone(), script, tenant, limits).await.map(Lease::new)
    }

    /// Ends the workers that have been idle for long, until the future is dropped.
    pub async fn run(&self) {
        loop {
            tokio::time::sleep(SWEEP_EVERY).await;
            self.0.idle.sweep();
        }
    }

    pub fn stats(&self) -> Stats {
        self.0.stats()
    }
}
