//! The reply that a script writes to an HTTP request.

pub(crate) mod payload;

use bytes::Bytes;
use serde::Deserialize;

use self::payload::Payload;

/// Nothing in it has been checked. `request-event.js` has its other side.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Reply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    body: Payload,
    /// Whether `e.json` wrote the body, so that the parameter `fields` applies to it.
    pub is_json: bool,
}

impl Reply {
    pub fn body(&self) -> Bytes {
        self.body.0.clone()
    }
}
