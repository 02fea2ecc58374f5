//! Inserts of several requests as one statement, and so with one round trip and one commit.
//!
//! Each has passed its rule already. If PostgreSQL refuses the statement, for one member's fault or
//! for a lock, nothing has been written, and each member is told to go alone.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::premise;
use super::run::{Answer, Carrier, Compiled};
use super::{Error, Page};
use crate::catalog::Catalog;
use crate::db::{self, Outage};
use crate::plan::{Caller, Plan};
use crate::tenant::Space;

const MAX_MEMBERS: usize = 64;

pub struct Convoy(Vec<Member>);

pub struct Member {
    pub space: Arc<Space>,
    pub catalog: Arc<Catalog>,
    pub plan: Arc<Plan>,
    /// Set if the statement is to check that the space and this caller are current.
    pub assumed: Option<Arc<Caller>>,
    pub answer: oneshot::Sender<Fate>,
}

pub enum Fate {
    /// Nothing has been written. It may hold the berth that the convoy had.
    Alone(Option<OwnedSemaphorePermit>),
    Sent(Result<Answer, Error>),
}

impl Convoy {
    pub fn new(first: Member) -> Self {
        Self(vec![first])
    }

    pub fn takes(&self, new: &Member) -> bool {
        let realm = |it: &Member| it.assumed.as_ref().map(|caller| caller.collection.clone());
        let is_like = |first: &Member| {
            Arc::ptr_eq(&first.space, &new.space)
                && Arc::ptr_eq(&first.catalog, &new.catalog)
                && realm(first) == realm(new)
                && first.plan.form() == new.plan.form()
        };
        self.0.len() < MAX_MEMBERS && self.0.first().is_some_and(is_like)
    }

    pub fn push(&mut self, member: Member) {
        self.0.push(member);
    }

    pub async fn run(mut self, mut berth: Option<OwnedSemaphorePermit>) {
        self.0.retain(|member| !member.answer.is_closed());
        match self.send().await {
            Ok(Some((pages, transaction))) => {
                drop(berth);
                let mut pages = pages.into_iter();
                let mut next = || Ok((pages.next().ok_or(Error::Changed)?, transaction));
                self.tell(|| Fate::Sent(next()));
            }
            Ok(None) | Err(Error::Behind | Error::Database(db::Error::Postgres(_))) => {
                self.tell(|| Fate::Alone(berth.take()));
            }
            // The rows may have been written, so they must not be sent again.
            Err(error) => {
                error.log();
                self.tell(|| Fate::Sent(Err(retold(&error))));
            }
        }
    }

    /// Gives nothing if nothing was sent.
    async fn send(&self) -> Result<Option<Answer<Vec<Page>>>, Error> {
        let [first, _, ..] = self.0.as_slice() else { return Ok(None) };
        let plans: Vec<_> = self.0.iter().map(|member| &*member.plan).collect();
        let Some(Ok(compiled)) = Plan::together(&plans).as_ref().map(Compiled::new) else {
            return Ok(None);
        };
        let callers = self.0.iter().filter_map(|member| member.assumed.as_deref());
        let beliefs =
            first.assumed.as_ref().map(|_| premise::beliefs(&first.space, &first.catalog, callers));
        let mut connection = first.space.connection().await?;
        let carrier = Carrier::Connection(&mut connection);
        compiled.run_for_each(carrier, beliefs.as_ref(), plans.len()).await.map(Some)
    }

    fn tell(self, mut fate: impl FnMut() -> Fate) {
        for member in self.0 {
            // It fails only if the client has hung up.
            drop(member.answer.send(fate()));
        }
    }
}

fn retold(error: &Error) -> Error {
    match error {
        Error::Changed => Error::Changed,
        Error::Database(db::Error::TimedOut) => db::Error::TimedOut.into(),
        _ => db::Error::Unavailable(Outage::Shared).into(),
    }
}
