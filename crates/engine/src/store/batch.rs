//! Runs the inserts or lookups of several requests as one statement, with one round trip and commit.
//!
//! If PostgreSQL refuses the statement, because of one member's values or a lock, it has had no
//! effect, and each member then runs its own.

use std::sync::Arc;
use std::time::{Duration, Instant};

use postern_compiler::plan::Caller;
use postern_control::tenant::Space;
use postern_model::catalog::Catalog;
use postern_pg::db::{self, Connection, Outage};
use tokio::sync::{OwnedSemaphorePermit, oneshot};
use tokio::time::sleep;

use super::batch_item::BatchItem;
use super::freshness_check;
use super::run::Answer;
use super::via::Via;
use super::{Error, Page};

const MAX_MEMBERS: usize = 64;

/// A batch of reads is abandoned after this long, so that one slow record does not delay the rest.
const READ_TIMEOUT: Duration = Duration::from_millis(100);

/// A permit to run a statement at once, without waiting for a batch to fill.
pub(super) type Permit = OwnedSemaphorePermit;

/// The members, and the channel on which each waits for its outcome.
pub(super) struct Batch {
    members: Vec<Member>,
    replies: Vec<oneshot::Sender<BatchOutcome>>,
}

pub(super) struct Member {
    pub space: Arc<Space>,
    pub catalog: Arc<Catalog>,
    pub item: BatchItem,
    /// Set if the statement is to check that the space and this caller are current.
    pub caller_to_check: Option<Arc<Caller>>,
}

pub(super) enum BatchOutcome {
    /// The member must run its own statement. One member inherits the batch's permit.
    Alone(Option<Permit>),
    Sent(Result<Answer, Error>),
}

/// `None` if the batch had no effect, or all of its clients have disconnected.
type BatchResult = Result<Option<Answer<Vec<Page>>>, Error>;

impl Batch {
    pub(super) fn new() -> Self {
        Self { members: Vec::new(), replies: Vec::new() }
    }

    pub(super) fn accepts(&self, new: &Member) -> bool {
        self.members.len() < MAX_MEMBERS
            && self.members.first().is_none_or(|it| it.can_merge_with(new))
    }

    pub(super) fn push(&mut self, member: Member, reply: oneshot::Sender<BatchOutcome>) {
        self.members.push(member);
        self.replies.push(reply);
    }

    /// Returns how long the statement took.
    pub(super) async fn run(mut self, permit: Option<Permit>) -> Duration {
        let (outcome, took) = match self.connection().await {
            Ok(Some(mut connection)) => {
                let sent = Instant::now();
                (self.send(&mut connection).await, sent.elapsed())
            }
            Ok(None) => (Ok(None), Duration::ZERO),
            Err(error) => (Err(error.into()), Duration::ZERO),
        };
        self.distribute(outcome, permit);
        took
    }

    /// `None` for a batch of one, which is quicker as an ordinary statement.
    ///
    /// A batch for several spaces counts against their project's share, so that none of them waits for
    /// another whose own share is used up.
    async fn connection(&self) -> Result<Option<Connection>, db::Error> {
        let [first, _, ..] = self.members.as_slice() else { return Ok(None) };
        let is_mixed = self.members.iter().any(|it| it.space.id != first.space.id);
        let payer = if is_mixed { first.space.owner() } else { &first.space };
        payer.connection().await.map(Some)
    }

    /// Leaves out members whose clients have disconnected, and cancels the statement if all do.
    async fn send(&mut self, connection: &mut Connection) -> BatchResult {
        let pairs = std::iter::zip(self.members.drain(..), self.replies.drain(..));
        (self.members, self.replies) = pairs.filter(|(_, reply)| !reply.is_closed()).unzip();
        let all_disconnected = async {
            for reply in &mut self.replies {
                reply.closed().await;
            }
        };
        let is_read =
            self.members.first().is_some_and(|it| matches!(it.item, BatchItem::Lookup(_)));
        tokio::select! {
            biased;
            outcome = run_merged(&self.members, connection) => match outcome {
                Err(_) if is_read => Ok(None),
                outcome => outcome,
            },
            () = sleep(READ_TIMEOUT), if is_read => Ok(None),
            () = all_disconnected => Ok(None),
        }
    }

    fn distribute(self, outcome: BatchResult, mut permit: Option<Permit>) {
        match outcome {
            Ok(Some((pages, transaction))) => {
                drop(permit);
                let mut pages = pages.into_iter();
                self.notify_members(|| {
                    BatchOutcome::Sent(
                        pages.next().map(|page| (page, transaction)).ok_or(Error::Changed),
                    )
                });
            }
            Ok(None) | Err(Error::Behind | Error::Database(db::Error::Postgres(_))) => {
                self.notify_members(|| BatchOutcome::Alone(permit.take()));
            }
            // No retry: rows may have been written, or the wait for a connection has run out.
            Err(error) => {
                error.log();
                self.notify_members(|| BatchOutcome::Sent(Err(error_for_members(&error))));
            }
        }
    }

    fn notify_members(self, mut outcome: impl FnMut() -> BatchOutcome) {
        for reply in self.replies {
            // It fails only if the client has hung up.
            drop(reply.send(outcome()));
        }
    }
}

impl Member {
    /// Only the spaces of one pooled project share a catalog.
    fn can_merge_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.catalog, &other.catalog)
            && self.item.batch_key() == other.item.batch_key()
    }
}

async fn run_merged(members: &[Member], connection: &mut Connection) -> BatchResult {
    let items: Vec<_> = members.iter().map(|member| (&member.item, &member.space.id)).collect();
    let (Some(first), Some(merge)) = (members.first(), BatchItem::merge(&items)) else {
        return Ok(None);
    };
    let callers =
        members.iter().filter_map(|it| Some((&*it.space, it.caller_to_check.as_deref()?)));
    let cached_versions = members.iter().any(|it| it.caller_to_check.is_some());
    let cached_versions =
        cached_versions.then(|| freshness_check::cached_versions(&first.catalog, callers));
    let via = Via::Connection(connection);
    let (mut pages, transaction) =
        merge.run_for_each(via, &first.space.id, cached_versions.as_ref(), members.len()).await?;
    for page in &mut pages {
        page.total = first.item.total();
    }
    Ok(Some((pages, transaction)))
}

fn error_for_members(error: &Error) -> Error {
    match error {
        Error::Changed => Error::Changed,
        Error::Database(db::Error::TimedOut) => db::Error::TimedOut.into(),
        _ => db::Error::Unavailable(Outage::BatchFailed).into(),
    }
}
