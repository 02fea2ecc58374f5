//! The fuzzer's inputs, sent to a real gateway. The fuzzer stops at the SQL, and this runs it.
//!
//! They are its seeds, and with `PROPERTY_SECONDS` also all that it has gathered in `fuzz/corpus`.

use std::{env, fs};

use postern_compiler::tenant_sql::{index, view};
use postern_model::catalog::ManagedSchema;
use postern_model::definition::Definition;
use reqwest::header::{HeaderName, HeaderValue};
use serde_json::{Value, json};

use super::trial::Trial;
use crate::harness::{Request, Space, Who, get, operators, patch, post, put, root};

const DESCRIPTION: &str = include_str!("../../../crates/fuzzing/src/space.json");

/// What PostgreSQL says to a statement that the planner should not have written.
const MISWRITTEN: &[&str] = &["syntax error at", "does not exist"];

fn inputs(target: &str) -> Vec<String> {
    let folder = root().join("fuzz");
    let seeds = fs::read_to_string(folder.join(format!("seeds/{target}.txt"))).unwrap();
    let corpus = fs::read_dir(folder.join("corpus").join(target)).into_iter().flatten();
    let corpus = corpus.filter(|_| env::var_os("PROPERTY_SECONDS").is_some());
    let gathered = corpus.filter_map(|file| fs::read_to_string(file.ok()?.path()).ok());
    seeds.lines().map(|line| line.replace("\\n", "\n")).chain(gathered).collect()
}

/// The fuzzer's space, with a row in each table that it asks about.
async fn space() -> Space {
    let description: Value = serde_json::from_str(DESCRIPTION).unwrap();
    let columns = description["items"].as_object().unwrap().iter();
    let columns = columns.map(|(name, ty)| format!("{name} {}", ty.as_str().unwrap()));
    let sql = format!(
        "CREATE TABLE items ({}, PRIMARY KEY (id), FOREIGN KEY (parent) REFERENCES items)",
        columns.collect::<Vec<_>>().join(", ")
    );
    let space = Space::attached("shop", &sql).await;
    let import =
        put("/api/collections/import").body(json!({"collections": description["collections"]}));
    space.run(import.by(&Who::Operator).expect(204)).await;
    let row =
        json!({"title": "a", "views": 2, "due": "2024-03-01", "tags": ["a"], "meta": {"a": [1]}});
    space.record("posts", row.clone()).await;
    let mut item = row;
    (item["id"], item["parent"]) = (1.into(), 1.into());
    space.record("items", item).await;
    space
}

/// `build` with the input's query string, and then its headers and its body.
fn message(input: &str, build: impl Fn(String) -> Request) -> Request {
    let (head, body) = input.split_once("\n\n").unwrap_or((input, ""));
    let mut lines = head.split('\n');
    let request = build(lines.next().unwrap().replace('#', "%23")).raw("application/json", body);
    let is_sound = |(name, value): &(&str, &str)| {
        let is_read = ["accept", "prefer", "range", "content-type"].contains(name);
        is_read && name.parse::<HeaderName>().is_ok() && value.parse::<HeaderValue>().is_ok()
    };
    let headers = lines.filter_map(|line| line.split_once(": ")).filter(is_sound);
    headers.fold(request, |request, (name, value)| request.header(name, value))
}

async fn replay(target: &str, forbidden: &[&str], requests: impl Fn(&str) -> Vec<Request>) {
    let (space, mut trial) = (space().await, Trial::new());
    trial.round();
    for input in inputs(target) {
        for request in requests(&input) {
            let reply = space.send(request.by(&Who::Operator)).await;
            let is_miswritten =
                reply.status == 400 && forbidden.iter().any(|it| reply.text().contains(it));
            let failure =
                (reply.status >= 500 || is_miswritten).then(|| format!("{input:?}\n  {reply}"));
            trial.case(reply.status < 300, failure);
        }
    }
    trial.conclude(5);
}

#[tokio::test]
async fn rules() {
    let list = |table, filter: &str| {
        get(format!("/api/collections/{table}/records")).query("filter", filter)
    };
    replay("rules", MISWRITTEN, |input| vec![list("posts", input), list("items", input)]).await;
}

/// A client may ask for an operator or an aggregate that a type lacks, which is PostgreSQL's to say.
#[tokio::test]
async fn postgrest() {
    replay("postgrest", &MISWRITTEN[..1], |input| {
        let method: fn(String) -> Request = if input.contains("\n\n") { post } else { get };
        let request = |(db, table): (&str, &str)| {
            let request = message(input, |query| method(format!("/rest/v1/{table}?{query}")));
            request.header("accept-profile", db).header("content-profile", db)
        };
        [("main", "posts"), ("shop", "items")].map(request).into()
    })
    .await;
}

#[tokio::test]
async fn records() {
    replay("records", &MISWRITTEN[..1], |input| {
        let requests: [fn(String) -> Request; 3] = if input.contains("\n\n") {
            [
                |query| post(format!("/api/collections/posts/records?{query}")),
                |query| patch(format!("/api/v1/items/1?{query}")),
                |query| put(operators(&format!("shop/items?{query}"))),
            ]
        } else {
            [
                |query| get(format!("/api/v1/posts?{query}")),
                |query| get(format!("/api/collections/items/records?{query}")),
                |query| get(operators(&format!("shop/items?{query}"))),
            ]
        };
        requests.map(|build| message(input, build)).into()
    })
    .await;
}

#[tokio::test]
async fn tenant_sql() {
    let description: Value = serde_json::from_str(DESCRIPTION).unwrap();
    let define = |it: &Value| Definition::submitted(it.as_object().unwrap(), &[]).unwrap();
    let all: Vec<_> = description["collections"].as_array().unwrap().iter().map(define).collect();
    let posts = all.iter().find(|it| it.name == "posts").unwrap();
    // Most inputs never get past the translator, and a change of schema is slow.
    replay("tenant_sql", MISWRITTEN, |input| {
        let saved = json!({"id": "v", "name": "v", "type": "view", "viewQuery": input});
        if view(input, &ManagedSchema::of_space("own"), &all).is_ok() {
            vec![
                put("/api/collections/import").body(json!({"collections": [saved]})),
                get("/api/v1/v"),
            ]
        } else if index(input, posts).is_ok() {
            vec![patch("/api/collections/posts").body(json!({"indexes": [input]}))]
        } else {
            Vec::new()
        }
    })
    .await;
}
