//! What a script may use.

use std::time::Duration;

/// The size of one input, result, call or answer.
pub const MAX_MESSAGE_BYTES: usize = 16 << 20;
/// How many runs may be inside each other.
pub(crate) const MAX_DEPTH: usize = 16;
/// The memory that a run can count on, beside what its worker held before.
pub(crate) const RUN_BYTES: usize = 64 << 20;
/// A worker that holds more than this after a run is not used again.
pub(crate) const MAX_RESTING_BYTES: usize = 32 << 20;
/// How many spaces one worker keeps loaded.
pub(crate) const MAX_REALMS: u8 = 12;

/// The limits that depend on what a script is run for.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// For one run, with the runs inside it.
    pub(crate) processor: Duration,
    /// For one run, with the runs inside it.
    pub(crate) calls: u32,
    /// For the whole lease.
    pub(crate) wall: Duration,
}

impl Limits {
    /// For a route or a hook, which a client waits for.
    pub const REQUEST: Self =
        Self { processor: Duration::from_secs(2), calls: 10_000, wall: Duration::from_secs(30) };
    /// For a scheduled job.
    pub const JOB: Self =
        Self { processor: Duration::from_secs(30), calls: 100_000, wall: Duration::from_mins(5) };
}

/// A limit that a script has passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Limit {
    #[error("used more than {} s of processor time", .0.as_secs())]
    Processor(Duration),
    #[error("ran for more than {} s", .0.as_secs())]
    Wall(Duration),
    #[error("used more than {} MB of memory", RUN_BYTES >> 20)]
    Memory,
    #[error("nested its hooks more than {MAX_DEPTH} deep")]
    Depth,
    #[error("made more than {0} calls")]
    Calls(u32),
    #[error("sent or was sent more than {} MB at once", MAX_MESSAGE_BYTES >> 20)]
    Message,
    #[error("kept more than 1 MB in $app.store()")]
    Store,
}
