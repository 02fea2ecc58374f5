//! A space with something of everything, and a portrait of a space to compare it with another.

use reqwest::multipart::{Form, Part};
use serde_json::{Value, json};

use super::{OPERATOR, PASSWORD, route};
use crate::harness::{Space, delete, get, patch, post};

pub const ANN: &str = "ann000000000000";
pub const NOTE: &str = "first0000000000";
pub const NOTES: &str = "/api/collections/notes/records";
pub const AWKWARD: &str = "tab\t line\n \\N \\. \"quoted\" {a,b} 'é😀'\r";

pub async fn stock(space: Space) -> Space {
    let provider =
        json!({"name": "google", "clientId": "app", "clientSecret": "the client's secret"});
    let users = json!({"name": "users", "type": "auth", "viewRule": "id = @request.auth.id",
        "authAlert": {"enabled": false}, "oauth2": {"enabled": true, "providers": [provider]}});
    let users = space.collection(users).await["id"].clone();
    let mut fields = json!([
        {"name": "title", "type": "text"},
        {"name": "owner", "type": "relation", "collectionId": users, "required": true},
        {"name": "readers", "type": "relation", "collectionId": users, "maxSelect": 9},
        {"name": "parent", "type": "relation", "collectionId": "notes_id"},
        {"name": "tags", "type": "select", "values": ["a,b", "NULL", "\"c\\"], "maxSelect": 3},
        {"name": "price", "type": "number"}, {"name": "done", "type": "bool"},
        {"name": "due", "type": "date"}, {"name": "data", "type": "json"},
        {"name": "place", "type": "geoPoint"}, {"name": "sense", "type": "vector", "dimensions": 2},
        {"name": "files", "type": "file", "maxSelect": 3, "maxSize": 1 << 30},
        {"name": "line", "type": "text", "readRule": "owner = @request.auth.id"},
        {"name": "changed", "type": "autodate", "onCreate": true, "onUpdate": true},
    ]);
    let notes = json!({"id": "notes_id", "name": "notes", "fields": fields, "history_enabled": true,
        "listRule": "owner = @request.auth.id", "viewRule": "owner = @request.auth.id",
        "indexes": ["CREATE UNIQUE INDEX one_title ON notes (title)"]});
    space.collection(notes).await;
    let query = "SELECT owner AS id, count(*) AS notes FROM notes GROUP BY owner";
    space.collection(json!({"name": "counts", "type": "view", "viewQuery": query})).await;
    space.collection(json!({"name": "empty"})).await;
    add_records(&space, users.clone()).await;

    // The records are older than this requirement, and do not meet it.
    let editor =
        json!({"name": "editor", "type": "relation", "collectionId": users, "required": true});
    fields.as_array_mut().unwrap().push(editor);
    let smtp =
        json!({"host": "mail.example.com", "username": "shop", "password": "the mail's secret"});
    let settings = json!({"meta": {"appName": "Shop"}, "batch": {"enabled": true}, "smtp": smtp});
    let change = |path, body| patch(path).body(body).by(OPERATOR).expect(200);
    space.run(change("/api/collections/notes", json!({"fields": fields}))).await;
    space.run(change("/api/settings", settings)).await;
    space.configure(json!({"compat": "pocketbase", "cache": {"enabled": false}})).await;
    space
}

async fn add_records(space: &Space, users: Value) {
    let account = |id, email| json!({"id": id, "email": email, "password": PASSWORD, "passwordConfirm": PASSWORD});
    space.record("users", account(ANN, "ann@example.com")).await;
    space.record("_superusers", account("root00000000000", "root@example.com")).await;
    let link =
        json!({"collectionRef": users, "recordRef": ANN, "provider": "google", "providerId": "7"});
    space.record("_externalAuths", link).await;

    let values = json!({
        "id": NOTE, "title": AWKWARD, "owner": ANN, "readers": [ANN], "tags": ["\"c\\", "NULL", "a,b"],
        "price": 0.1 + 0.2, "done": true, "due": "9999-12-31 23:59:59.999Z", "line": "mine",
        "data": {"list": [1, null, AWKWARD], "big": 12_345_678_901_234_567_890_u64},
        "place": {"lon": 1.5, "lat": -2}, "sense": [0.1, -3],
    });
    let form = Form::new().text("@jsonPayload", values.to_string());
    let form = form.part("files", file(&format!("{}.txt", "long".repeat(30)), "Hello"));
    let form = form.part("files", file("bytes.bin", (0..=255).collect::<Vec<u8>>()));
    space.run(post(NOTES).multipart(form).by(OPERATOR).expect(200)).await;
    for (id, data) in [("gone00000000000", json!(null)), ("second000000000", json!("a string"))] {
        space.record("notes", json!({"id": id, "title": id, "owner": ANN, "data": data})).await;
    }
    // It points at a record that comes after it.
    let adopt = patch(format!("{NOTES}/{NOTE}")).body(json!({"parent": "second000000000"}));
    space.run(adopt.by(OPERATOR).expect(200)).await;
    space.run(delete(format!("{NOTES}/gone00000000000")).by(OPERATOR).expect(204)).await;
}

