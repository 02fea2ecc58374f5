//! Each space's own log: failed and slow requests, and what its hooks print.
//!
//! [`Logs::record`] only adds an entry to a bounded buffer. The node writes the buffer out about
//! once a second, in one transaction for each source. An entry that does not fit is counted, and
//! the count is logged in its place.

mod buffer;
mod context;
mod entry;
mod read;
mod table;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::{StreamExt, stream};
use postern_control::settings::SettingsStore;
use postern_control::tenant::Space;
use tokio::time::{self, MissedTickBehavior};

use self::buffer::{Buffer, Pending};
pub use self::context::LogContext;
pub use self::entry::{Entry, Level};
pub use self::read::LogReader;
use self::table::Kept;
pub(crate) use self::table::prune;

const WRITE_EVERY: Duration = Duration::from_secs(1);
/// How many spaces' settings are loaded at once.
const CONCURRENT_LOADS: usize = 4;
/// A source that is down must not hold up the logs of the others.
const STEP_TIMEOUT: Duration = Duration::from_secs(5);

/// The logs of all spaces. It is cheap to clone.
#[derive(Clone)]
pub struct Logs {
    buffer: Arc<Mutex<Buffer>>,
    settings: SettingsStore,
}

impl Logs {
    pub(crate) fn new(settings: SettingsStore) -> Self {
        Self { buffer: Arc::default(), settings }
    }

    /// Whether the settings, as far as they are known, keep entries of this rank.
    pub fn may_keep(space: &Space, level: Level) -> bool {
        space.log_level.get().is_none_or(|least| i64::from(level.number()) >= *least)
    }

    /// Adds an entry to the space's log, if its settings keep it. This never waits.
    pub fn record(&self, space: &Arc<Space>, entry: Entry) {
        if Self::may_keep(space, entry.rank()) {
            self.buffer().push(space, entry);
        }
    }

    /// Adds a request of a level that the log [may keep](Self::may_keep). Its entry is built only if it fits.
    pub fn record_request(&self, space: &Arc<Space>, level: Level, entry: impl FnOnce() -> Entry) {
        if self.buffer().room_for(space, level).is_some() {
            self.record(space, entry());
        }
    }

    /// Writes out the buffer, until the future is dropped.
    pub(crate) async fn run(&self) {
        let mut ticks = time::interval(WRITE_EVERY);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            ticks.tick().await;
            self.flush().await;
        }
    }

    async fn flush(&self) {
        let pending = self.buffer().take();
        let mut by_source = HashMap::<_, Vec<_>>::new();
        let loads = stream::iter(pending).map(|it| self.kept(it));
        let mut loads = loads.buffer_unordered(CONCURRENT_LOADS);
        while let Some(loaded) = loads.next().await {
            let Some(kept) = loaded.filter(|it| !it.entries.is_empty()) else { continue };
            by_source.entry(kept.space.source.name.clone()).or_default().push(kept);
        }
        stream::iter(by_source.into_values()).for_each_concurrent(None, write).await;
    }

    /// The entries that the space's settings keep.
    async fn kept(&self, pending: Pending) -> Option<Kept> {
        let Pending { space, mut entries, dropped, .. } = pending;
        let settings = time::timeout(STEP_TIMEOUT, self.settings.get(&space)).await.ok()?.ok()?;
        let logs = &settings.logs;
        let least = if logs.max_days() == 0 { i64::MAX } else { logs.min_level() };
        space.log_level.get_or_init(|| least);
        let is_kept = |level| Self::may_keep(&space, level);
        entries.retain(|entry| is_kept(entry.rank()));
        entries.extend(dropped.entry(is_kept));
        Some(Kept { space, settings, entries })
    }

    fn buffer(&self) -> MutexGuard<'_, Buffer> {
        self.buffer.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// All the `logs` are of one source.
async fn write(logs: Vec<Kept>) {
    let Some(source) = logs.first().map(|it| it.space.source.clone()) else { return };
    let written = time::timeout(STEP_TIMEOUT, table::append(&source.db, logs)).await;
    if let Err(error) = written.unwrap_or(Err(postern_pg::db::Error::TimedOut)) {
        tracing::warn!(source = %source.name, %error, "entries of spaces' logs were lost");
    }
}
