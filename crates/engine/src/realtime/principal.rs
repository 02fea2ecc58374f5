//! Who a stream serves, and the check that their credentials are still valid.

use std::sync::Arc;

use jiff::Timestamp;
use postern_compiler::plan::{Caller, Standing};
use postern_model::catalog::{Catalog, Collection};
use serde_json::Value;

use super::node::Services;
use crate::auth::{self, AccountError, Claims, Credentials, Identity};
use crate::store::Session;

/// How many credentials are checked before yielding to other tasks.
const CHUNK_SIZE: usize = 500;

/// A stream's caller, with the credentials that are needed to authenticate them again.
pub(super) struct Principal {
    pub caller: Arc<Caller>,
    pub credentials: Option<Credentials>,
    /// The token's claims, if the token is for a record of an auth collection.
    pub claims: Option<Arc<Claims>>,
}

impl Principal {
    pub(super) fn has_expired(&self, now: Timestamp) -> bool {
        match &self.claims {
            Some(claims) => claims.has_expired(now),
            None => (self.caller.claims.get("exp").and_then(Value::as_f64))
                .is_some_and(|expiry| expiry <= now.as_duration().as_secs_f64()),
        }
    }

    /// The collections that hold the caller's account and its membership.
    pub(super) fn collections<'a>(
        &self,
        catalog: &'a Catalog,
    ) -> impl Iterator<Item = &'a Collection> + use<'a> {
        let own = self.caller.collection.as_ref().and_then(|id| catalog.get(id));
        own.into_iter().chain(self.caller.membership().and(catalog.members())).map(AsRef::as_ref)
    }

    /// Whether `other` may take over the stream. A guest may sign in on an open stream, but after
    /// that only the same caller may use it.
    pub(super) fn may_be_replaced_by(&self, other: &Self) -> bool {
        let (old, new) = (&self.caller, &other.caller);
        old.is_guest()
            || (old.privilege, &old.collection, &old.id)
                == (new.privilege, &new.collection, &new.id)
    }
}

/// Authenticates each of the credentials, in order. Those that are no longer valid give `None`.
pub(super) async fn identify(
    services: &Services,
    session: &mut Session,
    all: &[Option<&Credentials>],
) -> Result<Vec<Option<Principal>>, AccountError> {
    let mut principals = Vec::with_capacity(all.len());
    for chunk in all.chunks(CHUNK_SIZE) {
        let mut identities = Vec::with_capacity(chunk.len());
        for credentials in chunk {
            identities.push(check(services, session, *credentials).await);
        }
        let mut claims = Vec::new();
        for identity in &identities {
            if let Some(Identity::Record(of_record)) = identity {
                claims.push(&**of_record);
            }
        }
        let mut accounts = services.accounts.callers(session, &claims).await?.into_iter();
        for (identity, credentials) in identities.into_iter().zip(chunk) {
            let (caller, claims) = match identity {
                Some(Identity::Known(caller)) => (Some(caller), None),
                Some(Identity::Record(claims)) => (accounts.next().flatten(), Some(claims)),
                Some(Identity::Unchecked | Identity::Key) | None => (None, None),
            };
            let caller = caller.filter(|it| it.standing != Standing::Outsider);
            let credentials = credentials.cloned();
            principals.push(caller.map(|caller| Principal { caller, credentials, claims }));
        }
        tokio::task::yield_now().await;
    }
    Ok(principals)
}

/// The part of authentication that needs no account lookup.
async fn check(
    services: &Services,
    session: &mut Session,
    credentials: Option<&Credentials>,
) -> Option<Identity> {
    let Services { auth, key_sets, keys, .. } = services;
    let Some(credentials) = credentials else { return Some(Identity::Known(auth.guest())) };
    let (space, headers) = (session.space(), credentials.headers());
    // The request that carried these credentials was admitted, so if they depend on a client
    // address, the stored address is the right one.
    match auth.identify(space, &headers, Some(credentials.address)).ok()? {
        Identity::Unchecked => {
            auth.check(key_sets, space, auth::bearer(&headers)?).await.ok().map(Identity::Known)
        }
        Identity::Key => {
            let key = keys.find(auth::bearer(&headers)?).await.ok()??;
            auth::key_caller(&key, space).map(Identity::Known)
        }
        identity => Some(identity),
    }
}
