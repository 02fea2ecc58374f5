//! Keeps long computations from holding up the other tasks of the async runtime.

use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::task::block_in_place;

/// Less data than this takes about a millisecond, which is not worth a change of threads.
const LARGE_BYTES: usize = 256 << 10;

/// Runs `work`, whose time grows with `bytes`. If that is long, the worker thread first hands its
/// other tasks to another thread. The memory budget bounds how much such work runs at once.
pub fn in_proportion<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    let has_workers = |runtime: Handle| runtime.runtime_flavor() == RuntimeFlavor::MultiThread;
    if bytes >= LARGE_BYTES && Handle::try_current().is_ok_and(has_workers) {
        block_in_place(work)
    } else {
        work()
    }
}
