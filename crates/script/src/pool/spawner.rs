//! Starts workers ahead of need, so that a cold space does not wait for a process and its library.

use std::sync::OnceLock;
use std::{io, thread};

use postern_resources::memory::{MemoryAccount, Reservation};
use tokio::runtime::Handle;
use tokio::sync::{Mutex, mpsc};

use super::process::Process;
use crate::Error;
use crate::frame::{Frame, Kind};

/// How many processes wait that have run no tenant's code.
const SPARES: usize = 2;
/// About what a process holds before it has loaded a space.
pub(super) const NEW_PROCESS_BYTES: usize = 4 << 20;

pub(super) struct Spawner {
    account: MemoryAccount,
    supply: OnceLock<Supply>,
}

struct Supply {
    spares: Mutex<Spares>,
    _memory: Option<Reservation>,
}

struct Spares {
    started: mpsc::Receiver<io::Result<Process>>,
    /// The one that is being waited for. It stays here if the wait is cancelled.
    next: Option<Process>,
}

impl Spawner {
    pub(super) fn new(account: MemoryAccount) -> Self {
        Self { account, supply: OnceLock::new() }
    }

    /// A process that has said that it is confined. They are waited for one at a time, so a burst of
    /// requests does not fill the processors with starting workers.
    pub(super) async fn take(&self) -> Result<Process, Error> {
        let mut spares = self.supply.get_or_init(|| self.start()).spares.lock().await;
        let mut memory = self.account.empty();
        // What has waited here may be out of date: a process that was killed, or an old failure.
        for _ in 0..=SPARES {
            if let Ok(process) = spares.ready(&mut memory).await {
                return Ok(process);
            }
        }
        spares.ready(&mut memory).await.map_err(|reason| {
            tracing::error!(%reason, "cannot start a worker for scripts");
            Error::Unavailable(reason)
        })
    }

    /// A worker dies with the thread that started it, so that thread must last as long as the pool.
    fn start(&self) -> Supply {
        let ((sender, receiver), runtime) = (mpsc::channel(SPARES - 1), Handle::current());
        let supply = move || {
            let _context = runtime.enter();
            while sender.blocking_send(Process::spawn()).is_ok() {}
        };
        // If there is no thread the channel is closed, which `take` reports.
        thread::Builder::new().name("postern-spawner".to_owned()).spawn(supply).ok();
        let memory = self.account.try_reserve(SPARES * NEW_PROCESS_BYTES).ok();
        Supply { spares: Mutex::new(Spares { started: receiver, next: None }), _memory: memory }
    }
}

impl Spares {
    async fn ready(&mut self, memory: &mut Reservation) -> Result<Process, String> {
        let process = match &mut self.next {
            Some(process) => process,
            empty => {
                let started = self.started.recv().await.ok_or("no thread can be started")?;
                empty.insert(started.map_err(|error| format!("a worker does not start: {error}"))?)
            }
        };
        let greeting = process.receive(memory).await;
        let living = self.next.take().and_then(|mut it| it.is_alive().then_some(it));
        match (greeting, living) {
            (Ok(Frame { kind: Kind::Done, .. }), Some(process)) => Ok(process),
            (Ok(Frame { kind: Kind::Failed, body, .. }), _) => Err(body),
            _ => Err("a worker ended as it started".to_owned()),
        }
    }
}
