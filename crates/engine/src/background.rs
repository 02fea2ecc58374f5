//! A node's background work: following the change feed of each source, and running its jobs.

use std::sync::Arc;
use std::time::Duration;

use postern_control::tenant::{Moves, Source, erasure};
use postern_pg::db::{self, Database};
use postern_pg::feed;
use postern_pg::jobs::{Runner, Schedule};

use crate::backups::BackupRunner;
use crate::engine::{ControlServices, DataServices, Engine, Services};
use crate::hooks::CronRunner;
use crate::pools::PoolSettler;
use crate::schema::{erase::Eraser, pool};
use crate::{cron, files, history, logs, mail, webhooks};

/// Pruning commits in batches, so the next run continues one that has timed out.
const PRUNE_TIMEOUT: Duration = Duration::from_mins(10);

const PRUNE_FEED: Schedule = Schedule {
    name: "prune_feed",
    every: feed::RETENTION,
    timeout: PRUNE_TIMEOUT,
    warning: "the change feed could not be pruned",
};
const PRUNE_SIGN_IN: Schedule = Schedule {
    name: "prune_sign_in",
    every: Duration::from_mins(5),
    timeout: PRUNE_TIMEOUT,
    warning: "expired sign-in state could not be pruned",
};
const PRUNE_HISTORY: Schedule = Schedule {
    name: "prune_history",
    every: Duration::from_hours(1),
    timeout: Duration::from_hours(1),
    warning: "expired history could not be deleted",
};
const PRUNE_LOGS: Schedule = Schedule {
    name: "prune_logs",
    every: Duration::from_hours(1),
    timeout: PRUNE_TIMEOUT,
    warning: "expired entries of spaces' logs could not be deleted",
};
const PRUNE_AUDIT: Schedule = Schedule {
    name: "prune_audit",
    every: Duration::from_hours(1),
    timeout: PRUNE_TIMEOUT,
    warning: "could not prune the audit log",
};
const PRUNE_USAGE: Schedule = Schedule {
    name: "prune_usage",
    every: Duration::from_hours(24),
    timeout: PRUNE_TIMEOUT,
    warning: "could not prune old usage",
};
/// It runs on every node, as a lease would outlive the node whose move is to be settled.
const SETTLE_MOVES: Schedule = Schedule {
    name: "settle_moves",
    every: Duration::from_secs(5),
    timeout: Duration::from_hours(1),
    warning: "a move that was cut off could not be settled",
};

impl Engine {
    /// Does the node's background work, until the future is dropped, which is safe at any point.
    pub async fn run(self) {
        let ControlServices { sources, spaces, .. } = &self.control;
        tokio::join!(
            self.run_in(sources.main()),
            sources.supervise(|source| self.clone().run_while_in_use(source)),
            spaces.track_usage(),
            self.data.scripts.workers.run(),
            self.data.logs.run(),
        );
    }

    async fn run_while_in_use(self, source: Arc<Source>) {
        source.run_while_in_use(|| Box::pin(self.run_in(&source))).await;
        self.data.realtime.close_streams(&source);
    }

    /// The work that each source needs while it is open.
    async fn run_in(&self, source: &Source) {
        let Services { control, data, .. } = &**self;
        let follow = source.feed.follow(&source.db, |event| {
            if source.name.is_main() {
                control.sources.on_change(event);
            }
            control.spaces.on_change(event);
            data.store.on_change(source, event);
            webhooks::on_change(source, event);
        });
        tokio::join!(
            follow,
            data.realtime.run(source),
            self.run_jobs(source),
            db::watch_lock_table(&source.db)
        );
    }

    async fn run_jobs(&self, source: &Source) {
        let (db, ControlServices { audit, spaces, .. }) = (&source.db, &self.control);
        let DataServices { files, mailer, webhooks, .. } = &self.data;
        let (feed_pruner, moves) = (feed::Pruner::default(), Moves(&self.control.sources));
        let mut runner = Runner::new(db)
            .queue(mail::QUEUE, mailer.worker(db, self.clone()))
            .queue(
                cron::QUEUE,
                CronRunner { engine: self.clone(), db: db.clone(), source: source.name.clone() },
            )
            .queue(cron::BACKUP_QUEUE, BackupRunner { engine: self.clone(), db: db.clone() })
            .queue(erasure::QUEUE, Eraser(db.clone()))
            .on_every_node(cron::TICK, None, || cron::tick(source))
            .on_one_node(PRUNE_SIGN_IN, || prune_sign_in_state(db))
            .on_one_node(PRUNE_HISTORY, || history::prune(db))
            .on_one_node(PRUNE_LOGS, || logs::prune(db))
            // The pruner keeps its last snapshot in memory, and files may be on this node's disk.
            .on_every_node(PRUNE_FEED, None, || feed_pruner.prune(db))
            .on_every_node(files::SWEEP, Some(&source.unused_files), || files.sweep(source))
            .on_every_node(files::CLEAN_UP, None, || files.clean_up(db));
        if source.name.is_main() {
            runner = runner
                .queue(pool::QUEUE, PoolSettler(self.clone()))
                .on_every_node(SETTLE_MOVES, None, || moves.settle_abandoned())
                .on_one_node(PRUNE_AUDIT, || audit.prune())
                .on_one_node(PRUNE_USAGE, || spaces.usage().prune());
        }
        webhooks.add_jobs(runner, source).run(&source.new_jobs).await;
    }
}

/// Deletes the expired rows of the tables that sign-in keeps for a while.
async fn prune_sign_in_state(db: &Database) -> Result<(), db::Error> {
    const TABLES: [&str; 5] =
        ["one_time_codes", "first_factors", "throttles", "known_places", "posted_names"];
    const BATCH: u64 = 5000;
    let mut connection = db.get().await?;
    for table in TABLES {
        let sql = format!(
            "DELETE FROM postern.{table} WHERE ctid = ANY (ARRAY(
                 SELECT ctid FROM postern.{table} WHERE expires_at < now()
                 LIMIT {BATCH} FOR UPDATE SKIP LOCKED))"
        );
        while connection.execute(&sql, &[]).await? == BATCH {}
    }
    Ok(())
}