pub fn file(name: &str, content: impl Into<Vec<u8>>) -> Part {
    Part::bytes(content.into()).file_name(name.to_owned())
}

/// All that a space is but its names and secrets: as the API shows it, and as PostgreSQL holds it.
pub async fn portrait(space: &Space) -> Value {
    let read = async |path: &str| space.run(get(path).by(OPERATOR).expect(200)).await;
    let mut options = read(&route(&space.path())).await.json();
    let is_own = |key: &str| ["org", "project", "space", "source", "revision"].contains(&key);
    options.as_object_mut().unwrap().retain(|key, _| !is_own(key));
    let settings = read("/api/settings").await.text().replace(&space.path(), "");
    let settings = settings.replace(space.gateway.url(), "");
    let collections = read("/api/collections").await.json()["items"].take();

    let mut records = json!({});
    for name in collections.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap()) {
        let listed = read(&format!("/api/collections/{name}/records")).await.json();
        records[name] = json!([listed, rows(space, name).await]);
    }
    let mut files = Vec::new();
    for note in records["notes"][0]["items"].as_array().unwrap() {
        for name in note["files"].as_array().unwrap() {
            let [id, name] = [&note["id"], name].map(|it| it.as_str().unwrap());
            let reply = read(&format!("/api/files/notes/{id}/{name}")).await;
            let headers = ["content-type", "last-modified"].map(|name| reply.header(name));
            files.push(json!([name, headers, postern_crypto::Digest::of(&reply.body).to_hex()]));
        }
    }
    json!({"options": options, "settings": settings, "collections": collections,
        "records": records, "files": files, "stored": stored(space).await})
}

async fn rows(space: &Space, table: &str) -> Value {
    let sql = format!(r#"SELECT * FROM "{table}" WHERE {} ORDER BY id"#, space.own_rows());
    let mut rows = space.select(&sql).await;
    // A pooled table numbers the rows that it takes in anew. The API's list shows their order.
    if space.is_pooled() {
        for row in rows.as_array_mut().unwrap() {
            row.as_object_mut().unwrap().remove("_seq");
        }
    }
    rows
}

async fn stored(space: &Space) -> Value {
    let Space { id, schema, .. } = space;
    let mut all = Vec::new();
    for sql in [
        format!(
            "SELECT to_jsonb(h) - 'id' - 'space_id' FROM postern.history h WHERE space_id = '{id}'
             ORDER BY collection_id, record_id, id"
        ),
        format!(
            "SELECT id, named, guarantees FROM postern.collections WHERE space_id = '{id}'
             ORDER BY position"
        ),
        format!(
            "SELECT name, size, collection_id, field_id FROM postern.files
             WHERE space_id = '{id}' AND due IS NULL AND collection_id IS NOT NULL ORDER BY name"
        ),
        format!(
            "SELECT table_name, column_name, data_type, is_nullable FROM information_schema.columns
             WHERE table_schema = '{schema}' ORDER BY 1, 2"
        ),
        format!("SELECT indexname FROM pg_indexes WHERE schemaname = '{schema}' ORDER BY 1"),
        format!(
            "SELECT relname, tgname, tgenabled FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
             WHERE relnamespace = '{schema}'::regnamespace AND NOT tgisinternal ORDER BY 1, 2"
        ),
    ] {
        all.push(space.select(&sql).await);
    }
    all.into()
}

#[track_caller]
pub fn assert_alike(copy: &Value, original: &Value) {
    for (part, expected) in original.as_object().unwrap() {
        assert_eq!(copy[part], *expected, "the {part} differ");
    }
}
