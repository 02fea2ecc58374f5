//! Shares what a node has only so much of between its tenants, so that none can starve another.
//!
//! - [`memory`] is the node's one memory budget.
//! - [`fair`] hands out slots, such as connections or hashing threads, to the tenant that has used
//!   the least lately.
//! - [`cpu`] keeps work on large data from delaying small requests.
//! - [`ablation`] lets the benchmark switch a speed mechanism off.

pub mod ablation;
pub mod cpu;
pub mod fair;
pub mod memory;
