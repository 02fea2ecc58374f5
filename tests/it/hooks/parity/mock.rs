//! A server on loopback for hooks to call.

use axum::body::Bytes;
use axum::http::header::{CONTENT_TYPE, LOCATION, SET_COOKIE};
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use axum::routing::any;
use axum::{Json, Router};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::sync::watch;

/// It stops with the runtime of its test.
pub(crate) struct Mock {
    pub url: String,
    /// Set it to let the requests to `/held` be answered.
    pub release: watch::Sender<bool>,
}

impl Mock {
    pub(crate) async fn start() -> Self {
        let release = watch::Sender::new(false);
        let sender = release.clone();
        let held = async move || sender.subscribe().wait_for(|it| *it).await.is_ok().to_string();
        let teapot = ([(SET_COOKIE, "brew=green; Path=/")], "short and stout");
        let routes = Router::new()
            .route("/echo", any(echo))
            .route("/teapot", any((StatusCode::IM_A_TEAPOT, teapot)))
            .route("/bytes", any(&[0_u8, 159, 255][..]))
            .route("/moved", any((StatusCode::FOUND, [(LOCATION, "/echo?moved")])))
            .route("/kept", any((StatusCode::TEMPORARY_REDIRECT, [(LOCATION, "/echo?kept")])))
            .route("/held", any(held));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, routes).into_future());
        Self { url, release }
    }

    /// How many requests to `/held` are waiting.
    pub(crate) fn held(&self) -> usize {
        self.release.receiver_count()
    }
}

async fn echo(method: Method, uri: Uri, headers: HeaderMap, body: Bytes) -> Json<Value> {
    let header = |name: &str| headers.get(name).map(|value| value.to_str().unwrap());
    Json(json!({
        "method": method.as_str(),
        "target": uri.to_string(),
        "type": header(CONTENT_TYPE.as_str()),
        "note": header("x-note"),
        "body": String::from_utf8_lossy(&body),
    }))
}
