//! What a cached response depends on, and what each use of it is charged.

use std::sync::Arc;
use std::time::Instant;

use postern_control::tenant::Space;
use postern_dialect::Refusal;
use postern_engine::store::Dependencies;

use super::context::{DialectContext, ResponseStats};
use super::limit::Charge;
use super::request_log::Requester;

pub(crate) struct ResponseDependencies {
    pub context: Arc<DialectContext>,
    pub space: Arc<Space>,
    pub charge: Charge,
    /// The catalog, the caller's record and the rows.
    pub data: Dependencies,
    /// When the request's credentials must be checked again.
    pub credentials_expire: Instant,
    pub stats: ResponseStats,
    pub requester: Requester,
}

impl ResponseDependencies {
    /// Whether the same request, arriving at `asked`, would get the same response.
    pub(crate) async fn are_current(&self, asked: Instant) -> bool {
        self.space.source.feed.catch_up_with_nodes(asked).await;
        let engine = &self.context.engine;
        asked < self.data.expires.min(self.credentials_expire)
            && engine.control.spaces.is_current(&self.space, asked)
            && engine.data.store.is_current(&self.space, &self.data)
    }

    /// Charges and counts the request once more, unless a limit refuses it.
    pub(crate) fn admit(&self, path: &str, asked: Instant) -> Result<(), Refusal> {
        self.charge.apply(&self.space, "GET", path)?;
        self.charge.apply_rules(&self.space, "GET", path)?;
        self.space.meter.read(self.data.rows);
        self.context.count(Some(&self.space), self.stats, asked.elapsed());
        Ok(())
    }

    /// About how many bytes it keeps alive.
    pub(crate) fn weight(&self) -> usize {
        size_of::<Self>() + self.space.weight() + self.data.weight()
    }
}
