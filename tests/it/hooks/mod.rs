//! A space's JavaScript hooks.

mod commands;
mod cron;
mod keys;
pub(crate) mod parity;
mod reads;
mod routes;
#[cfg(target_os = "linux")]
mod sandbox;
mod storing;
mod transactions;
mod values;
mod writes;

use serde_json::{Value, json};

use crate::harness::{self, Reply, Request, Space, Who};

/// Gives the space these files, each a name and a text.
pub async fn put(space: &Space, files: &[(&str, &str)]) -> Reply {
    space.run(change(space, json!({"files": named(files)})).expect(200)).await
}

/// The operator's request to change the space's hooks, with a body such as `{"files", "env"}`.
pub fn change(space: &Space, body: Value) -> Request {
    harness::put(route(space)).body(body).by(&Who::Operator)
}

fn route(space: &Space) -> String {
    format!("/admin/v1/spaces/{}/hooks", space.path())
}

fn named(files: &[(&str, &str)]) -> Value {
    files.iter().copied().collect()
}
