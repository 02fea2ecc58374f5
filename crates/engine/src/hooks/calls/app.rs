//! The small calls of a script: its log, time zones and sleep.

use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use postern_query::Object;
use serde::{Deserialize, Serialize};

use crate::hooks::{Host, Thrown};
use crate::logs::{Entry, Level};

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

impl Host<'_> {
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
