//! Lets the benchmark switch off one speed mechanism, to measure what it is worth.

use std::sync::LazyLock;

/// Holds the name of the mechanism that is off.
const VARIABLE: &str = "POSTERN_ABLATE";

/// A part of the gateway that makes requests quicker, and changes no result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mechanism {
    ResponseCache,
    BatchedLookups,
    BatchedInserts,
    Pipelining,
    FreshnessCheck,
}

impl Mechanism {
    pub fn is_on(self) -> bool {
        static OFF: LazyLock<Option<Mechanism>> =
            LazyLock::new(|| Mechanism::named(&std::env::var(VARIABLE).ok()?));
        *OFF != Some(self)
    }

    fn named(name: &str) -> Option<Self> {
        match name {
            "response-cache" => Some(Self::ResponseCache),
            "batched-lookups" => Some(Self::BatchedLookups),
            "batched-inserts" => Some(Self::BatchedInserts),
            "pipelining" => Some(Self::Pipelining),
            "freshness-check" => Some(Self::FreshnessCheck),
            _ => None,
        }
    }
}
