//! What a node's webhooks share: the services that they use, and their counters.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use postern_control::outbound::Outbound;
use postern_control::tenant::{Space, Spaces};
use postern_crypto::Sealer;
use postern_pg::db;

use super::table;
use super::webhook::WebhookId;
use crate::logs::{Entry, Level, Logs};
use crate::store::Store;

/// The webhooks of all spaces. It is cheap to clone.
#[derive(Clone)]
pub struct Webhooks {
    pub(super) spaces: Spaces,
    pub(super) store: Store,
    pub(super) sealer: Sealer,
    pub(super) outbound: Outbound,
    logs: Logs,
    counts: Arc<[AtomicU64; Outcome::ALL.len()]>,
}

/// What has become of a delivery, for the metrics.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Delivered,
    Retried,
    Failed,
}

impl Outcome {
    const ALL: [(Self, &str); 3] =
        [(Self::Delivered, "delivered"), (Self::Retried, "retried"), (Self::Failed, "failed")];
}

impl Webhooks {
    pub(crate) fn new(
        spaces: Spaces,
        store: Store,
        sealer: Sealer,
        outbound: Outbound,
        logs: Logs,
    ) -> Self {
        Self { spaces, store, sealer, outbound, logs, counts: Arc::default() }
    }

    /// How often each outcome has occurred on this node.
    pub fn stats(&self) -> [(&'static str, u64); 3] {
        Outcome::ALL.map(|(outcome, name)| (name, self.counts[outcome as usize].load(Relaxed)))
    }

    pub(super) fn count(&self, outcome: Outcome) {
        self.counts[outcome as usize].fetch_add(1, Relaxed);
    }

    /// Counts a delivery that will not be tried again, and tells the space's log.
    pub(super) fn report_failure(&self, space: &Arc<Space>, id: &WebhookId, error: &str) {
        self.count(Outcome::Failed);
        self.log(space, id, "A webhook's delivery has failed", error);
    }

    /// Stops a webhook from recording writes, and tells the space's log why.
    pub(super) async fn disable(
        &self,
        space: &Arc<Space>,
        id: &WebhookId,
        reason: &str,
    ) -> Result<(), db::Error> {
        let mut connection = space.connection().await?;
        if !table::disable(&mut connection, id, reason).await? {
            return Ok(());
        }
        self.log(space, id, "A webhook has been disabled", reason);
        let tables = table::find(&mut connection, &space.id, id).await?.map(|it| it.tables);
        table::sync_triggers(&mut connection, &tables.unwrap_or_default()).await
    }

    fn log(&self, space: &Arc<Space>, id: &WebhookId, message: &str, error: &str) {
        let entry = Entry::new(Level::Error, message).with("type", "webhook");
        self.logs.record(space, entry.with("webhookId", id.as_str()).with("error", error));
    }
}
