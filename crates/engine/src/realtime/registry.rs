//! The open streams of each space on this node, and the work that waits for the space's worker.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use postern_control::tenant::{SourceName, Space, SpaceId, SpacePath};
use postern_model::catalog::{Ident, TableName};
use postern_pg::feed::SnapshotRange;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use super::lease::SpaceLease;
use super::limits::Limits;
use super::queue::EventSender;
use super::relay::PendingCommand;
use super::sync::lock;
use super::{ClientId, Error};

/// The most bytes of commands that may wait for one space's worker. Each command counts for at
/// least `MIN_COMMAND_BYTES`, which bounds their number too.
const MAX_COMMAND_BYTES: usize = 32 << 20;
const MIN_COMMAND_BYTES: usize = 4096;

/// The spaces that have streams on this node.
#[derive(Default)]
pub(super) struct Registry(Mutex<Inner>);

#[derive(Default)]
struct Inner {
    spaces: HashMap<SpaceId, Arc<SpaceStreams>>,
    stream_count: usize,
    is_shut_down: bool,
}

/// The streams of one space, and the inbox of its worker. It is registered, and the worker runs,
/// for as long as the space has a stream.
pub(super) struct SpaceStreams {
    pub space: SpaceId,
    pub path: SpacePath,
    pub schema: Ident,
    /// The space that has this one's collections, and the schema of those of project scope.
    pub owner: SpaceId,
    pub owner_schema: Ident,
    pub lease: SpaceLease,
    pub source: SourceName,
    senders: Mutex<HashMap<ClientId, Arc<EventSender>>>,
    work: Mutex<Option<PendingWork>>,
    has_work: Notify,
    /// Cancelled when the last stream has gone, which stops the worker.
    pub emptied: CancellationToken,
}

/// Everything that has happened since the worker last took its work. Changes are merged into one
/// range of the feed, so a long backlog takes no more memory than a short one.
#[derive(Default)]
pub(super) struct PendingWork {
    /// Changes may have been missed.
    pub has_gap: bool,
    pub backlog: Option<Backlog>,
    /// The position in the feed of the first change to the space itself.
    pub changed_at: Option<i64>,
    /// The commands to run after the backlog has been delivered.
    pub commands: Vec<PendingCommand>,
    command_bytes: usize,
}

/// A range of the feed that has yet to be read.
pub(super) struct Backlog {
    pub range: SnapshotRange,
    pub tables: HashSet<TableName>,
}

impl PendingWork {
    pub(super) fn add_changes<'a>(
        &mut self,
        range: &SnapshotRange,
        tables: impl Iterator<Item = &'a TableName>,
    ) {
        let mut backlog = match self.backlog.take() {
            Some(backlog) => Backlog { range: backlog.range.through(range), ..backlog },
            None => Backlog { range: range.clone(), tables: HashSet::new() },
        };
        backlog.tables.extend(tables.cloned());
        self.backlog = Some(backlog);
    }

    pub(super) fn add_command(&mut self, pending: PendingCommand) {
        let bytes = self.command_bytes + pending.command.weight().max(MIN_COMMAND_BYTES);
        if bytes > MAX_COMMAND_BYTES {
            return pending.responder.answer(Err(Error::Unavailable));
        }
        self.command_bytes = bytes;
        self.commands.push(pending);
    }
}

impl Registry {
    /// Registers a stream, if the limits allow it. Calls `start_worker` for a space's first stream.
    pub(super) fn register(
        &self,
        limits: &Limits,
        space: &Space,
        id: ClientId,
        sender: Arc<EventSender>,
        start_worker: impl FnOnce(&Arc<SpaceStreams>),
    ) -> Result<Arc<SpaceStreams>, Error> {
        let mut inner = lock(&self.0);
        if inner.is_shut_down {
            return Err(Error::Unavailable);
        }
        let of_space =
            inner.spaces.get(&space.id).map_or(0, |streams| lock(&streams.senders).len());
        if inner.stream_count >= limits.streams || of_space >= limits.space_streams {
            return Err(Error::TooManyStreams);
        }
        inner.stream_count += 1;
        let streams = inner.spaces.entry(space.id.clone()).or_insert_with(|| {
            let streams = Arc::new(SpaceStreams::new(space));
            start_worker(&streams);
            streams
        });
        lock(&streams.senders).insert(id, sender);
        Ok(streams.clone())
    }

    pub(super) fn unregister(&self, streams: &SpaceStreams, id: &ClientId) {
        let (mut inner, mut senders) = (lock(&self.0), lock(&streams.senders));
        inner.stream_count -= 1;
        senders.remove(id);
        if senders.is_empty() {
            inner.spaces.remove(&streams.space);
            streams.emptied.cancel();
        }
    }

    pub(super) fn get(&self, space: &SpaceId) -> Option<Arc<SpaceStreams>> {
        lock(&self.0).spaces.get(space).cloned()
    }

    pub(super) fn is_empty(&self) -> bool {
        lock(&self.0).spaces.is_empty()
    }

    pub(super) fn of(&self, source: &SourceName) -> Vec<Arc<SpaceStreams>> {
        lock(&self.0).spaces.values().filter(|streams| streams.source == *source).cloned().collect()
    }

    pub(super) fn shut_down(&self) {
        let mut inner = lock(&self.0);
        inner.is_shut_down = true;
        inner.spaces.values().for_each(|streams| streams.close_streams());
    }
}

impl SpaceStreams {
    fn new(space: &Space) -> Self {
        Self {
            space: space.id.clone(),
            path: space.path(),
            schema: space.feed_schema().clone(),
            owner: space.owner().id.clone(),
            owner_schema: space.owner().feed_schema().clone(),
            lease: SpaceLease::default(),
            source: space.source.name.clone(),
            senders: Mutex::default(),
            work: Mutex::default(),
            has_work: Notify::new(),
            emptied: CancellationToken::new(),
        }
    }

    /// Whether the change feed has the space's managed rows under this schema.
    pub(super) fn is_own(&self, schema: &Ident) -> bool {
        *schema == self.schema || *schema == self.owner_schema
    }

    pub(super) fn sender(&self, id: &ClientId) -> Option<Arc<EventSender>> {
        lock(&self.senders).get(id).filter(|sender| !sender.is_closed()).cloned()
    }

    pub(super) fn close_streams(&self) {
        lock(&self.senders).values().for_each(|sender| sender.close());
    }

    /// Adds to the worker's pending work, without ever waiting for the worker.
    pub(super) fn add_work(&self, add: impl FnOnce(&mut PendingWork)) {
        add(lock(&self.work).get_or_insert_default());
        self.has_work.notify_one();
    }

    /// Waits for pending work and takes it. This is cancel safe.
    pub(super) async fn take_work(&self) -> PendingWork {
        loop {
            if let Some(work) = lock(&self.work).take() {
                return work;
            }
            self.has_work.notified().await;
        }
    }
}
