//! Keeps a space's rows coming on the feed for as long as the space has a stream on this node.
//!
//! The lease covers all of the space's tables, from when a stream opens. A topic applies to every
//! write that commits after it is accepted, and such a write may run before the topic is known.

use std::time::Duration;

use postern_control::tenant::Space;
use postern_pg::feed::RowLease;
use tokio::sync::Mutex;
use tokio::time::timeout;

const RENEW_WITHIN: Duration = Duration::from_secs(3);

/// The lease that a space's streams and its worker share.
#[derive(Default)]
pub(super) struct SpaceLease(Mutex<RowLease>);

impl SpaceLease {
    /// Takes or extends the lease, if that is due. A failure is only logged: the next call tries
    /// again, and a write that goes without the lease ends the streams that needed its rows.
    pub(super) async fn renew(&self, space: &Space) {
        let attached = space.attachments.iter().map(|attachment| attachment.schema.clone());
        let schemas = [space, space.owner()]
            .map(|it| it.feed_schema().clone())
            .into_iter()
            .chain(attached)
            .collect();
        let era = space.source.feed.health().era();
        let renew = async { self.0.lock().await.renew(schemas, era, space.connection()).await };
        match timeout(RENEW_WITHIN, renew).await {
            Ok(Ok(())) => {}
            Ok(Err(error)) => tracing::debug!(%error, "could not lease a space's rows"),
            Err(_) => tracing::debug!("could not lease a space's rows in time"),
        }
    }
}
