//! The calls that read and change the space's settings.

use std::sync::Arc;

use postern_control::settings::{Settings, remove_ineffective};
use postern_control::tenant::Space;
use postern_query::Object;
use postern_text::input::precondition::Precondition;

use crate::hooks::{Host, Thrown};
use crate::logs::{Entry, Level};

impl Host<'_> {
    /// The settings as the API shows them, which is without their secrets.
    pub(super) async fn show_settings(&mut self) -> Result<Object, Thrown> {
        Ok(self.settings().await?.to_json())
    }

    pub(super) async fn settings(&mut self) -> Result<Arc<Settings>, Thrown> {
        if let Some(settings) = &self.settings {
            return Ok(settings.clone());
        }
        let settings = self.stored_settings(&self.space().clone()).await?;
        self.settings = self.session.is_in_transaction().then(|| settings.clone());
        Ok(settings)
    }

    /// The settings of the script's space, or of its project's own.
    pub(super) async fn settings_of(
        &mut self,
        space: &Arc<Space>,
    ) -> Result<Arc<Settings>, Thrown> {
        if space.id == self.space().id {
            self.settings().await
        } else {
            self.stored_settings(space).await
        }
    }

    async fn stored_settings(&mut self, space: &Arc<Space>) -> Result<Arc<Settings>, Thrown> {
        let store = &self.engine.data.settings;
        if self.session.is_in_transaction() {
            // The store's cache would load them through a second connection.
            return Ok(store.load(self.session.connection().await?, space).await?.into());
        }
        Ok(store.get(space).await?)
    }

    pub(super) async fn save_settings(&mut self, mut patch: Object) -> Result<(), Thrown> {
        // This takes a connection of its own, and waiting for it while holding one could starve the pool.
        if self.session.is_in_transaction() {
            return Err(Thrown::failure("the settings cannot be saved inside a transaction"));
        }
        // An app that names its trusted proxy as it starts must still start.
        for note in remove_ineffective(&mut patch) {
            self.engine
                .data
                .logs
                .record(self.space(), Entry::new(Level::Warn, note).with("type", "hook"));
        }
        let (space, always) = (self.session.space(), Precondition::default());
        let saved = self.engine.data.settings.patch(space, &patch, space.compat.into(), &always);
        self.settings = Some(saved.await?.into());
        self.engine.invalidate(&space.id);
        Ok(())
    }
}
