//! The task that serves one space's streams. Each space has its own, so none waits for another.

use std::collections::HashSet;
use std::convert::Infallible;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use postern_control::tenant;
use postern_model::catalog::TableName;
use postern_pg::feed::{Cursor, Page, Step};
use tokio::time::{Instant, timeout};

use super::client::Client;
use super::node::Node;
use super::principal::{self, Principal};
use super::queue::Audience;
use super::registry::{Backlog, PendingWork, SpaceStreams};
use super::relay::{CommandResult, PendingCommand};
use super::state::{SpaceState, StopReason};
use super::{ClientId, Command, Error, Event, Payload, memory};
use crate::store::{Freshness, Session};

/// How often tokens are checked for expiry, and how long DDL on an attached table can go unnoticed.
const TICK: Duration = Duration::from_secs(1);
/// How often all credentials are checked again. This catches what the feed does not report, such as
/// a provider that withdraws a key, or the end of a rotated secret's overlap.
const REAUTHENTICATE_EVERY: Duration = Duration::from_mins(1);
/// About how many bytes all the topics of one space may take.
const MAX_TOPIC_WEIGHT: usize = 64 << 20;

struct Worker {
    streams: Arc<SpaceStreams>,
    state: SpaceState,
    synced: Instant,
    authenticated: Instant,
}

/// Starts the worker of a space. It runs until the space's last stream on this node has gone.
pub(super) fn spawn(node: Arc<Node>, streams: Arc<SpaceStreams>) {
    let emptied = streams.emptied.clone();
    tokio::spawn(emptied.run_until_cancelled_owned(serve(node, streams)));
}

/// After any failure, closes the space's streams and starts afresh for those that open later.
async fn serve(node: Arc<Node>, streams: Arc<SpaceStreams>) {
    loop {
        let work = streams.take_work().await;
        let run = AssertUnwindSafe(Worker::run(&node, &streams, work)).catch_unwind();
        let Err(reason) = run.await.unwrap_or(Err(StopReason::Panicked));
        if !matches!(reason, StopReason::Deleted | StopReason::Suspended | StopReason::Moved) {
            tracing::warn!(space = %streams.path, cause = %reason, "closed the streams of a space");
        }
        streams.close_streams();
    }
}

async fn load(node: &Node, streams: &SpaceStreams) -> Result<Session, StopReason> {
    match node.services.spaces.get(&streams.path).await {
        Ok(space) if space.suspension.is_some() => Err(StopReason::Suspended),
        Ok(space) if space.source.name != streams.source => Err(StopReason::Moved),
        Ok(space) if space.id == streams.space => {
            Ok(node.services.store.session(space, Freshness::Cached).await?)
        }
        Ok(_) | Err(tenant::Error::NotFound) => Err(StopReason::Deleted),
        Err(error) => Err(StopReason::Space(error)),
    }
}

impl Worker {
    async fn run(
        node: &Arc<Node>,
        streams: &Arc<SpaceStreams>,
        mut work: PendingWork,
    ) -> Result<Infallible, StopReason> {
        let mut worker = Self {
            streams: streams.clone(),
            state: SpaceState::new(node.clone(), load(node, streams).await?),
            synced: Instant::now(),
            authenticated: Instant::now(),
        };
        loop {
            worker.process(work).await?;
            work = timeout(TICK, streams.take_work()).await.unwrap_or_default();
        }
    }

    async fn process(&mut self, work: PendingWork) -> Result<(), StopReason> {
        self.state.session.space().source.keep_open();
        if work.has_gap {
            self.state.clients.drain().for_each(|(_, client)| client.sender.close());
        }
        self.renew_lease().await;
        self.state.close_revoked_keys().await?;
        self.state.remove_ended();
        match (&work.backlog, work.changed_at) {
            (None, _) => {}
            // The space itself changed at `seq`. Each change is checked against the rules that held
            // when it was made.
            (Some(backlog), Some(seq)) => {
                self.deliver_range(backlog, 0..seq).await?;
                self.sync().await?;
                self.deliver_range(backlog, seq..i64::MAX).await?;
            }
            (Some(backlog), None) => {
                if self.synced.elapsed() > TICK && self.has_attached(backlog) {
                    self.sync().await?;
                }
                self.deliver_range(backlog, 0..i64::MAX).await?;
            }
        }
        if self.authenticated.elapsed() > REAUTHENTICATE_EVERY {
            self.reauthenticate().await?;
        }
        self.run_commands(work.commands).await
    }

    /// Whether the backlog has changes to an attached table that a client subscribes to.
    fn has_attached(&self, backlog: &Backlog) -> bool {
        self.tables(backlog).iter().any(|table| !self.streams.is_own(&table.schema))
    }

    /// Reloads the space and its catalog, and plans all topics again if either has changed.
    async fn sync(&mut self) -> Result<(), StopReason> {
        let session = load(&self.state.node, &self.streams).await?;
        let is_same = session.space().revision == self.state.session.space().revision
            && session.catalog().version() == self.state.session.catalog().version();
        (self.state.session, self.synced) = (session, Instant::now());
        self.renew_lease().await;
        if is_same { Ok(()) } else { self.reauthenticate().await }
    }

