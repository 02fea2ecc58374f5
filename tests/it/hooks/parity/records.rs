//! The record hooks, `$app.save` and `runInTransaction`.

use serde_json::{Value, json};

use super::pair::Case;
use super::{App, Pair, case};
use crate::harness::{Request, delete, get, patch, post};

const ANN: &str = "ann000000000000";
const BOB: &str = "bob000000000000";

fn open(name: &str, fields: impl serde::Serialize) -> Value {
    json!({
        "id": format!("{name:0<15}"), "name": name, "fields": fields,
        "listRule": "", "viewRule": "", "createRule": "", "updateRule": "", "deleteRule": "",
    })
}

fn relation(name: &str, to: &str, options: &Value) -> Value {
    let mut field = json!({"name": name, "type": "relation", "collectionId": format!("{to:0<15}")});
    field.as_object_mut().unwrap().extend(options.as_object().unwrap().clone());
    field
}

fn collections() -> Vec<Value> {
    let text = |name| json!({"name": name, "type": "text"});
    let number = |name| json!({"name": name, "type": "number"});
    let mut notes = open(
        "notes",
        json!([
            text("title"), text("slug"), number("views"),
            relation("owner", "members", &json!({"required": true})),
            {"name": "secret", "type": "text", "hidden": true},
        ]),
    );
    // What a hook sets is not subject to the rule.
    notes["createRule"] = json!("@request.auth.id != '' && owner = ''");
    let pin = json!({"name": "pin", "type": "number", "hidden": true});
    let parent = relation("parent", "parents", &json!({"cascadeDelete": true}));
    vec![
        open("parents", json!([])),
        open("traced", json!([{"name": "title", "type": "text", "required": true}])),
        open(
            "children",
            json!([text("title"), parent, relation("also", "parents", &json!({"maxSelect": 5}))]),
        ),
        notes,
        open("people", json!([text("owner"), number("salary"), pin])),
        open("badges", json!([relation("person", "people", &json!({}))])),
    ]
}

fn path(collection: &str, id: &str) -> String {
    format!("/api/collections/{collection}/records/{id:0<15}")
}

fn create(collection: &str, id: &str, mut values: Value) -> Request {
    values["id"] = format!("{id:0<15}").into();
    post(format!("/api/collections/{collection}/records")).body(values)
}

/// Each case, followed by a look at what its hooks have done.
fn traced(cases: Vec<Case>) -> impl Iterator<Item = Case> {
    cases.into_iter().flat_map(|it| [it, case(200, || get("/trace"))])
}

fn order() -> Vec<Case> {
    let [a, b] = ["a", "b"].map(|id| format!("{id:0<15}"));
    let linked = json!({"title": "linked", "also": [a, b]});
    vec![
        case(200, || create("traced", "a", json!({"title": "a"}))),
        case(400, || create("traced", "c", json!({}))).in_other_words(),
        case(200, || get(path("traced", "a"))),
        case(200, || patch(path("traced", "a")).body(json!({"title": "changed"}))),
        case(400, || patch(path("traced", "a")).body(json!({"title": ""}))).in_other_words(),
        case(404, || patch(path("traced", "c")).body(json!({"title": "c"}))).in_other_words(),
        case(204, || delete(path("traced", "a"))),
        case(200, || create("parents", "a", json!({}))),
        case(200, || create("parents", "b", json!({}))),
        case(200, move || create("children", "x", json!({"title": "child", "parent": a}))),
        case(200, move || create("children", "y", linked.clone())),
        case(204, || delete(path("parents", "a"))),
        case(200, || get("/api/collections/children/records")),
    ]
}

fn saves() -> Vec<Case> {
    let ways = ["twice", "invalid", "unvalidated", "validated", "committed", "undone", "deleted"];
    ways.map(|how| case(200, move || post(format!("/save/{how}")))).into()
}

fn writes() -> Vec<Case> {
    let note = |status, title: &'static str| {
        let id = title.replace(' ', "");
        case(status, move || create("notes", &id, json!({"title": title, "views": 1}))).by("ann")
    };
    let change =
        |status, values: Value| case(status, move || patch(path("notes", "kept")).body(&values));
    vec![
        note(200, "kept"),
        note(403, "forbidden"),
        note(400, "faulty"),
        note(400, "broken"),
        note(202, "answered"),
        note(200, "dropped"),
        note(200, "headed").header("x-note"),
        note(200, "shaped"),
        note(200, "saved early"),
        note(403, "refused"),
        note(400, "crashed"),
        case(400, || create("notes", "own", json!({"owner": ANN}))).by("ann").in_other_words(),
        case(400, || create("notes", "kept", json!({}))).by("ann").in_other_words(),
        case(200, || {
            create("notes", "more", json!({}))
                .query("expand", "owner")
                .query("fields", "slug,expand.owner.name")
        })
        .by("bob"),
        change(200, json!({"views+": 2})),
        change(403, json!({"owner": BOB})),
        case(400, || delete(path("notes", "kept"))),
        change(200, json!({"title": "late"})),
        case(200, || get("/trace")),
        case(204, || delete(path("notes", "kept"))),
        case(200, || get("/api/collections/notes/records?sort=id")).by("superuser"),
    ]
}

fn reads() -> Vec<Case> {
    let list = |status, query: &'static str| {
        case(status, move || get(format!("/api/collections/people/records?sort=id&{query}")))
    };
    let badge = json!({"person": format!("{:0<15}", "p")});
    vec![
        list(200, ""),
        list(200, "").by("ann"),
        list(200, "").by("superuser"),
        list(200, "fields=id,seen").by("bob"),
        list(200, "mine=1").by("bob"),
        list(200, "count=1"),
        list(403, "closed=1"),
        case(404, || get(path("people", "p"))),
        case(200, || get(path("people", "p"))).by("ann"),
        case(200, || patch(path("people", "p")).body(json!({"salary": 30}))).by("bob"),
        case(200, move || create("badges", "b", badge.clone()).query("expand", "person")).by("ann"),
        case(200, || get("/api/collections/badges/records?expand=person")).by("bob"),
        case(200, || get("/people")).by("ann"),
    ]
}

#[tokio::test]
async fn record_hooks_agree() {
    let person = |id: &str, owner| json!({"id": format!("{id:0<15}"), "owner": owner, "salary": 10, "pin": 7});
    let pair = Pair::start(App {
        files: &[
            ("main.pb.js", include_str!("records.pb.js")),
            ("trace.js", include_str!("trace.js")),
        ],
        collections: collections(),
        records: vec![("people", person("p", ANN)), ("people", person("q", BOB))],
        ..App::default()
    })
    .await;
    pair.agree(traced(order()).chain(traced(saves())).chain(writes()).chain(reads())).await;
}
