//! The databases that spaces live in.
//!
//! `main` is the directory: it records which source each space is in, and holds all that the
//! operator sets on a space. Everything else about a space is in its source, so no request spans
//! two databases. Each source has its own pool and change feed, and the node's caches serve all
//! sources.

mod activity;
mod identity;
mod registry;
mod table;

use std::time::Duration;

use postern_pg::db::{self, Database};
use postern_pg::feed::Feed;
use tokio::sync::{Notify, OnceCell, watch};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use self::activity::Activity;
pub use self::identity::is_source;
pub use self::registry::Sources;
pub use self::table::{Registration, SourceInfo, databases as source_databases};
use super::{Error, SourceName};

const MAX_OPENING: Duration = Duration::from_secs(10);
const RETRY_AFTER: Duration = Duration::from_secs(1);
/// How long requests that began before a source was changed may still take connections.
const GRACE: Duration = Duration::from_mins(1);
const CLOSE_IDLE_EVERY: Duration = Duration::from_secs(1);

/// One revision of a source, on this node.
pub struct Source {
    pub name: SourceName,
    /// For background work. A request goes through [`Space::db`](super::Space::db), which keeps
    /// the source open.
    pub db: Database,
    pub feed: Feed,
    /// Wakes the job runner, after a job has been committed.
    pub new_jobs: Notify,
    /// Wakes the file sweeper, after a write that may have left files unused.
    pub unused_files: Notify,
    /// Wakes the dispatcher of webhooks, once there is something to prepare or to send.
    pub webhook_work: Notify,
    /// Identifies this version of the source's settings. It is unique across all sources.
    pub revision: i64,
    /// The id that the database must have in `postern.identity`.
    id: String,
    idle: Duration,
    activity: Activity,
    state: watch::Sender<State>,
    retired: CancellationToken,
    /// Set once the data that the source's migrations left for `main` has been moved there.
    migrated: OnceCell<()>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Closed,
    Open,
    Down,
}

impl Source {
    fn new(
        name: SourceName,
        db: Database,
        feed: Feed,
        id: String,
        revision: i64,
        idle: Duration,
    ) -> Self {
        let state = if name.is_main() { State::Open } else { State::Closed };
        Self {
            name,
            db,
            feed,
            new_jobs: Notify::new(),
            unused_files: Notify::new(),
            webhook_work: Notify::new(),
            revision,
            id,
            idle,
            activity: Activity::default(),
            state: watch::Sender::new(state),
            retired: CancellationToken::new(),
            migrated: OnceCell::new(),
        }
    }

    /// Counts as a use: opens the source if it is closed, and puts off its closing.
    pub fn keep_open(&self) {
        self.activity.note();
    }

    /// Waits until the source is open, and fails at once while it cannot be opened.
    async fn ready(&self) -> Result<(), Error> {
        self.keep_open();
        let mut states = self.state.subscribe();
        match timeout(MAX_OPENING, states.wait_for(|state| *state != State::Closed)).await {
            Ok(Ok(state)) if *state == State::Open => Ok(()),
            _ => Err(Error::SourceDown(self.name.clone())),
        }
    }

    /// Runs `work`, which must follow the feed, whenever the source is in use. Returns once the
    /// source has been changed or deleted.
    pub async fn run_while_in_use<F: Future>(&self, work: impl Fn() -> F) {
        let cycles = async {
            loop {
                self.activity.begun().await;
                tokio::select! {
                    () = self.open(&work) => {}
                    () = self.activity.ended(self.idle, || self.is_busy()) => {}
                }
                self.close(State::Closed);
            }
        };
        self.retired.run_until_cancelled(cycles).await;
        self.close(State::Down);
        let db = self.db.clone();
        tokio::spawn(async move {
            // A connection that was in use just now would otherwise stay open for the whole time.
            let close_idle = async {
                loop {
                    sleep(CLOSE_IDLE_EVERY).await;
                    db.close_idle();
                }
            };
            timeout(GRACE, close_idle).await.ok();
            db.close();
        });
    }

    async fn open<F: Future>(&self, work: &impl Fn() -> F) {
        while let Err(error) = identity::verify(&self.db, &self.id).await {
            if self.state.send_replace(State::Down) != State::Down {
                tracing::warn!(source = %self.name, %error, "a source cannot be opened");
            }
            sleep(RETRY_AFTER).await;
        }
        // Requests wait for the first poll, whose event would invalidate all that they had loaded.
        let first_poll = self.feed.next_poll(RETRY_AFTER);
        let announce = async {
            first_poll.await;
            self.state.send_replace(State::Open);
        };
        tokio::join!(announce, work());
    }

    fn close(&self, state: State) {
        self.state.send_replace(state);
        self.feed.health().distrust_caches();
        self.db.close_idle();
    }

    /// Whether a long request is running, a job is queued, or files are about to be swept. A cron
    /// job or a webhook also counts, as its work comes with no request that would open the source.
    async fn is_busy(&self) -> bool {
        const SQL: &str = "SELECT FROM postern.jobs UNION ALL
            SELECT FROM postern.crons UNION ALL
            SELECT FROM postern.webhooks WHERE enabled UNION ALL
            SELECT FROM postern.webhook_deliveries WHERE due IS NOT NULL UNION ALL
            SELECT FROM postern.files WHERE due < now() + interval '2 minutes' LIMIT 1";
        if *self.state.borrow() != State::Open {
            return false;
        }
        let db::Usage { open, idle, .. } = self.db.usage();
        let pending_work = async { self.db.get().await?.query_opt(SQL, &[]).await };
        (open > idle && self.feed.health().is_live()) || matches!(pending_work.await, Ok(Some(_)))
    }
}
