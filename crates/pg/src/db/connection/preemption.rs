//! Stops a slow statement on a reserved connection that another tenant needs.
//!
//! The statement's answer is still awaited. A write may be committing, which PostgreSQL does not
//! interrupt, and a client that was told of a failure would send the write again.

use std::time::Duration;

use postern_resources::fair::Slot;
use tokio::time::sleep;
use tokio_postgres::{CancelToken, Client};

use crate::db::{Error, Outage, cancel, connector::Connector};

/// A cancellation that arrives between two statements is ignored, so it is repeated.
const CANCEL_EVERY: Duration = Duration::from_millis(100);

pub(super) struct Preemption<'a> {
    slot: &'a Slot,
    token: CancelToken,
    connector: &'a Connector,
    has_cancelled: bool,
}

impl<'a> Preemption<'a> {
    /// Returns `None` for a slot that cannot be preempted. That is most slots, so the rest are boxed.
    pub(super) fn of(
        slot: &'a Slot,
        client: &Client,
        connector: &'a Connector,
    ) -> Option<Box<Self>> {
        let new = || Self { slot, token: client.cancel_token(), connector, has_cancelled: false };
        slot.is_preemptible().then(|| Box::new(new()))
    }

    /// Returns the answer, and whether a cancellation may still be on its way to the connection.
    pub(super) async fn watch<T>(
        mut self,
        answer: impl Future<Output = Result<T, Error>>,
    ) -> (Result<T, Error>, bool) {
        let result = tokio::select! {
            biased;
            result = answer => result,
            never = self.cancel_when_preempted() => never,
        };
        match result {
            Err(Error::TimedOut) if self.has_cancelled => {
                (Err(Error::Unavailable(Outage::Preempted)), true)
            }
            result => (result, self.has_cancelled),
        }
    }

    async fn cancel_when_preempted<T>(&mut self) -> T {
        self.slot.preempted().await;
        self.has_cancelled = true;
        loop {
            cancel::request(self.token.clone(), self.connector).await;
            sleep(CANCEL_EVERY).await;
        }
    }
}
