//! What a space's log keeps, and for how long.

use postern_model::definition::{Fault, Faults};
use serde::{Deserialize, Serialize};
use serde_json::Number;

/// The numbers are kept as they were sent, since 0.1.0 stored any number in them.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LogSettings {
    max_data_size: Number,
    max_days: Number,
    min_level: Number,
    #[serde(rename = "logIP")]
    pub log_ip: bool,
    pub log_auth_id: bool,
}

impl Default for LogSettings {
    fn default() -> Self {
        Self {
            max_data_size: 0.into(),
            max_days: Self::DEFAULT_DAYS.into(),
            min_level: 4.into(),
            log_ip: true,
            log_auth_id: true,
        }
    }
}

impl LogSettings {
    pub const DEFAULT_DAYS: u16 = 5;

    /// How long entries are kept. Zero turns the log off.
    pub fn max_days(&self) -> u16 {
        let days = self.max_days.as_u64().unwrap_or(Self::DEFAULT_DAYS.into());
        days.try_into().unwrap_or(u16::MAX)
    }

    pub fn min_level(&self) -> i64 {
        self.min_level.as_i64().unwrap_or(0)
    }

    /// The most bytes of an entry's data, if the space has set a limit.
    pub fn max_data_bytes(&self) -> Option<usize> {
        self.max_data_size.as_u64().filter(|it| *it > 0).and_then(|it| it.try_into().ok())
    }

    pub(super) fn faults(&self) -> Faults {
        let mut faults = Faults::new();
        for (key, is_valid, message) in [
            ("maxDataSize", self.max_data_size.is_u64(), "Use a whole number, from 0."),
            ("maxDays", self.max_days.is_u64(), "Use a whole number, from 0."),
            ("minLevel", self.min_level.is_i64(), "Use a whole number."),
        ] {
            if !is_valid {
                faults.add(key, Fault::new("validation_invalid_format", message));
            }
        }
        faults
    }
}
