//! The cron jobs of spaces' hooks and backups: when each is due, and the queue of their runs.
//!
//! Every cron job is a row of `postern.crons`, with the time of its next run. `tick` moves that time
//! on and queues the run in one transaction, so each run is queued by one node only. `hooks::cron`
//! runs a script, and `backups` makes a backup.

mod counters;
mod table;
mod tick;

pub use self::counters::Counters;
pub use self::table::{CronJob, Error};
pub(crate) use self::table::{add, all, find, remove, replace, run_now};
pub(crate) use self::tick::{BACKUP_QUEUE, QUEUE, TICK, tick};
