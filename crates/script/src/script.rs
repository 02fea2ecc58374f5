//! One version of a space's files.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::json;

/// What a worker needs to run a space's hooks. It holds secrets, so it has no `Debug`.
pub struct Script {
    /// A process that has run the code of one org is never given to another.
    pub(crate) org: Arc<str>,
    pub(crate) id: ScriptId,
    /// The input of the library's entry `load`.
    pub(crate) source: String,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct ScriptId {
    pub space: Arc<str>,
    pub version: Arc<str>,
}

impl Script {
    /// `version` must differ whenever a space's `files` or `env` do.
    pub fn new(
        org: &str,
        space: &str,
        version: &str,
        files: &BTreeMap<String, String>,
        env: &BTreeMap<&str, &str>,
    ) -> Self {
        let id = ScriptId { space: space.into(), version: version.into() };
        Self { org: org.into(), id, source: json!({"files": files, "env": env}).to_string() }
    }

    /// Roughly how many bytes the script takes in memory.
    pub fn weight(&self) -> usize {
        256 + self.source.capacity()
    }
}
