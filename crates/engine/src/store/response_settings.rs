//! The settings `response.status` and `response.headers`, by which a function or a trigger changes
//! the HTTP response.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use http::header::{CONTENT_SECURITY_POLICY, HeaderName, HeaderValue};
use http::{HeaderMap, StatusCode};

const MAX_HEADERS: usize = 100;
const MAX_HEADER_BYTES: usize = 32 << 10;

/// The page gets an origin of its own, and runs no script.
const SANDBOX: &str = "sandbox; default-src 'none'; img-src * data:; style-src * 'unsafe-inline'";

/// The headers that frame a response, command a proxy, or affect the origin that all spaces share.
/// A name that ends in a dash stands for all that start with it.
const GATEWAYS_HEADERS: &[&str] = &[
    "access-control-",
    "alt-svc",
    "clear-site-data",
    "connection",
    "content-encoding",
    "content-length",
    "content-security-policy",
    "content-security-policy-",
    "keep-alive",
    "nel",
    "report-to",
    "reporting-endpoints",
    "service-worker-allowed",
    "strict-transport-security",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
    "x-accel-",
    "x-content-type-options",
    "x-sendfile",
];

/// Why the settings of a response cannot be honoured.
#[derive(Debug, Clone, Copy, thiserror::Error)]
pub enum BadResponse {
    #[error(
        "response.headers must be a JSON array of at most 100 objects, each with one header, \
         in at most 32 KiB"
    )]
    Headers,
    #[error("response.status must be an HTTP status from 200 to 599")]
    Status,
}

/// What the statements of one request have set. Clones share it.
#[derive(Clone, Default)]
pub struct ResponseSettings(Arc<Mutex<(Option<StatusCode>, HeaderMap)>>);

impl ResponseSettings {
    /// Takes the two settings as a statement has left them. Each replaces an earlier statement's.
    pub(super) fn record(
        &self,
        status: Option<&str>,
        headers: Option<&str>,
    ) -> Result<(), BadResponse> {
        // A setting that an earlier transaction has made is empty, and not NULL.
        let [status, headers] = [status, headers].map(|text| text.filter(|it| !it.is_empty()));
        let status = status.map(|it| parse_status(it).ok_or(BadResponse::Status)).transpose()?;
        let headers =
            headers.map(|it| parse_headers(it).ok_or(BadResponse::Headers)).transpose()?;
        let mut recorded = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        recorded.0 = status.or(recorded.0);
        if let Some(headers) = headers {
            recorded.1 = headers;
        }
        Ok(())
    }

    /// The status and the headers that were set.
    pub fn take(&self) -> (Option<StatusCode>, HeaderMap) {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// Keeps a response whose type a space's own code has chosen from running scripts on the gateway's
/// origin.
pub fn confine_response(headers: &mut HeaderMap) {
    headers.insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(SANDBOX));
}

/// Whether only the gateway may set this response header.
pub fn is_gateways_header(name: &HeaderName) -> bool {
    let name = name.as_str();
    GATEWAYS_HEADERS.iter().any(|own| name == *own || (own.ends_with('-') && name.starts_with(own)))
}

fn parse_status(text: &str) -> Option<StatusCode> {
    StatusCode::from_u16(text.trim().parse().ok().filter(|code| (200..600).contains(code))?).ok()
}

fn parse_headers(json: &str) -> Option<HeaderMap> {
    let json = Some(json).filter(|it| it.len() <= MAX_HEADER_BYTES)?;
    let list: Vec<BTreeMap<String, String>> = serde_json::from_str(json).ok()?;
    if list.len() > MAX_HEADERS || list.iter().any(|entry| entry.len() != 1) {
        return None;
    }
    let mut headers = HeaderMap::new();
    for (name, value) in list.into_iter().flatten() {
        let (name, value) = (HeaderName::try_from(name).ok()?, HeaderValue::try_from(value).ok()?);
        if !is_gateways_header(&name) {
            headers.append(name, value);
        }
    }
    Some(headers)
}