    fn renew_lease(&self) -> impl Future<Output = ()> {
        self.streams.lease.renew(self.state.session.space())
    }

    async fn reauthenticate(&mut self) -> Result<(), StopReason> {
        self.authenticated = Instant::now();
        self.state.reauthenticate().await
    }

    /// Delivers the changes whose numbers are in `seqs`.
    async fn deliver_range(
        &mut self,
        backlog: &Backlog,
        seqs: Range<i64>,
    ) -> Result<(), StopReason> {
        let (tables, space) = (self.tables(backlog), self.state.session.space().clone());
        let mut cursor = Cursor::new(&backlog.range, &tables, seqs);
        while let Some(step) = cursor.next(space.connection()).await? {
            match step {
                Step::Rows(page) => self.deliver_page(&page).await?,
                Step::Omitted(tables) => self.state.note_omitted(&tables).await?,
            }
            self.state.remove_ended();
            if self.tables(backlog).is_empty() {
                break;
            }
            self.renew_lease().await;
        }
        Ok(())
    }

    async fn deliver_page(&mut self, page: &Page<'_>) -> Result<(), StopReason> {
        let space = self.state.session.space().clone();
        let _reservation = memory::reserve_page(&space.memory, page.bytes()).await?;
        let changes = page.fetch(space.connection().await?).await?;
        self.state.deliver(&changes).await
    }

    /// The tables in the backlog that a client subscribes to, or that hold its account or membership.
    fn tables(&self, backlog: &Backlog) -> Vec<TableName> {
        let (catalog, mut ids) = (self.state.session.catalog(), HashSet::new());
        for client in self.state.clients.values() {
            ids.extend(client.subscriptions.iter().map(|subscription| &subscription.collection.id));
            ids.extend(client.principal.collections(catalog).map(|collection| &collection.id));
        }
        let (space, collections) =
            (self.state.session.space(), ids.into_iter().filter_map(|id| catalog.get(id)));
        // A `TRUNCATE` of a pooled table is on the feed under the table's own name.
        let names =
            collections.flat_map(|it| [space.feed_table(it).into_owned(), it.table.clone()]);
        let names: HashSet<_> = names.filter(|table| backlog.tables.contains(table)).collect();
        names.into_iter().collect()
    }

    async fn run_commands(&mut self, commands: Vec<PendingCommand>) -> Result<(), StopReason> {
        if commands.is_empty() {
            return Ok(());
        }
        self.sync().await?;
        let mut credentials = Vec::new();
        for pending in &commands {
            credentials.push(match &pending.command {
                Command::Subscribe { credentials, .. } => credentials.as_ref(),
                Command::Answer { .. } => None,
            });
        }
        let SpaceState { node, session, .. } = &mut self.state;
        let principals = principal::identify(&node.services, session, &credentials).await?;
        let mut total = self.state.clients.values().map(|client| client.weight).sum();
        for (pending, principal) in commands.into_iter().zip(principals) {
            let PendingCommand { client_id, command, responder } = pending;
            let weight = command.weight();
            responder.answer(match (command, principal) {
                (Command::Answer { topic, text }, _) => self.answer(&client_id, &topic, text).await,
                (Command::Subscribe { .. }, None) => Err(Error::Revoked),
                (Command::Subscribe { topics, .. }, Some(principal)) => {
                    self.subscribe(client_id, principal, topics, weight, &mut total)
                }
            });
            tokio::task::consume_budget().await;
        }
        Ok(())
    }

    /// Replaces a client's topics. `total` is the weight of all the space's clients. If the command
    /// is refused, the stream stays as it was.
    fn subscribe(
        &mut self,
        client_id: ClientId,
        principal: Principal,
        topics: Vec<String>,
        weight: usize,
        total: &mut usize,
    ) -> CommandResult {
        let sender = self.streams.sender(&client_id).ok_or(Error::NoStream)?;
        let old = self.state.clients.get(&client_id);
        if old.is_some_and(|old| !old.principal.may_be_replaced_by(&principal)) {
            return Err(Error::OtherCaller);
        }
        let new_total = *total + weight - old.map_or(0, |old| old.weight);
        if new_total > MAX_TOPIC_WEIGHT {
            return Err(Error::TooManyTopics);
        }
        let keys = self.state.node.services.auth.key_filter(self.state.session.space());
        let mut client = Client::new(sender, principal, topics, weight, keys);
        client.plan(self.state.session.catalog(), &mut self.state.templates)?;
        self.state.clients.insert(client_id, client);
        *total = new_total;
        Ok(())
    }

    async fn answer(&mut self, client_id: &ClientId, topic: &str, text: String) -> CommandResult {
        let sender = self.streams.sender(client_id).ok_or(Error::NoStream)?;
        let topic = self.state.clients.get_mut(client_id).and_then(|it| it.take_topic(topic));
        let topic = topic.ok_or(Error::NoTopic)?;
        sender.send(Event { topic, payload: Payload::Text(text) }, Audience::Shared).await;
        Ok(())
    }
}
