//! Bounds the events or deliveries that a job holds at once.

use postern_control::tenant::Space;
use postern_pg::db;
use postern_resources::memory::Reservation;

use super::error::JobError;
use super::webhook::WebhookId;
use crate::store;

/// The rows that a job works through.
pub(super) struct Backlog {
    /// Yields `id` and `bytes` for the webhook `$1`, in order.
    pub select: &'static str,
    /// A larger row is a page by itself.
    pub page_bytes: usize,
    /// How many copies of a row the job may hold at once.
    pub copies: usize,
}

/// The next rows of a job, before they are fetched.
pub(super) struct Page {
    /// The rows' ids, as text.
    pub ids: Vec<String>,
    _memory: Reservation,
}

impl Page {
    /// Takes up to `limit` of the backlog's first rows, and reserves memory for them.
    pub(super) async fn reserve(
        space: &Space,
        Backlog { select, page_bytes, copies }: &Backlog,
        webhook: &WebhookId,
        limit: i64,
    ) -> Result<Option<Self>, JobError> {
        let sql = format!(
            "SELECT array_agg(id::text), sum(bytes) FROM (
                SELECT *, sum(bytes) OVER (ROWS UNBOUNDED PRECEDING) - bytes AS before
                FROM ({select} LIMIT $2) AS first
            ) AS sized WHERE before < {page_bytes} HAVING count(*) > 0"
        );
        let row = space.connection().await?.query_opt(&sql, &[&webhook.as_str(), &limit]).await?;
        let Some(row) = row else { return Ok(None) };
        let ids = row.try_get(0).map_err(db::Error::from)?;
        let bytes: i64 = row.try_get(1).map_err(db::Error::from)?;
        let bytes = usize::try_from(bytes).unwrap_or_default() * copies;
        let memory = space.memory.reserve(bytes.min(space.memory.capacity())).await;
        Ok(Some(Self { ids, _memory: memory.map_err(store::Error::from)? }))
    }
}
