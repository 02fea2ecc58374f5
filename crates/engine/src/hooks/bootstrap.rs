//! Runs the `onBootstrap` hooks.

use std::sync::Arc;

use postern_control::tenant::Space;
use postern_script::Limits;

use super::{Error, Host};
use crate::Engine;
use crate::store::Freshness;

/// Runs the `onBootstrap` hooks, once for the whole cluster. Call it after hooks have been stored.
pub async fn bootstrap(engine: &Engine, space: Arc<Space>) -> Result<(), Error> {
    if !space.hooks.as_ref().is_some_and(|hooks| hooks.registry.has_any("onBootstrap")) {
        return Ok(());
    }
    let mut session = engine.data.store.session(space, Freshness::Fresh).await?;
    Host::open(engine, &mut session, Limits::REQUEST).await?.run("bootstrap", &()).await
}
