//! `postern import csv|json` and `postern export csv`.

mod export;
mod file;
mod guesses;
mod import;
mod passwords;
mod reading;
mod stream;

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::harness::Space;

/// `postern {words}`, aimed at a collection of the space.
fn command(space: &Space, collection: &str, words: &str) -> Command {
    let mut command = space.gateway.command();
    command.args(words.split_whitespace());
    command.args(["--space", &space.path(), "--collection", collection]);
    command
}

/// All that the command prints with this input, as an error if it fails.
fn run(
    space: &Space,
    collection: &str,
    words: &str,
    input: &(impl AsRef<[u8]> + ?Sized),
) -> Result<String, String> {
    let mut command = command(space, collection, words);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // It may be refused before it reads any.
    child.stdin.take().unwrap().write_all(input.as_ref()).ok();
    let output = child.wait_with_output().unwrap();
    let text = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    if output.status.success() { Ok(text) } else { Err(text) }
}

#[track_caller]
fn assert_refused(outcome: Result<String, String>, complaint: &str) {
    let text = outcome.unwrap_err();
    assert!(text.contains(complaint), "{text:?} should contain {complaint:?}");
}

async fn count(space: &Space, table: &str) -> Value {
    space.select(&format!("SELECT count(*) FROM {table}")).await[0]["count"].clone()
}

/// A collection with a field of each type that can be imported. It relates to itself.
async fn things(space: &Space, name: &str) {
    let id = format!("id_{name}");
    let fields = json!([
        {"name": "title", "type": "text", "required": true},
        {"name": "slug", "type": "text", "autogeneratePattern": "s-[0-9]{12}"},
        {"name": "body", "type": "editor", "hidden": true},
        {"name": "price", "type": "number", "min": -1000},
        {"name": "sold", "type": "bool"},
        {"name": "mail", "type": "email"},
        {"name": "site", "type": "url"},
        {"name": "due", "type": "date"},
        {"name": "size", "type": "select", "values": ["Small", "Large"]},
        {"name": "tags", "type": "select", "values": ["a", "b,c", "d\"\\"], "maxSelect": 3},
        {"name": "parent", "type": "relation", "collectionId": id},
        {"name": "peers", "type": "relation", "collectionId": id, "maxSelect": 5},
        {"name": "extra", "type": "json"},
        {"name": "place", "type": "geoPoint"},
        {"name": "near", "type": "vector", "dimensions": 2},
        {"name": "photos", "type": "file", "maxSelect": 2},
        {"name": "created", "type": "autodate", "onCreate": true},
    ]);
    let indexes = [format!("CREATE UNIQUE INDEX {name}_slug ON {name} (slug)")];
    let definition = json!({
        "id": id, "name": name, "fields": fields, "indexes": indexes,
        "listRule": "", "history_enabled": true,
    });
    space.collection(definition).await;
}
