//! Applies a space's suspension, rate limits and quota to a request, and counts what it uses.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{FromRequestParts, RawPathParams};
use axum::http::StatusCode;
use axum::http::request::Parts;
use postern_compiler::plan::Privilege;
use postern_control::tenant::{RateClient, RateKey, RateTarget, Space, client_network};
use postern_dialect::Refusal;
use postern_engine::auth::Identity;
use postern_engine::store::{Freshness, Store};
use postern_model::catalog::Collection;

/// The request's user, or else its address. The operator is not limited.
pub(crate) fn rate_key(identity: Option<&Identity>, address: IpAddr) -> Option<RateKey> {
    match identity {
        Some(Identity::Known(caller)) if caller.privilege == Privilege::Operator => None,
        Some(Identity::Known(caller)) if caller.id.is_some() => Some(RateKey::of(&caller.id)),
        Some(Identity::Record(claims)) => Some(RateKey::of(claims.rate_key())),
        _ => Some(RateKey::of(client_network(address))),
    }
}

/// A suspended space serves the operator, and its keys unless the operator has suspended it.
pub(crate) fn check_suspension(space: &Space, identity: Option<&Identity>) -> Result<(), Refusal> {
    match (&space.suspension, identity) {
        (None, _) => Ok(()),
        (_, Some(Identity::Known(caller))) if caller.privilege == Privilege::Operator => Ok(()),
        (Some(suspension), Some(Identity::Key)) if !suspension.is_by_operator() => Ok(()),
        (Some(suspension), _) => Err(Refusal::Suspended(Arc::clone(suspension))),
    }
}

/// What a request is counted against.
#[derive(Default)]
pub(crate) struct Charge {
    pub rate_key: Option<RateKey>,
    /// Set once the caller is known, unless it is a superuser.
    pub client: Option<RateClient>,
    /// The name of the collection in its path, if a limit applies per collection.
    collection: Option<String>,
}

impl Charge {
    pub(crate) async fn of(
        store: &Store,
        space: &Arc<Space>,
        rate_key: Option<RateKey>,
        parts: &mut Parts,
    ) -> Result<Self, Refusal> {
        let mut collection = None;
        let limits_collections = space.rule_limiter.is_some()
            || space.limiter.as_ref().is_some_and(|it| it.limits_collections());
        if rate_key.is_some() && limits_collections {
            collection = Box::pin(named_collection(store, space, parts)).await?;
        }
        Ok(Self { rate_key, client: None, collection: collection.map(|it| it.name().to_owned()) })
    }

    /// Counts one request, unless a quota or a limit refuses it.
    pub(crate) fn apply(&self, space: &Space, method: &str, path: &str) -> Result<(), Refusal> {
        if let Some(rate_key) = self.rate_key {
            space.meter.check_month()?;
            let target = RateTarget { method, path, collection: self.collection.as_deref() };
            let verdict = space.limiter.as_ref().map_or(Ok(()), |it| it.admit(rate_key, target));
            verdict.map_err(Refusal::RateLimited)?;
        }
        space.meter.admitted();
        Ok(())
    }

    /// Counts one request against the space's own `rateLimits`, unless they refuse it.
    pub(crate) fn apply_rules(
        &self,
        space: &Space,
        method: &str,
        path: &str,
    ) -> Result<(), Refusal> {
        let Some((limiter, client)) = space.rule_limiter.as_ref().zip(self.client) else {
            return Ok(());
        };
        let target = RateTarget { method, path, collection: self.collection.as_deref() };
        limiter.admit(client, target).map_err(Refusal::RateLimited)
    }
}

pub(crate) fn count_reply(space: &Space, status: StatusCode, bytes: u64) {
    match status {
        StatusCode::TOO_MANY_REQUESTS => space.meter.refused(),
        StatusCode::FORBIDDEN if space.suspension.is_some() => space.meter.refused(),
        status => space.meter.answered(status >= StatusCode::BAD_REQUEST, bytes),
    }
}

/// Resolves the name in the catalog, so that an id or an alias cannot avoid the limit.
async fn named_collection(
    store: &Store,
    space: &Arc<Space>,
    parts: &mut Parts,
) -> Result<Option<Arc<Collection>>, Refusal> {
    let Ok(params) = RawPathParams::from_request_parts(parts, &()).await else { return Ok(None) };
    let Some((_, name)) = params.iter().find(|(key, _)| matches!(*key, "collection" | "table"))
    else {
        return Ok(None);
    };
    let session = store.session(Arc::clone(space), Freshness::Cached).await;
    Ok(session.map_err(Refusal::unavailable)?.catalog().find(name).cloned())
}
