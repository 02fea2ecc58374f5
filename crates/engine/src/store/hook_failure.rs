//! How a hook ends a read or a write.

use http::StatusCode;
use postern_query::Object;

use crate::reply::Reply;

/// A hook has refused a request, failed, or answered it. The message is safe to send.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct HookFailure {
    pub status: StatusCode,
    pub message: String,
    /// What is wrong with each field, in PocketBase's form.
    pub data: Object,
    /// What the hook wrote itself, for a dialect that can send that in place of an error.
    pub reply: Option<Reply>,
}
