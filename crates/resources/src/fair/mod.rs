//! A queue for slots, such as connections or threads, that is fair between tenants.
//!
//! - A free slot goes to the waiting tenant that has used the least lately. Those that have used next to
//!   nothing take turns.
//! - The last few slots are *reserved* for short work. A tenant gets one only if it holds next to
//!   nothing, and has not been keeping slots for long.
//! - A tenant without a history may still keep a reserved slot for long. If another tenant needs
//!   the slot, [`Slot::preempted`] tells the holder to give it up.
//! - When too many wait, the tenant with the longest queue is refused.
//!
//! Taking a free slot and releasing it each take one short lock, and allocate nothing.

mod queue;
mod state;
#[cfg(test)]
mod tests;
mod usage;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

pub use self::queue::{FairQueue, Slot};

/// Work that keeps a slot for more than this is long, and does not belong in a reserved slot.
const LONG: Duration = Duration::from_millis(250);

/// The size of a [`FairQueue`].
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub slots: usize,
    /// How many of the slots are reserved for short work.
    pub reserved: usize,
    /// The most waiters, of all tenants together.
    pub waiters: usize,
    /// A tenant with more waiters than this gets no reserved slot.
    pub reserved_backlog: usize,
}

/// Whose usage a slot counts as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TenantId(u64);

/// A tenant, with its own limits in one queue.
#[derive(Clone, Copy, Debug)]
pub struct Tenant {
    pub id: TenantId,
    pub max_slots: usize,
    pub max_waiters: usize,
}

/// Why a tenant got no slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refused {
    #[error("too many are waiting for a slot")]
    QueueFull,
    #[error("no slot became free in time")]
    TimedOut,
}

impl TenantId {
    /// The node's own work. It is first in line for a reserved slot, whatever it has used, and is
    /// never preempted.
    pub const NODE: Self = Self(0);

    /// An id that no other tenant has.
    pub fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

impl From<TenantId> for Tenant {
    /// A tenant to which only the queue's own limits apply.
    fn from(id: TenantId) -> Self {
        Self { id, max_slots: usize::MAX, max_waiters: usize::MAX }
    }
}
