//! The durable job runner. Every node runs one [`Runner`] for each database that it has open.
//!
//! There are two forms of background work:
//!
//! - A [`Job`] is a row of `postern.jobs`. [`enqueue`] adds it in the caller's transaction, and the
//!   [`Handler`] of its [`Queue`] runs it at least once, on whichever node claims it first.
//! - A [`Schedule`] repeats a task, either on one node at a time or on every node.
//!
//! A node claims work by committing a lease, and holds no lock or connection while the work runs.
//! The runner therefore works through a pooler in transaction mode, and the work of a node that
//! dies is claimed again when the lease expires. Only the database's clock times a lease.

mod attempt;
mod poller;
mod queue;
mod runner;
mod schedule;

pub use self::attempt::Failure;
pub use self::queue::{Handler, Job, Queue, enqueue, enqueue_after};
pub use self::runner::Runner;
pub use self::schedule::Schedule;
