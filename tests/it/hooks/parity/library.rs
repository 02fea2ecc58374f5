//! `$app`, `Record`, `DateTime`, models, `require`, `$security`, `$os.getenv` and `$http.send`.

use serde_json::{Value, json};

use super::{App, Mock, Pair, case};
use crate::harness::get;

/// Each is a function of `library.js`, whose result is the reply.
const TOPICS: &[&str] = &[
    "finders",
    "filters",
    "expressions",
    "expansion",
    "collections",
    "getters",
    "setters",
    "exports",
    "access",
    "dates",
    "models",
    "conversions",
    "state",
    "security",
    "requests",
];

fn collections() -> Vec<Value> {
    let shelves = json!({"id": "shelves00000000", "name": "shelves", "fields": [{"name": "label", "type": "text"}]});
    let books = json!({
        "id": "books0000000000", "name": "books", "viewRule": "owner = @request.auth.id",
        "fields": [
            {"name": "title", "type": "text"},
            {"name": "pages", "type": "number"},
            {"name": "lent", "type": "bool"},
            {"name": "due", "type": "date"},
            {"name": "tags", "type": "select", "values": ["old", "rare", "worn"], "maxSelect": 3},
            {"name": "notes", "type": "json"},
            {"name": "place", "type": "geoPoint"},
            {"name": "code", "type": "text", "hidden": true},
            {"name": "owner", "type": "relation", "collectionId": "members00000000", "maxSelect": 1},
            {"name": "shelves", "type": "relation", "collectionId": "shelves00000000", "maxSelect": 5},
            {"name": "created", "type": "autodate", "onCreate": true},
        ],
    });
    vec![shelves, books]
}

fn records() -> Vec<(&'static str, Value)> {
    let atlas = json!({
        "id": "atlas0000000000", "title": "Atlas", "pages": 320.5, "lent": true, "code": "x1",
        "due": "2024-02-29 10:30:00.250Z", "tags": ["rare", "old"], "notes": {"maps": [1, "é"]},
        "place": {"lon": 4.5, "lat": 52}, "owner": "ann000000000000",
        "shelves": ["top000000000000", "low000000000000"],
    });
    vec![
        ("shelves", json!({"id": "low000000000000", "label": "low"})),
        ("shelves", json!({"id": "top000000000000", "label": "top"})),
        ("books", atlas),
        ("books", json!({"id": "blank0000000000"})),
        (
            "books",
            json!({"id": "quote0000000000", "title": "O'Hara said \"hi\"", "pages": 12, "owner": "ann000000000000"}),
        ),
    ]
}

#[tokio::test]
async fn the_library_gives_the_same_values() {
    let mock = Mock::start().await;
    let main = r#"
        routerAdd("GET", "/topics/{name}", (e) => {
            return e.json(200, require(`${__hooks}/lib/library.js`)[e.request.pathValue("name")](e));
        });"#;
    let files = [
        ("main.pb.js", main),
        ("lib/library.js", include_str!("library.js")),
        ("lib/data.json", r#"{"answer": 42}"#),
    ];
    let env = [("MOCK_URL", mock.url.as_str()), ("GREETING", "good day")];
    let app = App { files: &files, env: &env, collections: collections(), records: records() };
    let cases =
        TOPICS.iter().map(|name| case(200, move || get(format!("/topics/{name}"))).by("ann"));
    Pair::start(app).await.agree(cases).await;
}
