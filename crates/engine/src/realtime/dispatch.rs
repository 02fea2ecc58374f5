//! Routes a source's change events, and the commands that arrive, to the spaces that they concern.

use std::future::ready;
use std::pin::pin;
use std::sync::{Arc, LazyLock};

use postern_control::tenant::{Source, SpaceId};
use postern_model::catalog::{Ident, TableName};
use postern_pg::feed::{ChangeEvent, Cursor, ReadError, RowChange, Step};
use serde::Deserialize;
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::TryRecvError;

use super::node::Node;
use super::registry::{Backlog, PendingWork, SpaceStreams};
use super::relay::{Relay, RelayMessage};

static RELAY: LazyLock<TableName> = LazyLock::new(|| control_table("relay"));
static SPACES: LazyLock<TableName> = LazyLock::new(|| control_table("spaces"));

/// What a range of the feed holds for the control tables.
#[derive(Default)]
struct ControlChanges {
    messages: Vec<RelayMessage>,
    /// The spaces that have changed, each with the position of its change.
    spaces: Vec<(SpaceId, i64)>,
}

#[derive(Deserialize)]
struct SpaceRow {
    id: String,
}

pub(super) async fn run(node: &Node, source: &Source, relay: &Arc<Relay>) {
    let (mut feed, mut next) = (source.feed.subscribe(), PendingWork::default());
    loop {
        let (mut work, mut messages) = (std::mem::take(&mut next), Vec::new());
        tokio::select! {
            () = ready(()), if work.has_gap || work.backlog.is_some() => {}
            event = feed.recv() => add_event(&mut work, event.ok().as_deref()),
            local = relay.local_messages() => messages = local,
        }
        // Change events that were published before a message was sent must be handled ahead of it.
        drain(&mut feed, &mut work);
        if let Some(backlog) = &work.backlog {
            let reading = read_control(node, source, relay, backlog);
            match while_receiving(reading, &mut feed, &mut next).await {
                Ok(control) => {
                    distribute(&node.registry.of(&source.name), backlog, &control.spaces);
                    messages.extend(control.messages);
                }
                Err(error) => {
                    tracing::warn!(%error, "could not read the change feed");
                    work.has_gap = true;
                }
            }
        }
        if work.has_gap {
            for streams in node.registry.of(&source.name) {
                streams.add_work(|work| work.has_gap = true);
            }
        }
        for (space, pending) in messages.into_iter().filter_map(|it| relay.receive(it)) {
            if let Some(streams) = node.registry.get(&space) {
                streams.add_work(|work| work.add_command(pending));
            }
        }
    }
}

/// Runs `task` while adding change events to `work`. Requests can make the feed poll early, so
/// events can arrive fast enough to overflow a receiver that is not being read.
async fn while_receiving<F: Future>(
    task: F,
    feed: &mut Receiver<Arc<ChangeEvent>>,
    work: &mut PendingWork,
) -> F::Output {
    let mut task = pin!(task);
    loop {
        tokio::select! {
            output = &mut task => return output,
            event = feed.recv() => add_event(work, event.ok().as_deref()),
        }
    }
}

/// Adds a change event to `work`. `None` means that events were missed.
fn add_event(work: &mut PendingWork, event: Option<&ChangeEvent>) {
    let Some(ChangeEvent::Changes(batch)) = event else {
        *work = PendingWork::default();
        work.has_gap = true;
        return;
    };
    let spaces = (!batch.spaces.is_empty()).then_some(&*SPACES);
    work.add_changes(&batch.range, batch.tables.iter().chain(spaces));
}

fn drain(feed: &mut Receiver<Arc<ChangeEvent>>, work: &mut PendingWork) {
    loop {
        match feed.try_recv() {
            Err(TryRecvError::Empty | TryRecvError::Closed) => return,
            event => add_event(work, event.ok().as_deref()),
        }
    }
}

async fn read_control(
    node: &Node,
    source: &Source,
    relay: &Relay,
    backlog: &Backlog,
) -> Result<ControlChanges, ReadError> {
    let has_streams = !node.registry.is_empty();
    let wanted = [Some(&*RELAY), has_streams.then_some(&*SPACES)].into_iter().flatten();
    let tables: Vec<_> = wanted.filter(|it| backlog.tables.contains(it)).cloned().collect();
    let mut cursor = Cursor::new(&backlog.range, &tables, 0..i64::MAX);
    let mut control = ControlChanges::default();
    while let Some(step) = cursor.next(source.db.get()).await? {
        let Step::Rows(page) = step else { continue };
        for RowChange { seq, table, record, .. } in page.fetch(source.db.get().await?).await? {
            if table == *RELAY {
                control.messages.extend(relay.open(&record));
            } else if let Ok(SpaceRow { id }) = serde_json::from_str(&record) {
                control.spaces.push((SpaceId::new(&id), seq));
            }
        }
    }
    Ok(control)
}

/// Gives each space the part of the backlog that may concern it.
fn distribute(targets: &[Arc<SpaceStreams>], backlog: &Backlog, spaces: &[(SpaceId, i64)]) {
    for streams in targets {
        let changed_at = spaces
            .iter()
            .find(|(id, _)| *id == streams.space || *id == streams.owner)
            .map(|it| it.1);
        let tables = || backlog.tables.iter().filter(|table| may_concern(streams, table));
        if changed_at.is_some() || tables().next().is_some() {
            streams.add_work(|work| {
                work.add_changes(&backlog.range, tables());
                work.changed_at = work.changed_at.into_iter().chain(changed_at).min();
            });
        }
    }
}

/// Whether a table may be one of the space's. Only the worker knows which schemas the space has
/// attached, so every schema that is not reserved counts.
fn may_concern(streams: &SpaceStreams, table: &TableName) -> bool {
    streams.is_own(&table.schema) || !SpaceId::reserves(table.schema.as_str())
}

fn control_table(name: &str) -> TableName {
    TableName { schema: Ident::new("postern"), name: Ident::new(name) }
}
