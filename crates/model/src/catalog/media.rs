//! Custom media types: domains that are named after one, and the aggregates that return them.

use super::Type;

/// A domain such as `"image/png"`, whose values are sent as the whole body of a reply.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MediaDomain {
    /// The media type in lower case, or [`Self::ANY`].
    pub name: String,
    pub content: MediaContent,
}

/// What a [`MediaDomain`] is based on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MediaContent {
    Bytes,
    Json,
    /// Text, XML or anything else.
    Text,
}

/// The rows that a media type handler aggregates.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum HandlerInput {
    /// Whole rows of one table.
    Table,
    /// Any rows, with the columns that a request selects.
    Any,
}

impl MediaDomain {
    /// The domain that answers for every media type.
    pub const ANY: &str = "*/*";

    /// The domain `name` over `base`, if the name is that of a media type.
    pub fn new(name: &str, base: &Type) -> Option<Self> {
        let is_token = |part: &str| {
            let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".+-".contains(&byte);
            !part.is_empty() && part.bytes().all(is_allowed)
        };
        let (kind, subtype) = name.split_once('/')?;
        let content = match base {
            _ if base.is_json() => MediaContent::Json,
            _ if base.sql() == Type::BYTEA.sql() => MediaContent::Bytes,
            _ => MediaContent::Text,
        };
        let is_media_type = name == Self::ANY || (is_token(kind) && is_token(subtype));
        is_media_type.then(|| Self { name: name.to_ascii_lowercase(), content })
    }
}
