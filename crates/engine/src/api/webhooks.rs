//! A dialect's access to the space's webhooks.

use postern_compiler::plan::Caller;

use super::SpaceApi;
use crate::webhooks::SpaceWebhooks;

impl SpaceApi {
    pub fn webhooks(&self, caller: &Caller) -> SpaceWebhooks<'_> {
        let (engine, space) = self.unrecorded();
        SpaceWebhooks {
            webhooks: &engine.data.webhooks,
            space,
            manages_project: caller.manages_project(),
        }
    }
}
