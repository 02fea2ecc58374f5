//! Holds a request to its space's suspension, rate limits and quota, and counts what it uses.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{FromRequestParts, RawPathParams};
use axum::http::StatusCode;
use axum::http::request::Parts;

use crate::auth::Identity;
use crate::catalog::Collection;
use crate::gateway::{Gateway, Refusal};
use crate::plan::Standing;
use crate::store::Freshness;
use crate::tenant::{Payer, Space, Target, subscriber};

/// The request's user, or else its address. The operator does not pay.
pub fn payer(identity: Option<&Identity>, address: IpAddr) -> Option<Payer> {
    match identity {
        Some(Identity::Known(caller)) if caller.standing == Standing::Operator => None,
        Some(Identity::Known(caller)) if caller.id.is_some() => Some(Payer::of(&caller.id)),
        Some(Identity::Record(claims)) => Some(Payer::of(claims.holder())),
        _ => Some(Payer::of(subscriber(address))),
    }
}

/// A suspended space serves the operator, and its keys unless the operator has suspended it.
pub fn check_suspension(space: &Space, identity: Option<&Identity>) -> Result<(), Refusal> {
    match (&space.suspension, identity) {
        (None, _) => Ok(()),
        (_, Some(Identity::Known(caller))) if caller.standing == Standing::Operator => Ok(()),
        (Some(suspension), Some(Identity::Key)) if !suspension.is_operators() => Ok(()),
        (Some(suspension), _) => Err(Refusal::Suspended(Arc::clone(suspension))),
    }
}

/// What a request is counted against.
#[derive(Default)]
pub struct Charge {
    pub payer: Option<Payer>,
    /// The name of the collection in its path, if a limit goes by that.
    collection: Option<String>,
}

impl Charge {
    pub async fn of(
        gateway: &Gateway,
        space: &Arc<Space>,
        payer: Option<Payer>,
        parts: &mut Parts,
    ) -> Result<Self, Refusal> {
        let mut collection = None;
        if payer.is_some() && space.limiter.as_ref().is_some_and(|it| it.limits_collections()) {
            collection = Box::pin(named_collection(gateway, space, parts)).await?;
        }
        Ok(Self { payer, collection: collection.map(|it| it.name().to_owned()) })
    }

    /// Counts one request, unless a quota or a limit refuses it.
    pub fn pay(&self, space: &Space, method: &str, path: &str) -> Result<(), Refusal> {
        if let Some(payer) = self.payer {
            space.meter.check_month()?;
            let target = Target { method, path, collection: self.collection.as_deref() };
            let verdict = space.limiter.as_ref().map_or(Ok(()), |it| it.admit(payer, target));
            verdict.map_err(Refusal::RateLimited)?;
        }
        space.meter.admitted();
        Ok(())
    }
}

pub fn count_reply(space: &Space, status: StatusCode, bytes: u64) {
    match status {
        StatusCode::TOO_MANY_REQUESTS => space.meter.refused(),
        StatusCode::FORBIDDEN if space.suspension.is_some() => space.meter.refused(),
        status => space.meter.answered(status >= StatusCode::BAD_REQUEST, bytes),
    }
}

/// Through the catalog, so that no other name for it escapes the limit.
async fn named_collection(
    gateway: &Gateway,
    space: &Arc<Space>,
    parts: &mut Parts,
) -> Result<Option<Arc<Collection>>, Refusal> {
    let Ok(params) = RawPathParams::from_request_parts(parts, &()).await else { return Ok(None) };
    let Some((_, name)) = params.iter().find(|(key, _)| matches!(*key, "collection" | "table"))
    else {
        return Ok(None);
    };
    let session = gateway.store.session(Arc::clone(space), Freshness::Cached).await;
    Ok(session.map_err(Refusal::unavailable)?.catalog().find(name).cloned())
}
