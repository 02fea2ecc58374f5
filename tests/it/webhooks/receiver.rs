//! An endpoint on loopback, and the requests that it has received.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::http::{HeaderMap, StatusCode};
use serde::Serialize;
use serde_json::Value;
use tokio::net::TcpListener;
use tokio::sync::watch;

use crate::harness::eventually;

pub struct Receiver {
    pub url: String,
    requests: Arc<Mutex<Vec<Received>>>,
    /// The status of its replies. While there is none, it holds each request open.
    status: watch::Sender<Option<u16>>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Received {
    pub headers: BTreeMap<String, String>,
    pub body: String,
}

impl Received {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    pub fn id(&self) -> &str {
        &self.headers["webhook-id"]
    }
}

impl Receiver {
    pub async fn start() -> Self {
        Self::at("127.0.0.1").await
    }

    pub async fn at(address: &str) -> Self {
        let listener = TcpListener::bind((address, 0)).await.unwrap();
        let url = format!("http://{}/hook", listener.local_addr().unwrap());
        let receiver =
            Self { url, requests: Arc::default(), status: watch::Sender::new(Some(204)) };
        let (requests, status) = (receiver.requests.clone(), receiver.status.clone());
        let receive = move |headers: HeaderMap, body: String| {
            let headers = headers.iter();
            let headers = headers.map(|(name, it)| (name.to_string(), it.to_str().unwrap().into()));
            requests.lock().unwrap().push(Received { headers: headers.collect(), body });
            let mut status = status.subscribe();
            async move {
                let status = status.wait_for(Option::is_some).await.unwrap().unwrap();
                (StatusCode::from_u16(status).unwrap(), [("location", "/elsewhere")])
            }
        };
        tokio::spawn(axum::serve(listener, Router::new().fallback(receive)).into_future());
        receiver
    }

    pub fn answer(&self, status: u16) {
        self.status.send_replace(Some(status));
    }

    pub fn hang(&self) {
        self.status.send_replace(None);
    }

    pub fn requests(&self) -> Vec<Received> {
        self.requests.lock().unwrap().clone()
    }

    /// All its requests, once there are at least `count`.
    pub async fn wait_for(&self, count: usize) -> Vec<Received> {
        let what = format!("{count} requests have arrived");
        eventually(&what, async || self.requests.lock().unwrap().len() >= count).await;
        self.requests()
    }
}
