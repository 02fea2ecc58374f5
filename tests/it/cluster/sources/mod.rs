//! Spaces that live in other databases.

mod copies;
mod faults;
mod register;
mod serving;

use serde_json::json;

use crate::harness::{Launch, Request, Source, Space, get};

/// A source on a gateway of its own.
async fn source() -> Source {
    Source::on(&Launch::with_database().await.start()).await
}

/// Gives the space `notes`, which anyone may read, with one note.
async fn with_notes(space: Space) -> Space {
    let fields = json!([{"name": "title", "type": "text"}, {"name": "scan", "type": "file"}]);
    let definition = json!({
        "name": "notes", "fields": fields, "listRule": "", "viewRule": "", "history_enabled": true,
    });
    space.collection(definition).await;
    space.record("notes", json!({"title": "first"})).await;
    space
}

fn notes() -> Request {
    get("/api/collections/notes/records")
}

/// How many connections the gateways have to the source.
async fn connections(source: &Source) -> usize {
    const SQL: &str =
        "SELECT FROM pg_stat_activity WHERE datname = $1 AND application_name = 'postern'";
    let name = url::Url::parse(&source.url).unwrap().path()[1..].to_owned();
    source.gateway.connect().await.query(SQL, &[&name]).await.unwrap().len()
}
