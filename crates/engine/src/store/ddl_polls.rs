//! Looks for DDL in attached schemas, once for all the spaces that attach the same ones.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ahash::RandomState;
use moka::sync::Cache;
use postern_control::tenant::Space;
use postern_model::catalog::Ident;
use postern_pg::db;
use postern_pg::loader::AttachedFingerprint;
use tokio::sync::Mutex;

pub(super) const CHECK_EVERY: Duration = Duration::from_secs(1);
pub(super) const MAX_PAUSE: Duration = Duration::from_secs(30);
/// The pause after a poll, as a multiple of its duration, so that a large schema is polled less often.
const PAUSE_PER_CHECK: u32 = 50;
const MAX_SUBJECTS: u64 = 10_000;

/// What a fingerprint is taken of: the source, and each schema with whether it has roles.
type Subject = (i64, Vec<(Ident, bool)>);

pub(super) struct DdlPolls(Cache<Subject, Arc<Mutex<Option<Poll>>>, RandomState>);

#[derive(Clone)]
pub(super) struct Poll {
    pub fingerprint: Arc<AttachedFingerprint>,
    pub began: Instant,
    /// When the next poll is due.
    pub due: Instant,
}

impl DdlPolls {
    pub(super) fn new() -> Self {
        let cache = Cache::builder().max_capacity(MAX_SUBJECTS).time_to_idle(2 * MAX_PAUSE);
        Self(cache.build_with_hasher(RandomState::new()))
    }

    /// The last poll of the space's attached schemas, after making one if that is due. Returns `None`
    /// while another request is making it.
    pub(super) async fn latest(&self, space: &Space) -> Result<Option<Poll>, db::Error> {
        let schemas = space.attachments.iter().map(|it| (it.schema.clone(), it.roles.is_some()));
        let slot = self.0.get_with((space.source.revision, schemas.collect()), Arc::default);
        let Ok(mut last) = slot.try_lock() else { return Ok(None) };
        if last.as_ref().is_none_or(|poll| poll.due <= Instant::now()) {
            let mut connection = space.db().get().await?;
            let began = Instant::now();
            let fingerprint =
                AttachedFingerprint::take(&mut connection, &space.attachments).await?;
            *last = Some(Poll { fingerprint: Arc::new(fingerprint), began, due: next_due(began) });
        }
        Ok(last.clone())
    }
}

/// When to look again, after a look that `began` then and has just ended.
pub(super) fn next_due(began: Instant) -> Instant {
    began + CHECK_EVERY.max(began.elapsed() * PAUSE_PER_CHECK).min(MAX_PAUSE)
}
