//! Gives a source's job runner the background work of webhooks.

use std::time::Duration;

use postern_control::tenant::Source;
use postern_pg::db;
use postern_pg::feed::ChangeEvent;
use postern_pg::jobs::{Runner, Schedule};

use super::prepare::{self, Preparer};
use super::retention;
use super::send::{self, Sender};
use super::service::Webhooks;

/// A write wakes the dispatcher, so the interval matters only to retries.
const DISPATCH: Schedule = Schedule {
    name: "dispatch_webhooks",
    every: Duration::from_secs(1),
    timeout: Duration::from_secs(30),
    warning: "the jobs of webhooks could not be queued",
};
const PRUNE: Schedule = Schedule {
    name: "prune_webhooks",
    every: Duration::from_mins(5),
    timeout: Duration::from_mins(10),
    warning: "old deliveries of webhooks could not be deleted",
};

impl Webhooks {
    pub(crate) fn add_jobs<'a>(&'a self, runner: Runner<'a>, source: &'a Source) -> Runner<'a> {
        let db = &source.db;
        runner
            .queue(prepare::QUEUE, Preparer { webhooks: self.clone(), db: db.clone() })
            .queue(send::QUEUE, Sender { webhooks: self.clone(), db: db.clone() })
            .on_every_node(DISPATCH, Some(&source.webhook_work), move || dispatch(source))
            .on_one_node(PRUNE, move || retention::prune(self, db))
    }
}

/// Wakes the dispatcher if the source's feed says that a trigger has recorded an event.
pub(crate) fn on_change(source: &Source, event: &ChangeEvent) {
    if let ChangeEvent::Changes(batch) = event
        && batch.invalidations.iter().any(|it| it.names() == ("postern", Some("webhook_events")))
    {
        source.webhook_work.notify_one();
    }
}

async fn dispatch(source: &Source) -> Result<(), db::Error> {
    const SQL: &str = "SELECT postern.dispatch_webhooks() > 0";
    if source.db.get().await?.query_one(SQL, &[]).await?.try_get(0)? {
        source.new_jobs.notify_one();
    }
    Ok(())
}
