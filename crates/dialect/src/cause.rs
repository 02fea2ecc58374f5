//! Why a request failed, for the space's log.

/// An extension of every dialect's error response. It holds the message that the client was given,
/// unless there is more to say than the client may know.
#[derive(Debug, Clone)]
pub struct Cause(pub String);
