//! The state that a space's worker owns, and the reasons for which the worker gives it up.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use postern_control::tenant;
use postern_model::catalog::{Collection, TableName};
use postern_pg::{db, feed};
use postern_resources::memory::MemoryExhausted;

use super::ClientId;
use super::client::Client;
use super::node::Node;
use super::principal;
use crate::auth::AccountError;
use crate::store::{self, Session, Templates};

/// A space and its subscribed clients, as of the position in the feed that the worker has reached.
pub(super) struct SpaceState {
    pub node: Arc<Node>,
    /// Holds the catalog that was current at that position.
    pub session: Session,
    pub clients: HashMap<ClientId, Client>,
    /// The compiled statements, which clients with equal rules and filters share.
    pub templates: Templates,
}

/// Why a worker can no longer guarantee that its streams get every event.
#[derive(Debug, thiserror::Error)]
pub(super) enum StopReason {
    #[error("the space has been deleted")]
    Deleted,
    #[error("the space has been suspended")]
    Suspended,
    #[error("the space has moved to another source")]
    Moved,
    #[error("the hub panicked")]
    Panicked,
    #[error(transparent)]
    Space(tenant::Error),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Database(#[from] db::Error),
    #[error(transparent)]
    Feed(#[from] feed::ReadError),
    #[error(transparent)]
    Memory(#[from] MemoryExhausted),
    #[error(transparent)]
    Account(#[from] AccountError),
}

impl SpaceState {
    pub(super) fn new(node: Arc<Node>, session: Session) -> Self {
        let templates = Templates::new(session.space_id().clone());
        Self { node, session, clients: HashMap::new(), templates }
    }

    /// Checks every client's credentials, and plans its topics again.
    pub(super) async fn reauthenticate(&mut self) -> Result<(), StopReason> {
        let all: Vec<_> =
            self.clients.values().map(|it| it.principal.credentials.as_ref()).collect();
        let principals = principal::identify(&self.node.services, &mut self.session, &all).await?;
        self.templates = Templates::new(self.session.space_id().clone());
        for (client, principal) in self.clients.values_mut().zip(principals) {
            match principal {
                Some(principal) => {
                    client.principal = principal;
                    client.replan(self.session.catalog(), &mut self.templates);
                }
                None => client.sender.close(),
            }
            tokio::task::consume_budget().await;
        }
        self.remove_ended();
        Ok(())
    }

    /// Handles changes to `tables` whose rows the feed does not hold. Their subscribers cannot be
    /// told of them, so those streams end. Accounts that the tables hold are checked again.
    pub(super) async fn note_omitted(&mut self, tables: &[&TableName]) -> Result<(), StopReason> {
        let space = self.session.space().clone();
        let has_changed = |it: &Collection| {
            tables.contains(&&*space.feed_table(it)) || tables.contains(&&it.table)
        };
        for client in self.clients.values() {
            if client.subscriptions.iter().any(|it| has_changed(&it.collection)) {
                client.sender.close();
            }
        }
        self.remove_ended();
        let catalog = self.session.catalog();
        let has_accounts =
            self.clients.values().any(|it| it.principal.collections(catalog).any(has_changed));
        if has_accounts { self.reauthenticate().await } else { Ok(()) }
    }

    /// Closes the streams of revoked keys. They must be looked up, because a space's feed does not
    /// report changes to keys.
    pub(super) async fn close_revoked_keys(&mut self) -> Result<(), StopReason> {
        let holders =
            || self.clients.values().filter_map(|it| Some((it.principal.caller.key_id()?, it)));
        let ids: Vec<_> = holders().map(|(id, _)| id).collect();
        if !ids.is_empty() {
            let remaining = self.node.services.keys.remaining(&ids).await?;
            let revoked = holders().filter(|(id, _)| !remaining.iter().any(|it| it == id));
            revoked.for_each(|(_, client)| client.sender.close());
        }
        Ok(())
    }

    /// Closes the streams whose token has expired, and forgets the clients of all closed streams.
    pub(super) fn remove_ended(&mut self) {
        let now = Timestamp::now();
        self.clients.retain(|_, client| {
            if client.principal.has_expired(now) {
                client.sender.close();
            }
            !client.sender.is_closed()
        });
    }
}
