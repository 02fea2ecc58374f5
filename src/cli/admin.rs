//! The client of the admin API that the commands share.

use std::{
    io::{self, Write},
    ops::ControlFlow,
    time::Duration,
};

use anyhow::{Context, ensure};
use postern_control::tenant::{ScopePath, SpacePath};
use postern_crypto::Secret;
use reqwest::header::{ETAG, IF_MATCH};
use reqwest::{Body, Client, Method, RequestBuilder, Response, StatusCode, redirect};
use serde_json::Value;
use url::Url;

use super::{Common, data_dir};

/// The timeout of an ordinary call. Deleting a large space is the slowest of them.
const TIMEOUT: Duration = Duration::from_mins(5);
/// The timeout of a call that streams data. The gateway itself ends a stream that stalls.
const STREAM_TIMEOUT: Duration = Duration::from_hours(24);

#[derive(clap::Args)]
#[group(id = "gateway")]
pub(super) struct Args {
    /// The gateway to manage [default: the one running on the data folder]
    #[arg(long, global = true, env = "POSTERN_URL")]
    url: Option<Url>,
}

pub(super) struct Admin {
    client: Client,
    url: String,
    key: Secret,
}

/// A reply whose status is not a success.
#[derive(Debug, thiserror::Error)]
#[error("{} ({status})", reply["message"].as_str().unwrap_or("the gateway refused"))]
pub(super) struct Refused {
    pub status: StatusCode,
    pub reply: Value,
}

impl Admin {
    pub(super) fn new(common: &Common, args: &Args) -> anyhow::Result<Self> {
        let key = common.known_admin_key()?.with_context(|| {
            let folder = common.data_dir.path().display();
            format!("no admin key in {folder}: set POSTERN_ADMIN_KEY or POSTERN_DATA_DIR, or run `postern serve` first")
        })?;
        let client = Client::builder().timeout(TIMEOUT).redirect(redirect::Policy::none());
        let (client, url) = if let Some(url) = &args.url {
            (client, url.as_str().trim_end_matches('/').to_owned())
        } else {
            let announced = common.data_dir.read(data_dir::GATEWAY_URL)?;
            (client.no_proxy(), announced.unwrap_or_else(|| format!("http://{}", common.listen)))
        };
        Ok(Self { client: client.build()?, url, key })
    }

    /// Calls `/admin/v1/{path}`. A refusal becomes an error with the gateway's message.
    pub(super) async fn call(
        &self,
        method: Method,
        path: &str,
        body: Option<&Value>,
    ) -> anyhow::Result<Value> {
        self.send(method, &format!("admin/v1/{path}"), body).await
    }

    /// Like [`call`](Self::call), for work whose duration grows with its data.
    pub(super) async fn call_long_running(
        &self,
        method: Method,
        path: &str,
        body: &Value,
    ) -> anyhow::Result<Value> {
        self.send_long_running(method, &format!("admin/v1/{path}"), Some(body)).await
    }

    /// The same for any path of the gateway.
    pub(super) async fn send_long_running(
        &self,
        method: Method,
        path: &str,
        body: Option<&Value>,
    ) -> anyhow::Result<Value> {
        json(self.fetch(self.request(method, path, body).timeout(STREAM_TIMEOUT)).await?).await
    }

    /// Gets `/admin/v1/{path}`, and puts back what `change` makes of it. If the resource has an
    /// entity tag, the write is refused when someone else has changed or deleted it meanwhile.
    pub(super) async fn update(
        &self,
        path: &str,
        change: impl FnOnce(&Value) -> Value,
    ) -> anyhow::Result<Value> {
        let url = format!("{}/admin/v1/{path}", self.url);
        let present = self.fetch(self.client.get(&url)).await?;
        let tag = present.headers().get(ETAG).map(|tag| (IF_MATCH, tag.clone()));
        let body = change(&json(present).await?);
        json(self.fetch(self.client.put(url).headers(tag.into_iter().collect()).json(&body)).await?)
            .await
    }

    /// Calls a route of a space, as the operator.
    pub(super) async fn call_space(
        &self,
        space: &SpacePath,
        method: Method,
        path: &str,
        body: Option<&Value>,
    ) -> anyhow::Result<Value> {
        let reply = self.send(method, &format!("t/{space}/{path}"), body).await?;
        ensure!(reply.is_object(), "what answers at {} is not a gateway", self.url);
        Ok(reply)
    }

    /// Calls `visit` on each item of a paged list, until it breaks.
    pub(super) async fn walk(
        &self,
        list: &str,
        scope: Option<&ScopePath>,
        mut visit: impl FnMut(&Value) -> anyhow::Result<ControlFlow<()>>,
    ) -> anyhow::Result<()> {
        let scope = scope.map(|scope| format!("&scope={scope}")).unwrap_or_default();
        let first = format!("{list}?limit=100{scope}");
        let mut path = first.clone();
        loop {
            let page = self.call(Method::GET, &path, None).await?;
            for item in page["items"].as_array().into_iter().flatten() {
                if visit(item)?.is_break() {
                    return Ok(());
                }
            }
            let Some(next) = page["next"].as_str() else { return Ok(()) };
            path = format!("{first}&after={next}");
        }
    }

    /// Posts a stream to `/admin/v1/{path}`.
    pub(super) async fn upload(&self, path: &str, body: Body) -> anyhow::Result<Value> {
        let request = self.client.post(format!("{}/admin/v1/{path}", self.url)).body(body);
        json(self.fetch(request.timeout(STREAM_TIMEOUT)).await?).await
    }

    /// Gets a stream from `/admin/v1/{path}`.
    pub(super) async fn download(&self, path: &str) -> anyhow::Result<Response> {
        let request = self.client.get(format!("{}/admin/v1/{path}", self.url));
        self.fetch(request.timeout(STREAM_TIMEOUT)).await
    }

    async fn send(
        &self,
        method: Method,
        path: &str,
        body: Option<&Value>,
    ) -> anyhow::Result<Value> {
        json(self.fetch(self.request(method, path, body)).await?).await
    }

    fn request(&self, method: Method, path: &str, body: Option<&Value>) -> RequestBuilder {
        let request = self.client.request(method, format!("{}/{path}", self.url));
        match body {
            Some(body) => request.json(body),
            None => request,
        }
    }

    async fn fetch(&self, request: RequestBuilder) -> anyhow::Result<Response> {
        let response = request.bearer_auth(self.key.expose()).send().await;
        let response = response.map_err(reqwest::Error::without_url).with_context(|| {
            format!("no gateway answers at {} (is `postern serve` running?)", self.url)
        })?;
        let status = response.status();
        if !status.is_success() {
            return Err(Refused { status, reply: json(response).await? }.into());
        }
        Ok(response)
    }
}

/// The path of the org, project or space that an item of a list names.
pub(super) fn path_of(item: &Value) -> String {
    let slugs = ["org", "project", "space"].map(|level| item[level]["slug"].as_str());
    slugs.into_iter().flatten().collect::<Vec<_>>().join("/")
}

async fn json(response: Response) -> anyhow::Result<Value> {
    Ok(serde_json::from_slice(&response.bytes().await?).unwrap_or_default())
}

/// Prints a line. Unlike `println!`, this ignores a pipe that a reader such as `head` has closed.
pub(super) fn print(line: impl std::fmt::Display) -> anyhow::Result<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
