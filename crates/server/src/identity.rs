//! The part of identifying a caller that needs the database or the network.

use std::sync::Arc;
use std::time::Duration;

use axum::http::HeaderMap;
use postern_compiler::plan::{Caller, Privilege, Standing};
use postern_control::tenant::{Key, Keys, Space, SpacePath};
use postern_dialect::{Refusal, admit_superuser};
use postern_engine::Engine;
use postern_engine::api::SpaceApi;
use postern_engine::auth::{self, AccountError, Claims, Identity, KeySetError};
use postern_engine::store::Class;
use tokio::sync::Semaphore;
use tokio::time::timeout;

/// A request whose credentials have been read, and may still have to be looked up.
pub(crate) struct CallerLookup<'a> {
    pub engine: &'a Engine,
    pub space: &'a Space,
    pub api: &'a SpaceApi,
    pub headers: &'a HeaderMap,
}

impl CallerLookup<'_> {
    pub(crate) async fn resolve(&self, identity: Identity) -> Result<Arc<Caller>, Refusal> {
        // Boxed, to keep the future of every other request small.
        match identity {
            Identity::Known(caller) => Ok(caller),
            Identity::Record(claims) => Box::pin(self.account(&claims)).await,
            Identity::Key => Box::pin(self.key_caller()).await,
            Identity::Unchecked => Box::pin(self.outside_user()).await,
        }
    }

    async fn account(&self, claims: &Claims) -> Result<Arc<Caller>, Refusal> {
        let accounts = &self.engine.identity.accounts;
        let found = async { accounts.caller(&mut self.api.session().await?, claims).await };
        let found = found.await.map_err(|error| match error {
            AccountError::Store(error)
                if matches!(error.class(), Class::Unavailable | Class::TimedOut) =>
            {
                Refusal::unavailable(error)
            }
            error => Refusal::internal(error),
        })?;
        let caller = found.ok_or(auth::Error::BadToken("it has been revoked"))?;
        if caller.privilege == Privilege::Superuser {
            Box::pin(admit_superuser(self.api)).await?;
        }
        Ok(caller)
    }

    async fn key_caller(&self) -> Result<Arc<Caller>, Refusal> {
        let key = self.engine.control.keys.find(self.token()).await?;
        let key = key.ok_or(auth::Error::BadToken("there is no such key"))?;
        let caller = auth::key_caller(&key, self.space).ok_or(Refusal::UnknownSpace)?;
        admit_superuser(self.api).await?;
        Ok(caller)
    }

    async fn outside_user(&self) -> Result<Arc<Caller>, Refusal> {
        let identity = &self.engine.identity;
        let checked = identity.auth.check(&identity.key_sets, self.space, self.token()).await;
        checked.map_err(|error| match error {
            KeySetError::Unavailable => Refusal::NoKeys,
            KeySetError::Token(error) => error.into(),
        })
    }

    fn token(&self) -> &[u8] {
        auth::bearer(self.headers).unwrap_or_default()
    }
}

/// Why the caller may use only the routes of its own account in this space, if that is so.
pub(crate) fn standing_refusal(space: &Space, caller: &Caller) -> Option<Refusal> {
    if space.is_pooled() && space.project.is_none() && !caller.manages_project() {
        return Some(Refusal::ProjectSpace);
    }
    (caller.standing == Standing::Outsider).then_some(Refusal::NotMember)
}

/// The refusal that the sender may see. A key learns of a space outside its scope only that there
/// is no such space, and not that the space is suspended, busy or unreachable.
pub(crate) async fn conceal(
    keys: &Keys,
    refusal: Refusal,
    path: &SpacePath,
    headers: &HeaderMap,
) -> Refusal {
    /// No rate limit has applied to these requests, so only a few may use connections at once.
    static LOOK_UPS: Semaphore = Semaphore::const_new(2);
    const MAX_WAIT: Duration = Duration::from_secs(2);

    let token = auth::bearer(headers).filter(|token| Key::resembles(token));
    let Some(token) = token.filter(|_| !matches!(refusal, Refusal::UnknownSpace)) else {
        return refusal;
    };
    let Ok(Ok(_permit)) = timeout(MAX_WAIT, LOOK_UPS.acquire()).await else { return refusal };
    match keys.find(token).await {
        Ok(Some(key)) if !key.scope.covers(&path.into()) => Refusal::UnknownSpace,
        _ => refusal,
    }
}
