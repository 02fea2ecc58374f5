//! The job that turns one webhook's events into deliveries. It never waits for the endpoint, so a
//! filter is judged soon after its write even while the endpoint is down.

use std::time::{Duration, Instant};

use postern_pg::db::Database;
use postern_pg::jobs::{Failure, Handler, Job, Queue};

use super::error::JobError;
use super::page::Page;
use super::payload::Renderer;
use super::service::Webhooks;
use super::webhook::WebhookId;
use super::{events, table};
use crate::space_by_id;
use crate::store::{Freshness, Session};

/// A job's payload is the webhook's id. A job that gives up is dispatched again.
pub(super) const QUEUE: Queue = Queue {
    kind: "webhook_prepare",
    concurrency: 16,
    concurrency_per_space: 4,
    // Longer than a statement may take by default, so that a slow filter fails its delivery.
    timeout: Duration::from_secs(20),
    max_attempts: 3,
    first_retry: Duration::ZERO,
};

/// A job begins no page after this long, and leaves its slot to others.
const TURN: Duration = Duration::from_secs(2);
const PAGE_EVENTS: i64 = 500;

pub(super) struct Preparer {
    pub webhooks: Webhooks,
    pub db: Database,
}

impl Handler for Preparer {
    type Error = JobError;

    async fn run(&self, job: &Job) -> Result<(), JobError> {
        let (began, id) = (Instant::now(), WebhookId::new(&job.payload));
        let space = space_by_id::of_job(&self.webhooks.spaces, &self.db, job).await?;
        let mut session = self.webhooks.store.session(space.clone(), Freshness::Fresh).await?;
        // One row may have failed the last attempt, and must not hold up the others.
        let limit = if job.attempt == 1 { PAGE_EVENTS } else { 1 };
        while Box::pin(self.prepare_page(&mut session, &id, limit)).await? {
            space.source.webhook_work.notify_one();
            if began.elapsed() > TURN {
                break;
            }
        }
        Ok(())
    }

    fn on_retry(&self, job: &Job, error: &Failure<JobError>) {
        tracing::debug!(webhook = job.payload, %error, "a webhook's events will be tried again");
    }

    fn on_give_up(&self, job: &Job, error: &Failure<JobError>) {
        let (space, webhook) = (job.space.as_deref(), &job.payload);
        tracing::warn!(space, webhook, %error, "a webhook's events could not be prepared yet");
    }
}

impl Preparer {
    /// Prepares the oldest events, and returns whether there were any that it could.
    async fn prepare_page(
        &self,
        session: &mut Session,
        id: &WebhookId,
        limit: i64,
    ) -> Result<bool, JobError> {
        let space = session.space().clone();
        let Some(page) = Page::reserve(&space, &events::OLDEST, id, limit).await? else {
            return Ok(false);
        };
        let mut connection = space.connection().await?;
        let recorded = events::fetch(&mut connection, id, &page.ids).await?;
        // It is read after the events, so no write is judged by a filter that was replaced before.
        let Some(webhook) = table::find(&mut connection, &space.id, id).await? else {
            return Ok(false);
        };
        drop(connection);

        let mut renderer = Renderer { session, filter: &webhook.filter };
        let mut deliveries = Vec::new();
        for of_table in recorded.chunk_by(|a, b| a.table == b.table) {
            deliveries.extend(renderer.deliveries(of_table).await?);
        }
        let is_saved = events::replace(&space, id, &page.ids, &deliveries).await?;
        if is_saved {
            for error in deliveries.iter().filter_map(|it| it.error.as_deref()) {
                self.webhooks.report_failure(&space, id, error);
            }
        }
        Ok(is_saved)
    }
}
