//! Measures how far a node's memory grows.

use std::fs;

use crate::harness::{Gateway, Launch};

/// Starts a node with a budget of `megabytes`, whose memory a [`Baseline`] can measure.
///
/// The allocator usually keeps freed memory for a while. The peak would then depend on how fast the
/// machine is, so this node gives memory back at once.
pub(super) fn measured_node(launch: Launch, megabytes: u64) -> Gateway {
    launch.env("POSTERN_MEMORY_MB", megabytes.to_string()).env("MIMALLOC_PURGE_DELAY", "0").start()
}

/// A node's peak memory before the work that a test measures.
pub(super) struct Baseline {
    process: u32,
    megabytes: u64,
}

impl Baseline {
    pub(super) fn of(node: &Gateway) -> Self {
        Self { process: node.pid(), megabytes: peak_megabytes(node.pid()) }
    }

    #[track_caller]
    pub(super) fn assert_growth_below(&self, megabytes: u64) {
        // The kernel's count is approximate, so a later peak can read a little lower.
        let growth = peak_megabytes(self.process).saturating_sub(self.megabytes);
        assert!(growth < megabytes, "the node grew by {growth} MB, and {megabytes} MB is too much");
    }
}

/// The most memory that a process has had resident.
fn peak_megabytes(process: u32) -> u64 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim().trim_end_matches(" kB").parse::<u64>().unwrap() >> 10
}
