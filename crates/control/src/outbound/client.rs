//! The HTTP client for URLs that tenants supply.

use std::sync::Arc;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use postern_text::input;
use reqwest::header::{HeaderMap, LOCATION};
use reqwest::{Client, Method, RequestBuilder, Response, StatusCode, redirect};
use serde::de::DeserializeOwned;
use tokio::sync::OnceCell;

use super::{Error, Guard};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a transfer to or from a bucket may make no progress. The whole transfer may take
/// minutes.
pub(super) const STALL_TIMEOUT: Duration = Duration::from_mins(1);
const IDLE_CONNECTIONS_PER_HOST: usize = 16;
const MAX_REPLY_BYTES: usize = 1 << 20;
const MAX_REDIRECTS: usize = 3;

/// Makes HTTP requests that pass the [`Guard`].
#[derive(Debug, Clone)]
pub struct Outbound {
    guard: Guard,
    /// Built on first use, because building reads the system's certificates and most nodes never
    /// make an outbound request.
    client: Arc<OnceCell<Client>>,
}

/// A whole reply, of any status.
pub struct Reply {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Outbound {
    pub fn new(guard: Guard) -> Self {
        Self { guard, client: Arc::default() }
    }

    pub fn guard(&self) -> &Guard {
        &self.guard
    }

    /// Sends one request, with the headers and body that `build` adds. A redirect is returned and
    /// not followed, as the request may carry secrets.
    pub async fn send(
        &self,
        method: Method,
        url: &str,
        build: impl FnOnce(RequestBuilder) -> RequestBuilder,
    ) -> Result<Reply, Error> {
        self.send_within(method, url, MAX_REPLY_BYTES, build).await
    }

    /// Like [`send`](Self::send), with another limit on the size of the reply.
    pub async fn send_within(
        &self,
        method: Method,
        url: &str,
        max_bytes: usize,
        build: impl FnOnce(RequestBuilder) -> RequestBuilder,
    ) -> Result<Reply, Error> {
        let response = build(self.request(method, url).await?).send().await?;
        let (status, headers) = (response.status(), response.headers().clone());
        Ok(Reply { status, headers, body: read(response, max_bytes).await? })
    }

    /// Like [`send`](Self::send) with `POST`, where only the head of the reply matters. The reply's
    /// body is left empty.
    pub async fn notify(
        &self,
        url: &str,
        build: impl FnOnce(RequestBuilder) -> RequestBuilder,
    ) -> Result<Reply, Error> {
        const MAX_DRAINED_BYTES: usize = 16 << 10;
        let response = build(self.request(Method::POST, url).await?).send().await?;
        let (status, headers) = (response.status(), response.headers().clone());
        // The connection can be used again only once the body has been read.
        drop(read(response, MAX_DRAINED_BYTES).await);
        Ok(Reply { status, headers, body: Bytes::new() })
    }

    /// Fetches a public resource, through a few redirects that each pass the guard.
    pub async fn download(&self, url: &str, max_bytes: usize) -> Result<Bytes, Error> {
        let mut url = url.to_owned();
        for _ in 0..=MAX_REDIRECTS {
            let response = self.request(Method::GET, &url).await?.send().await?;
            let status = response.status();
            match response.headers().get(LOCATION).and_then(|to| to.to_str().ok()) {
                Some(to) if status.is_redirection() => {
                    url = response.url().join(to).map_err(|_| Error::Url)?.into();
                }
                _ if status.is_success() => return read(response, max_bytes).await,
                _ => return Err(Error::Status(status)),
            }
        }
        Err(Error::Redirects)
    }

    async fn request(&self, method: Method, url: &str) -> Result<RequestBuilder, Error> {
        Ok(self.client_for(url).await?.request(method, url).timeout(REQUEST_TIMEOUT))
    }

    /// Every request gets the client from here, so that no URL can skip the guard.
    pub(super) async fn client_for(&self, url: &str) -> Result<&Client, Error> {
        self.guard.url(url)?;
        self.client.get_or_try_init(|| build_client(self.guard.clone())).await
    }
}

impl Reply {
    /// The body of a successful reply.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Error> {
        if !self.status.is_success() {
            return Err(Error::Status(self.status));
        }
        input::json::parse(&self.body).map_err(|_| Error::Json)
    }
}

async fn build_client(guard: Guard) -> Result<Client, Error> {
    let builder = Client::builder()
        .dns_resolver(guard)
        // A proxy would resolve the name itself, and so bypass the guard.
        .no_proxy()
        .redirect(redirect::Policy::none())
        .connect_timeout(CONNECT_TIMEOUT)
        .pool_max_idle_per_host(IDLE_CONNECTIONS_PER_HOST)
        .user_agent(concat!("Postern/", env!("CARGO_PKG_VERSION")));
    // Only the kernel can tell that the peer has stopped acknowledging data that is already
    // written.
    #[cfg(target_os = "linux")]
    let builder = builder.tcp_user_timeout(STALL_TIMEOUT);
    let built = tokio::task::spawn_blocking(|| builder.build()).await;
    Ok(built.map_err(|error| Error::Failed(error.to_string()))??)
}

async fn read(mut response: Response, max_bytes: usize) -> Result<Bytes, Error> {
    let mut body = BytesMut::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > max_bytes {
            return Err(Error::TooLarge(max_bytes));
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body.freeze())
}
