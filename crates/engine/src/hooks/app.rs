//! The small calls of a script: settings, its log, time zones and sleep. Also `onBootstrap`.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use postern_control::settings::remove_ineffective;
use postern_control::tenant::Space;
use postern_query::Object;
use postern_script::Limits;
use postern_text::input::precondition::Precondition;
use serde::{Deserialize, Serialize};

use super::{Error, Host, Thrown};
use crate::Engine;
use crate::logs::{Entry, Level};
use crate::store::Freshness;

/// What `console` or the logger was given.
#[derive(Deserialize)]
pub(super) struct Printed {
    level: String,
    message: String,
    data: Object,
}

#[derive(Deserialize)]
pub(super) struct Moment {
    /// The zone's name in the IANA database.
    name: String,
    millis: i64,
}

#[derive(Serialize)]
pub(super) struct Offset {
    /// In seconds.
    offset: i32,
    abbreviation: String,
}

/// Runs the `onBootstrap` hooks, once for the whole cluster. Call it after hooks have been stored.
pub async fn bootstrap(engine: &Engine, space: Arc<Space>) -> Result<(), Error> {
    if !space.hooks.as_ref().is_some_and(|hooks| hooks.registry.has_any("onBootstrap")) {
        return Ok(());
    }
    let mut session = engine.data.store.session(space, Freshness::Fresh).await?;
    Host::open(engine, &mut session, Limits::REQUEST).await?.run("bootstrap", &()).await
}

impl Host<'_> {
    /// The settings as the API shows them, which is without their secrets.
    pub(super) async fn settings(&mut self) -> Result<Object, Thrown> {
        let (store, space) = (&self.engine.data.settings, self.space().clone());
        if self.settings.is_none() && self.session.is_in_transaction() {
            // The store's cache would load them through a second connection.
            let loaded = store.load(self.session.connection().await?, &space).await?;
            self.settings = Some(loaded.into());
        }
        match &self.settings {
            Some(settings) => Ok(settings.to_json()),
            None => Ok(store.get(&space).await?.to_json()),
        }
    }

    pub(super) async fn save_settings(&mut self, mut patch: Object) -> Result<(), Thrown> {
        // This takes a connection of its own, and waiting for it while holding one could starve the pool.
        if self.session.is_in_transaction() {
            return Err(Thrown::failure("the settings cannot be saved inside a transaction"));
        }
        // An app that turns on PocketBase's rate limits as it starts must still start.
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

    pub(super) fn print(&self, Printed { level, message, data }: Printed) {
        let level = match level.as_str() {
            "debug" => Level::Debug,
            "warn" => Level::Warn,
            "error" => Level::Error,
            _ => Level::Info,
        };
        let entry = Entry::new(level, message).with("type", "hook");
        let entry = data.into_iter().fold(entry, |entry, (key, value)| entry.with(key, value));
        self.engine.data.logs.record(self.space(), entry);
    }

    pub(super) async fn sleep(&mut self, milliseconds: u32) -> Result<(), Thrown> {
        let sleeping = self.in_time(async {
            tokio::time::sleep(Duration::from_millis(milliseconds.into())).await;
            Ok(())
        });
        sleeping.await
    }
}

impl Moment {
    /// `None` for an unknown zone.
    pub(super) fn in_zone(&self) -> Option<Offset> {
        let zone = TimeZone::get(&self.name).ok()?;
        let info =
            zone.to_offset_info(Timestamp::from_millisecond(self.millis).unwrap_or_default());
        Some(Offset { offset: info.offset().seconds(), abbreviation: info.abbreviation().into() })
    }
}
