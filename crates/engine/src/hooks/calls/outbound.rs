//! `$http.send`. Every request, and every redirect, passes the guard on outbound hosts.

use std::time::Duration;

use bytes::Bytes;
use http::header::{self, HeaderMap, HeaderName, HeaderValue};
use http::{Method, StatusCode};
use postern_control::outbound::{self, Outbound};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::hooks::{Host, Thrown};
use crate::reply::payload::Payload;

/// For one run, with the hooks that it sets off.
const MAX_REQUESTS: usize = 100;
const MAX_REPLY_BYTES: usize = 6 << 20;
const MAX_HEADERS: usize = 100;
const MAX_REDIRECTS: usize = 10;
const DEFAULT_SECONDS: u16 = 120;
/// The client frames the request itself.
const IGNORED_HEADERS: [HeaderName; 5] = [
    header::CONNECTION,
    header::CONTENT_LENGTH,
    header::HOST,
    header::TRANSFER_ENCODING,
    header::UPGRADE,
];

#[derive(Deserialize)]
pub(super) struct Outgoing {
    url: String,
    method: String,
    headers: Vec<(String, String)>,
    body: Payload,
    seconds: Option<u16>,
}

#[derive(Serialize)]
pub(super) struct Received {
    status: u16,
    headers: Vec<(String, String)>,
    body: Payload,
}

/// One request of a chain of redirects.
struct Hop {
    url: Url,
    method: Method,
    headers: HeaderMap,
    body: Bytes,
}

impl Host<'_> {
    pub(super) async fn send(&mut self, request: Outgoing) -> Result<Received, Thrown> {
        self.count_request()?;
        let timeout = Duration::from_secs(request.seconds.unwrap_or(DEFAULT_SECONDS).into());
        let sending = Hop::first(request)?.follow(&self.engine.identity.outbound, timeout);
        let sending = self.in_time(async {
            let reply = tokio::time::timeout(timeout, sending).await;
            Ok(reply.map_err(|_| outbound::Error::TimedOut)??)
        });
        let reply = sending.await?;
        let text = |value: &HeaderValue| String::from_utf8_lossy(value.as_bytes()).into_owned();
        let headers = reply.headers.iter().map(|(name, it)| (name.to_string(), text(it))).collect();
        Ok(Received { status: reply.status.as_u16(), headers, body: Payload(reply.body) })
    }

    pub(super) fn count_request(&mut self) -> Result<(), Thrown> {
        self.requests_sent += 1;
        if self.requests_sent > MAX_REQUESTS {
            let message = format!("a hook may send at most {MAX_REQUESTS} requests");
            return Err(Thrown::with_status(StatusCode::INTERNAL_SERVER_ERROR, message));
        }
        Ok(())
    }
}

impl Hop {
    fn first(Outgoing { url, method, headers, body, .. }: Outgoing) -> Result<Self, Thrown> {
        if headers.len() > MAX_HEADERS {
            return Err(Thrown::failure(format_args!("send at most {MAX_HEADERS} headers")));
        }
        let mut map = HeaderMap::new();
        for (name, value) in headers {
            // The value may be a secret, so the error names only the header.
            let header = HeaderName::try_from(&name).ok().zip(HeaderValue::try_from(value).ok());
            let (name, value) = header
                .ok_or_else(|| Thrown::failure(format_args!("the header {name:?} is not valid")))?;
            if !IGNORED_HEADERS.contains(&name) {
                map.append(name, value);
            }
        }
        let method = method.parse().ok().filter(|it| it != Method::CONNECT);
        let method = method.ok_or_else(|| Thrown::failure("the method is not valid"))?;
        let url = Url::parse(&url).map_err(|_| outbound::Error::Url)?;
        Ok(Self { url, method, headers: map, body: body.0 })
    }

    async fn follow(
        mut self,
        outbound: &Outbound,
        timeout: Duration,
    ) -> Result<outbound::Reply, outbound::Error> {
        for _ in 0..=MAX_REDIRECTS {
            let (method, url) = (self.method.clone(), self.url.as_str());
            let reply = outbound.send_within(method, url, MAX_REPLY_BYTES, |request| {
                let request = request.headers(self.headers.clone()).timeout(timeout);
                if self.body.is_empty() && self.method.is_safe() {
                    return request;
                }
                request.header(header::CONTENT_LENGTH, self.body.len()).body(self.body.clone())
            });
            let reply = reply.await?;
            let location = reply.headers.get(header::LOCATION).and_then(|to| to.to_str().ok());
            match (reply.status.as_u16(), location) {
                (301..=303 | 307 | 308, Some(to)) => self.redirect(reply.status, to)?,
                _ => return Ok(reply),
            }
        }
        Err(outbound::Error::Redirects)
    }

    fn redirect(&mut self, status: StatusCode, to: &str) -> Result<(), outbound::Error> {
        let url = self.url.join(to).map_err(|_| outbound::Error::Url)?;
        if url.origin() != self.url.origin() {
            // Credentials are for the server that they were addressed to.
            self.headers.remove(header::AUTHORIZATION);
            self.headers.remove(header::COOKIE);
        }
        if status < StatusCode::TEMPORARY_REDIRECT && self.method != Method::HEAD {
            (self.method, self.body) = (Method::GET, Bytes::new());
        }
        self.url = url;
        Ok(())
    }
}
