//! The job that sends one webhook's due deliveries. A webhook has one such job at most, so a dead
//! endpoint takes one slot of the runner, however long its backlog is.

use std::future::ready;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use postern_control::tenant::Space;
use postern_pg::db::{self, Database, Params, Row};
use postern_pg::jobs::{Failure, Handler, Job, Queue};

use super::endpoint::{Attempt, Endpoint};
use super::error::JobError;
use super::page::{Backlog, Page};
use super::retry;
use super::service::{Outcome, Webhooks};
use super::webhook::WebhookId;
use crate::space_by_id;

/// A job's payload is the webhook's id. A job that fails is dispatched again.
pub(super) const QUEUE: Queue = Queue {
    kind: "webhook_send",
    concurrency: 256,
    // No less than the number of webhooks in a space, so that none waits for its neighbours.
    concurrency_per_space: 32,
    // A turn, the timeout of its last request, and time to record the outcomes.
    timeout: Duration::from_secs(16),
    max_attempts: 1,
    first_retry: Duration::ZERO,
};

/// A job begins no request after this long, and leaves its slot to others.
const TURN: Duration = Duration::from_secs(3);
const PAGE_DELIVERIES: i64 = 128;
const REQUESTS_AT_ONCE: usize = 8;

const DUE: Backlog = Backlog {
    select: "SELECT id, bytes FROM postern.webhook_deliveries
        WHERE webhook_id = $1 AND due <= now() ORDER BY due",
    // Small, since a page is held for as long as the endpoint hangs.
    page_bytes: 256 << 10,
    copies: 2,
};

pub(super) struct Sender {
    pub webhooks: Webhooks,
    pub db: Database,
}

struct DueDelivery {
    id: String,
    payload: Bytes,
    attempts: u32,
    /// The time since it was queued.
    age: Duration,
}

struct Sent {
    id: String,
    attempt: Attempt,
    /// The wait before the next attempt, if there is to be one.
    wait: Option<Duration>,
}

impl Handler for Sender {
    type Error = JobError;

    async fn run(&self, job: &Job) -> Result<(), JobError> {
        let (began, id) = (Instant::now(), WebhookId::new(&job.payload));
        let space = space_by_id::of_job(&self.webhooks.spaces, &self.db, job).await?;
        if space.suspension.is_some() {
            return Ok(postpone_all(&space, &id).await?);
        }
        while began.elapsed() < TURN
            && let Some(page) = Page::reserve(&space, &DUE, &id, PAGE_DELIVERIES).await?
            && let Some(endpoint) = Endpoint::load(&space, &self.webhooks.sealer, &id).await?
        {
            let due = fetch(&space, &id, &page.ids).await?;
            let sent: Vec<_> = stream::iter(due)
                .take_while(|_| ready(began.elapsed() < TURN))
                .map(|delivery| self.send(&endpoint, delivery))
                .buffer_unordered(REQUESTS_AT_ONCE)
                .collect()
                .await;
            record(&space, &id, &sent).await?;
            self.report(&space, &id, &sent).await?;
        }
        Ok(())
    }

    fn on_retry(&self, _: &Job, _: &Failure<JobError>) {}

    fn on_give_up(&self, job: &Job, error: &Failure<JobError>) {
        let (space, webhook) = (job.space.as_deref(), &job.payload);
        tracing::warn!(space, webhook, %error, "a webhook's deliveries could not be sent yet");
    }
}

impl Sender {
    async fn send(&self, endpoint: &Endpoint, delivery: DueDelivery) -> Sent {
        let DueDelivery { id, payload, attempts, age } = delivery;
        let attempt = endpoint.post(&self.webhooks.outbound, &id, payload).await;
        let may_retry = attempt.error.is_some() && !attempt.is_gone();
        let wait = retry::wait(attempts, age, attempt.retry_after).filter(|_| may_retry);
        Sent { id, attempt, wait }
    }

    async fn report(
        &self,
        space: &Arc<Space>,
        id: &WebhookId,
        sent: &[Sent],
    ) -> Result<(), db::Error> {
        for Sent { attempt, wait, .. } in sent {
            match (&attempt.error, wait) {
                (None, _) => self.webhooks.count(Outcome::Delivered),
                (Some(_), Some(_)) => self.webhooks.count(Outcome::Retried),
                (Some(error), None) => self.webhooks.report_failure(space, id, error),
            }
        }
        if sent.iter().any(|it| it.attempt.is_gone()) {
            self.webhooks.disable(space, id, "the endpoint answered 410 Gone").await?;
        }
        Ok(())
    }
}

async fn fetch(
    space: &Space,
    webhook: &WebhookId,
    ids: &[String],
) -> Result<Vec<DueDelivery>, db::Error> {
    const SQL: &str =
        "SELECT id, payload::text, attempts, extract(epoch FROM now() - queued)::float8
        FROM postern.webhook_deliveries WHERE webhook_id = $1 AND id = ANY ($2) ORDER BY due";
    let rows = space.connection().await?.query(SQL, &[&webhook.as_str(), &ids]).await?;
    rows.iter().map(due_delivery).collect()
}

fn due_delivery(row: &Row) -> Result<DueDelivery, db::Error> {
    Ok(DueDelivery {
        id: row.try_get(0)?,
        payload: row.try_get::<_, String>(1)?.into(),
        attempts: row.try_get::<_, i32>(2)?.unsigned_abs(),
        age: Duration::try_from_secs_f64(row.try_get(3)?).unwrap_or_default(),
    })
}

async fn record(space: &Space, webhook: &WebhookId, sent: &[Sent]) -> Result<(), db::Error> {
    const SQL: &str = "UPDATE postern.webhook_deliveries d
        SET attempts = attempts + 1, attempted = now(), response = sent.response, error = sent.error,
            due = now() + make_interval(secs => sent.wait),
            status = CASE WHEN sent.error IS NULL THEN 'delivered'
                          WHEN sent.wait IS NULL THEN 'failed' ELSE 'pending' END
        FROM unnest($2::text[], $3::int4[], $4::text[], $5::float8[])
            AS sent(id, response, error, wait)
        WHERE d.webhook_id = $1 AND d.id = ANY ($2) AND d.id = sent.id";
    let (ids, responses, errors, waits): (Vec<_>, Vec<_>, Vec<_>, Vec<_>) = sent
        .iter()
        .map(|Sent { id, attempt, wait }| {
            let (response, wait) =
                (attempt.response.map(i32::from), wait.map(|it| it.as_secs_f64()));
            (id.as_str(), response, attempt.error.as_deref(), wait)
        })
        .collect();
    let values: Params = &[&webhook.as_str(), &ids, &responses, &errors, &waits];
    // This is not charged to the space's share, since a refusal would send the requests again.
    space.db().get().await?.execute(SQL, values).await.map(drop)
}

/// A suspended space sends nothing, and its deliveries wait until it is resumed.
async fn postpone_all(space: &Space, webhook: &WebhookId) -> Result<(), db::Error> {
    const SQL: &str = "UPDATE postern.webhook_deliveries
        SET due = now() + interval '5 minutes', queued = now() WHERE webhook_id = $1 AND id IN (
            SELECT id FROM postern.webhook_deliveries
            WHERE webhook_id = $1 AND due <= now() ORDER BY due LIMIT 5000)";
    space.connection().await?.execute(SQL, &[&webhook.as_str()]).await.map(drop)
}
