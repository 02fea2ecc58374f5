//! `routerAdd`, `routerUse`, `$apis.require…` and the error classes.

use reqwest::multipart::{Form, Part};
use serde_json::json;

use super::pair::Case;
use super::{App, Pair, case};
use crate::harness::{delete, get, post, put};

const FORM: &str = "application/x-www-form-urlencoded";

fn matching() -> Vec<Case> {
    vec![
        case(200, || get("/api/hello")),
        case(200, || get("/api/hello/ann%20b%2Fc")),
        case(200, || get("/api/hello/everyone")),
        case(200, || get("/api/v1/notes/count")),
        case(200, || get("/tree/a/b/c")),
        case(200, || get("/tree/")),
        case(200, || get("/folder/deep/down")),
        case(200, || get("/folder/exact/")),
        case(200, || delete("/any")),
        case(404, || post("/api/hello/a/b/c")).in_other_words(),
        case(200, || get("/api/hello").header("authorization", "Bearer a-key-of-the-app")),
        case(200, || get("/api/collections/notes/records/latest")),
    ]
}

fn bodies() -> Vec<Case> {
    let upload = || {
        let file = Part::bytes("é and more".as_bytes()).file_name("My Notes.txt");
        let form = Form::new().text("title", "a").text("count", "2").part("document", file);
        post("/upload").multipart(form)
    };
    let json = json!({"title": "é", "count": 2, "tags": ["a"], "other": {"b": null}});
    let bound = json.clone();
    vec![
        case(200, move || post("/info?a=1&a=2&b=%20").header("X-My-Note", "n").body(&json))
            .by("ann"),
        case(200, || post("/info").raw(FORM, "count=2&tags=a&tags=b&done=true&code=007")),
        case(200, || post("/info").header("cookie", "theme=dark; other=1")),
        case(400, || post("/info").raw("application/json", "{")),
        case(400, || post("/info").raw("text/plain", "text")),
        case(200, move || post("/bind").body(&bound)),
        case(200, || post("/bind").raw(FORM, "count=2&title=5")),
        case(400, || post("/bind").body(json!({"count": 2.5}))),
        case(400, || post("/bind").body(json!({"title": 5}))),
        case(200, || put("/raw").raw("text/plain", " é\n")),
        case(200, upload),
        case(400, || post("/upload").multipart(Form::new().text("title", "a"))),
        case(413, || post("/small").body(json!({"text": "more than ten bytes"}))),
        case(200, || post("/small").body(json!({}))),
    ]
}

fn replies() -> Vec<Case> {
    let reply = |status, kind: &'static str| case(status, move || get(format!("/reply/{kind}")));
    let error = |status, kind: &'static str| case(status, move || get(format!("/error/{kind}")));
    vec![
        reply(201, "string"),
        reply(200, "html"),
        reply(200, "blob"),
        reply(204, "nothing"),
        reply(200, "silence"),
        reply(307, "redirect").header("location"),
        reply(202, "written").header("x-note"),
        reply(200, "late"),
        case(200, || get("/reply/picked?fields=a.b,c")),
        error(400, "badRequest"),
        error(401, "unauthorized"),
        error(403, "forbidden"),
        error(404, "notFound"),
        error(429, "tooMany").header("x-note"),
        error(500, "internal"),
        error(409, "api"),
        error(400, "faults"),
        error(403, "returned"),
        error(400, "plain"),
        error(400, "bug"),
        error(404, "noRows"),
    ]
}

fn middlewares() -> Vec<Case> {
    let guarded = |status, path: &'static str| case(status, move || get(format!("/only/{path}")));
    let notes = || get("/api/collections/notes/records");
    let create = |text| {
        move || {
            post("/api/collections/notes/records")
                .body(json!({"id": "note00000000002", "text": text}))
        }
    };
    vec![
        guarded(401, "members"),
        guarded(200, "members").by("ann"),
        guarded(403, "members").by("superuser"),
        guarded(200, "guests"),
        guarded(400, "guests").by("ann"),
        guarded(403, "superusers").by("ann"),
        guarded(200, "superusers").by("superuser"),
        guarded(200, "owner/ann000000000000").by("ann"),
        guarded(403, "owner/ann000000000000").by("bob"),
        case(200, || get("/order")),
        case(200, notes).header("x-seen"),
        case(403, move || notes().header("x-closed", "yes")),
        case(403, || get("/nowhere").header("x-closed", "yes")),
        case(503, move || notes().query("maintenance", "1")),
        case(200, move || notes().header("x-api-key", "bob")),
        case(200, move || notes().header("x-token-of", "bob")),
        case(400, create("forbidden word")),
        case(200, create("fine")),
    ]
}

#[tokio::test]
async fn routes_and_middlewares_answer_alike() {
    let notes = json!({
        "id": "notes0000000000", "name": "notes", "listRule": "@request.auth.name = 'bob'",
        "createRule": "", "viewRule": "", "fields": [{"name": "text", "type": "text"}],
    });
    let app = App {
        files: &[("routes.pb.js", include_str!("routes.pb.js"))],
        collections: vec![notes],
        records: vec![("notes", json!({"id": "note00000000001", "text": "for Bob"}))],
        ..App::default()
    };
    let cases = [matching(), bodies(), replies(), middlewares()];
    Pair::start(app).await.agree(cases.into_iter().flatten()).await;
}
