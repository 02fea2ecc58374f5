//! One request's access to one space.
//!
//! The fields are private to this file. The space's options are covered by its revision, on which
//! every cached response depends. All else goes through [`SpaceApi::unrecorded`], which makes the
//! response uncacheable.

use std::net::IpAddr;
use std::sync::Arc;

use jiff::Timestamp;
use postern_control::tenant::{RateClient, RateKey, Space};
use postern_model::catalog::{Attachment, Compat};
use postern_resources::memory::{MemoryAccount, SpoolBuffer};

use crate::Engine;
use crate::store::{self, DryRun, Freshness, PendingCheck, Recorder, ResponseSettings, Session};

/// Where a request came from.
#[derive(Clone, Copy)]
pub struct Client {
    /// The client's address, as seen through the trusted proxies.
    pub address: IpAddr,
    /// The same address, or `None` if it belongs to an untrusted proxy. The callers of such a
    /// proxy must not gain the trust of the proxy's network.
    pub origin: Option<IpAddr>,
}

/// What a dialect may do in the space that a request was admitted to.
#[derive(Clone)]
pub struct SpaceApi {
    engine: Engine,
    space: Arc<Space>,
    recorder: Option<Recorder>,
    now: Timestamp,
    pub client: Client,
    pub freshness: Freshness,
    /// What the first statement must check, if the node has not caught up for this request.
    pub pending_check: Option<PendingCheck>,
    /// Set if the request is only being explained.
    pub dry_run: Option<DryRun>,
    /// Whom the rate limits count the request against, if anyone.
    pub rate_key: Option<RateKey>,
    /// Whom the space's own `rateLimits` count it against, if anyone.
    pub rate_client: Option<RateClient>,
    /// Where functions and triggers of attached schemas leave their changes to the response.
    pub response: Option<ResponseSettings>,
}

impl SpaceApi {
    /// With a `recorder`, the response may be cached. `now` is the time that rules see.
    pub fn new(
        engine: Engine,
        space: Arc<Space>,
        client: Client,
        recorder: Option<Recorder>,
        now: Timestamp,
    ) -> Self {
        let (freshness, pending_check, dry_run, rate_key, rate_client) = Default::default();
        let response = (!space.attachments.is_empty()).then(ResponseSettings::default);
        Self {
            engine,
            space,
            recorder,
            now,
            client,
            freshness,
            pending_check,
            dry_run,
            rate_key,
            rate_client,
            response,
        }
    }

    /// Opens a session, which records its own cache dependencies.
    pub async fn session(&self) -> Result<Session, store::Error> {
        let session = self.engine.data.store.session(self.space.clone(), self.freshness).await?;
        let session = session.with_recorder(self.recorder.as_ref());
        Ok(session
            .with_response(self.response.clone().filter(|_| self.dry_run.is_none()))
            .with_pending_check(self.pending_check.clone())
            .with_dry_run(self.dry_run.clone()))
    }

    /// Changes with every change to the space, its rules, collections or settings.
    pub fn revision(&self) -> i64 {
        self.space.revision
    }

    pub fn compat(&self) -> Compat {
        self.space.compat
    }

    /// The most rows that one reply may hold.
    pub fn max_rows(&self) -> u32 {
        self.space.max_rows
    }

    pub fn attachments(&self) -> &[Attachment] {
        &self.space.attachments
    }

    /// The schema that a PostgREST request is about unless it names one.
    pub fn default_profile(&self) -> &str {
        &self.space.default_profile
    }

    /// The space's use of the node's memory budget.
    pub fn memory(&self) -> &MemoryAccount {
        &self.space.memory
    }

    /// A buffer for data that arrives at the client's pace.
    pub fn spool_buffer(&self) -> SpoolBuffer<'_> {
        self.engine.spool.buffer(self.memory())
    }

    /// The time of the request. Reading it makes the response uncacheable.
    pub fn now(&self) -> Timestamp {
        self.unrecorded();
        self.now
    }

    /// The engine and the space themselves. Using them makes the response uncacheable.
    pub(super) fn unrecorded(&self) -> (&Engine, &Arc<Space>) {
        self.recorder.iter().for_each(Recorder::mark_uncacheable);
        (&self.engine, &self.space)
    }
}
