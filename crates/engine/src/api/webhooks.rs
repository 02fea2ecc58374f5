//! A dialect's access to the space's webhooks.

use super::SpaceApi;
use crate::webhooks::SpaceWebhooks;

impl SpaceApi {
    pub fn webhooks(&self) -> SpaceWebhooks<'_> {
        let (engine, space) = self.unrecorded();
        SpaceWebhooks { webhooks: &engine.data.webhooks, space }
    }
}
