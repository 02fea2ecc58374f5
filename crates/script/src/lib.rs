//! Runs tenants' JavaScript in worker processes that can reach nothing but the gateway.
//!
//! The crate knows nothing of records or requests. [`Workers::lease`] gives a [`Lease`] on a worker
//! that has loaded a [`Script`]. The holder starts an entry of the library (`library/*.js`), and
//! answers each [`Call`] that the script makes until it is [done](Step::Done).
//!
//! | module | job |
//! |---|---|
//! | `pool` | The gateway's side: starts, shares, measures and kills workers. Start reading here |
//! | [`worker`] | The worker's side: gives up its privileges, and runs `QuickJS` |
//! | `frame` | The messages between the two |

mod error;
mod frame;
mod limits;
mod pool;
mod script;
pub mod worker;

pub use self::error::{Error, LoadError};
pub use self::limits::{Limit, Limits, MAX_MESSAGE_BYTES};
pub use self::pool::{Call, Lease, Stats, Step, Workers};
pub use self::script::Script;

/// TypeScript declarations of what the library gives to scripts.
pub const DECLARATIONS: &str = include_str!("../library/types.d.ts");
