//! Where inserts of one form gather, while as many of them are running as the database has use for.
//!
//! An insert that finds a berth free runs at once, by itself. The others join a [`Convoy`], which
//! leaves with the next free berth, or else after a few milliseconds without one.

use std::num::NonZero;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::available_parallelism;
use std::time::Duration;

use ahash::RandomState;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::convoy::{Convoy, Member};
use crate::plan::Form;

/// Two forms may share one, which costs some speed and nothing more.
const DOCKS: usize = 1 << 11;

/// What holds a berth may be waiting for a lock, and must not hold up the others for long.
const MAX_WAIT: Duration = Duration::from_millis(5);

pub struct Docks {
    docks: Box<[Arc<Dock>]>,
    hasher: RandomState,
}

pub struct Dock {
    berths: Arc<Semaphore>,
    boarding: Mutex<Boarding>,
}

/// The convoys that have not left, by their numbers.
#[derive(Default)]
struct Boarding {
    convoys: Vec<(u64, Convoy)>,
    formed: u64,
}

/// Held while a statement runs.
pub type Berth = OwnedSemaphorePermit;

impl Docks {
    pub fn new() -> Self {
        // The gateway's own processors stand for the database's, whose number it cannot know.
        let berths = available_parallelism().map_or(1, NonZero::get);
        let dock = |_| Dock { berths: Semaphore::new(berths).into(), boarding: Mutex::default() };
        Self { docks: (0..DOCKS).map(dock).map(Arc::new).collect(), hasher: RandomState::new() }
    }

    pub fn of(&self, form: &Form<'_>) -> &Arc<Dock> {
        &self.docks[usize::try_from(self.hasher.hash_one(form) % DOCKS as u64).unwrap_or_default()]
    }
}

impl Dock {
    pub fn free_berth(&self) -> Option<Berth> {
        self.berths.clone().try_acquire_owned().ok()
    }

    pub fn board(self: &Arc<Self>, member: Member) {
        let mut boarding = self.boarding();
        if let Some((_, convoy)) = boarding.convoys.iter_mut().find(|(_, it)| it.takes(&member)) {
            return convoy.push(member);
        }
        boarding.formed += 1;
        let number = boarding.formed;
        boarding.convoys.push((number, Convoy::new(member)));
        // A task of its own, so that no client can end it for the others by hanging up.
        tokio::spawn(self.clone().dispatch(number));
    }

    async fn dispatch(self: Arc<Self>, number: u64) {
        let berth = timeout(MAX_WAIT, self.berths.clone().acquire_owned()).await;
        let convoy = self.boarding().convoys.extract_if(.., |(it, _)| *it == number).next();
        if let Some((_, convoy)) = convoy {
            convoy.run(berth.ok().and_then(Result::ok)).await;
        }
    }

    fn boarding(&self) -> MutexGuard<'_, Boarding> {
        self.boarding.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
