//! The reply to a request that has saved a space: a `PUT`, an import or a clone.

use postern_control::tenant::{Exposure, Saved, SpaceInfo};
use serde::Serialize;
use utoipa::ToSchema;

use super::state::AdminState;

/// A space, with the secrets that this request has generated.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct SavedSpace {
    #[serde(flatten)]
    #[schema(inline)]
    info: SpaceInfo,
    /// Only in the reply that generated it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    jwt_secret: Option<String>,
    /// Only in the reply that generated it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    server_key: Option<String>,
    /// What guests can reach under `roles` with no policy to limit them, if `attach` was set.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<Exposure>,
}

impl SavedSpace {
    /// Invalidates this node's caches for a committed change, logs it, and builds the reply.
    pub(super) fn announce(state: &AdminState, saved: Saved) -> Self {
        let Saved { info, created, generated, exposures: warnings } = saved;
        state.invalidate(&info.id());
        if !info.options.domains.is_empty() {
            state.control.spaces.domains().forget();
        }
        tracing::info!(space = %info.lineage, created, "saved a space");
        let [jwt_secret, server_key] = [generated.jwt_secret, generated.server_key]
            .map(|secret| secret.map(|secret| secret.expose().to_owned()));
        Self { info, jwt_secret, server_key, warnings }
    }
}
