//! Bytes in the JSON that the host and a script exchange. `bytes.js` has the other side.

use bytes::Bytes;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Debug, Clone, Default)]
pub(crate) struct Payload(pub Bytes);

/// A script's engine handles both forms natively, where Base64 would cost it a loop.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Form<Text> {
    Text(Text),
    /// One character for each byte.
    Latin1(String),
}

impl Serialize for Payload {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let latin1 = |_| Form::Latin1(self.0.iter().copied().map(char::from).collect());
        str::from_utf8(&self.0).map_or_else(latin1, Form::Text).serialize(to)
    }
}

impl<'de> Deserialize<'de> for Payload {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let bytes = match Form::<String>::deserialize(from)? {
            Form::Text(text) => Ok(text.into_bytes()),
            Form::Latin1(text) => text.chars().map(u8::try_from).collect(),
        };
        bytes.map(|bytes| Self(bytes.into())).map_err(serde::de::Error::custom)
    }
}
