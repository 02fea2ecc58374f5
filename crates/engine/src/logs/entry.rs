//! One entry of a space's log.

use std::borrow::Cow;

use jiff::Timestamp;
use postern_control::settings::LogSettings;
use serde::Serializer as _;
use serde_json::{Value, json};

const TRUNCATED: &str = "truncated";
const MAX_MESSAGE_BYTES: usize = 8 << 10;
const MAX_DATA_BYTES: usize = 16 << 10;
/// About what an entry, or one key of its data, takes in memory beside its text.
const ITEM_BYTES: usize = 128;
/// As many as a request has.
const USUAL_KEYS: usize = 11;

/// The levels, with the numbers that PocketBase gives them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Debug,
    Info,
    Warn,
    Error,
}

impl Level {
    pub(super) const ALL: [Self; 4] = [Self::Debug, Self::Info, Self::Warn, Self::Error];

    pub(super) fn number(self) -> i32 {
        match self {
            Self::Debug => -4,
            Self::Info => 0,
            Self::Warn => 4,
            Self::Error => 8,
        }
    }
}

#[derive(Debug)]
pub struct Entry {
    pub(super) created: Timestamp,
    pub(super) level: Level,
    pub(super) message: String,
    /// If a key is repeated, PostgreSQL keeps its last value.
    data: Vec<(Cow<'static, str>, Value)>,
    data_bytes: usize,
    is_truncated: bool,
    is_request: bool,
}

impl Entry {
    /// The key in `data` of the caller's id, which the setting `logAuthId` controls.
    pub const AUTH_ID: &str = "authId";
    /// The key in `data` of the client's address, which the setting `logIP` controls.
    pub const USER_IP: &str = "userIP";

    /// An entry about anything but a request, such as what a hook prints.
    pub fn new(level: Level, message: impl Into<String>) -> Self {
        let mut message = message.into();
        message.truncate(message.floor_char_boundary(MAX_MESSAGE_BYTES));
        Self {
            created: Timestamp::now(),
            level,
            message: storable(message),
            data: Vec::with_capacity(USUAL_KEYS),
            data_bytes: 0,
            is_truncated: false,
            is_request: false,
        }
    }

    pub fn request(level: Level, message: String) -> Self {
        Self { is_request: true, ..Self::new(level, message) }.with("type", "request")
    }

    /// Adds a key to the entry's data. One that does not fit is left out, and the data says so.
    pub fn with(mut self, key: impl Into<Cow<'static, str>>, value: impl Into<Value>) -> Self {
        let (key, value) = (key.into(), value.into());
        let bytes = self.data_bytes + key.len() + weight(&value);
        if bytes > MAX_DATA_BYTES {
            self.is_truncated = true;
        } else {
            self.data.push((storable(key), storable_value(value)));
            self.data_bytes = bytes;
        }
        self
    }

    /// The level that is compared with the setting `minLevel`. What a hook prints is kept by
    /// default, though ordinary requests are not.
    pub(super) fn rank(&self) -> Level {
        if self.level == Level::Info && !self.is_request { Level::Warn } else { self.level }
    }

    /// About how many bytes it takes in memory.
    pub(super) fn weight(&self) -> usize {
        ITEM_BYTES + self.message.len() + self.data_bytes
    }

    /// The data as JSON, without what `settings` leave out.
    pub(super) fn data(&self, settings: &LogSettings) -> String {
        let data = self.data.iter().map(|(key, value)| (&**key, value));
        let kept = data.filter(|(key, _)| match *key {
            Self::AUTH_ID if self.is_request => settings.log_auth_id,
            Self::USER_IP if self.is_request => settings.log_ip,
            _ => true,
        });
        let text = object(kept.chain(self.is_truncated.then_some((TRUNCATED, &Value::Bool(true)))));
        let fits = settings.max_data_bytes().is_none_or(|most| text.len() <= most);
        if fits { text } else { json!({TRUNCATED: true}).to_string() }
    }
}

fn object<'a>(members: impl Iterator<Item = (&'a str, &'a Value)>) -> String {
    let mut json = serde_json::Serializer::new(Vec::with_capacity(USUAL_KEYS * 32));
    // Writing JSON values to memory cannot fail, and gives UTF-8.
    json.collect_map(members).ok();
    String::from_utf8(json.into_inner()).unwrap_or_default()
}

fn weight(value: &Value) -> usize {
    ITEM_BYTES
        + match value {
            Value::String(text) => text.len(),
            Value::Number(number) => number.as_str().len(),
            Value::Array(items) => items.iter().map(weight).sum(),
            Value::Object(object) => object.iter().map(|(key, it)| key.len() + weight(it)).sum(),
            Value::Null | Value::Bool(_) => 0,
        }
}

/// PostgreSQL stores no NUL, and one entry that it refused would fail the entries of every space.
fn storable<T: AsRef<str> + From<String>>(text: T) -> T {
    if text.as_ref().contains('\0') { text.as_ref().replace('\0', "\u{fffd}").into() } else { text }
}

/// Numbers that `jsonb` might find out of range become text.
fn storable_value(value: Value) -> Value {
    const MAX_NUMBER_BYTES: usize = 40;
    match value {
        Value::String(text) => storable(text).into(),
        Value::Number(number)
            if number.as_str().len() > MAX_NUMBER_BYTES || number.as_str().contains(['e', 'E']) =>
        {
            number.as_str().into()
        }
        Value::Array(items) => items.into_iter().map(storable_value).collect(),
        Value::Object(object) => {
            object.into_iter().map(|(key, it)| (storable(key), storable_value(it))).collect()
        }
        other => other,
    }
}
