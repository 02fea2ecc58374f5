//! What `dispatch` passes on about a request, as an extension.

use std::net::IpAddr;
use std::sync::Arc;

use postern_control::tenant::SpaceHost;
use postern_dialect::Refusal;
use postern_engine::store::Recorder;

#[derive(Clone)]
pub(crate) struct RequestInfo {
    pub peer: IpAddr,
    /// `/t/{org}/{project}/{space}`, or empty.
    pub prefix: String,
    /// Set if the request was sent to a space's own host name. It then has no prefix.
    pub host: Option<Arc<SpaceHost>>,
    /// Set if the same request has been seen before, so that its response is worth caching.
    pub recorder: Option<Recorder>,
    /// Set if the response cache has already applied the rate limits, and they refused it.
    pub refusal: Option<Box<Refusal>>,
}
