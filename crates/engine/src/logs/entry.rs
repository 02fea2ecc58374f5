//! One entry of a space's log.

use std::borrow::Cow;
use std::net::IpAddr;
use std::ops::Range;

use jiff::Timestamp;
use postern_control::settings::LogSettings;
use serde::Serialize;
use serde_json::Value;

use super::LogContext;

const TRUNCATED: &str = r#""truncated":true"#;
const MAX_MESSAGE_BYTES: usize = 8 << 10;
const MAX_DATA_BYTES: usize = 16 << 10;
/// Room for the data of most requests.
const USUAL_DATA_BYTES: usize = 384;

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
    /// The members of the data as JSON, each after a comma. If a key is repeated, PostgreSQL keeps its
    /// last value.
    members: Vec<u8>,
    /// Where those members are that a setting may leave out.
    auth_id: Range<usize>,
    user_ip: Range<usize>,
    is_truncated: bool,
    is_request: bool,
}

impl Entry {
    /// An entry about anything but a request, such as what a hook prints. If a request has led to
    /// it, it has that request's id.
    pub fn new(level: Level, message: impl Into<String>) -> Self {
        let mut entry = Self::without_data(level, message.into());
        LogContext::with(|context| context.id().to_str().map(|id| entry.push("requestId", &id)));
        entry
    }

    fn without_data(level: Level, mut message: String) -> Self {
        message.truncate(message.floor_char_boundary(MAX_MESSAGE_BYTES));
        message.shrink_to(MAX_MESSAGE_BYTES);
        Self {
            created: Timestamp::now(),
            level,
            message: storable(message),
            members: Vec::with_capacity(USUAL_DATA_BYTES),
            auth_id: 0..0,
            user_ip: 0..0,
            is_truncated: false,
            is_request: false,
        }
    }

    /// The settings `logAuthId` and `logIP` decide whether the caller's id and address are kept.
    pub fn request(level: Level, message: String, id: Option<&str>, ip: Option<IpAddr>) -> Self {
        let mut entry = Self { is_request: true, ..Self::without_data(level, message) };
        entry.auth_id = id.map_or(0..0, |id| entry.push("authId", &storable(Cow::Borrowed(id))));
        entry.user_ip = ip.map_or(0..0, |ip| entry.push("userIP", &ip));
        entry.with_text("type", "request")
    }

    /// Adds a key to the entry's data. One that does not fit is left out, and the data says so.
    pub fn with(mut self, key: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.push(key.as_ref(), &storable_value(value.into()));
        self
    }

    /// As [`with`](Self::with), without a copy of the text.
    pub fn with_text(mut self, key: &str, text: &str) -> Self {
        self.push(key, &storable(Cow::Borrowed(text)));
        self
    }

    /// Adds a member if it fits, and returns its place.
    fn push(&mut self, key: &str, value: &impl Serialize) -> Range<usize> {
        let start = self.members.len();
        self.members.push(b',');
        let key = serde_json::to_writer(&mut self.members, &storable(Cow::Borrowed(key)));
        self.members.push(b':');
        let written = key.and(serde_json::to_writer(&mut self.members, value));
        if written.is_err() || self.members.len() > MAX_DATA_BYTES {
            self.members.truncate(start);
            self.members.shrink_to_fit();
            self.is_truncated = true;
        }
        start..self.members.len()
    }

    /// The level that is compared with the setting `minLevel`. What a hook prints is kept by
    /// default, though ordinary requests are not.
    pub(super) fn rank(&self) -> Level {
        if self.level == Level::Info && !self.is_request { Level::Warn } else { self.level }
    }

    /// About how many bytes it takes in memory.
    pub(super) fn weight(&self) -> usize {
        size_of::<Self>() + self.message.capacity() + self.members.capacity()
    }

    /// The data as JSON, without what `settings` leave out.
    pub(super) fn into_data(self, settings: &LogSettings) -> String {
        let mut members = self.members;
        // The later one goes first, so that the other stays in its place.
        let optional = [(self.user_ip, settings.log_ip), (self.auth_id, settings.log_auth_id)];
        for (place, _) in optional.into_iter().filter(|(_, is_kept)| !is_kept) {
            members.drain(place);
        }
        if self.is_truncated {
            members.push(b',');
            members.extend(TRUNCATED.as_bytes());
        }
        members.splice(..members.len().min(1), [b'{']);
        members.push(b'}');
        let fits = |text: &String| settings.max_data_bytes().is_none_or(|most| text.len() <= most);
        String::from_utf8(members).ok().filter(fits).unwrap_or_else(|| format!("{{{TRUNCATED}}}"))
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
