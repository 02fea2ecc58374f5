//! Collections, rules and hooks belong to the project.

use serde_json::{Value, json};

use super::{NOTES, OPERATOR, SAME, has_titles, notes, pair, pair_on, person};
use crate::harness::{Launch, Request, Source, Space, Who, delete, eventually, get, patch, post};

fn change(body: Value) -> Request {
    patch("/api/collections/notes").body(body).by(OPERATOR)
}

async fn with_field(space: &Space, field: Value) -> Value {
    let read = get("/api/collections/notes").by(OPERATOR);
    let mut fields = space.run(read.expect(200)).await.json()["fields"].take();
    fields.as_array_mut().unwrap().push(field);
    json!({"fields": fields})
}

#[tokio::test]
async fn a_key_changes_collections_for_all_spaces_and_a_superuser_for_none() {
    let [a, b] = pair().await;
    let superuser = person(&a, "_superusers", SAME).await;
    let key = post("/admin/v1/projects/{org}/{project}/keys").body(json!({"name": "ci"}));
    let key = Who::Token(a.run(key.by(OPERATOR).expect(201)).await.string("/key"));
    let grown = with_field(&a, json!({"name": "size", "type": "number"})).await;
    a.check([
        change(json!({"listRule": null})).by(&superuser).expect(403),
        post("/api/collections").body(json!({"name": "more"})).by(&superuser).expect(403),
        delete("/api/collections/notes").by(&superuser).expect(403),
        get("/api/collections/notes").by(&superuser).expect(200),
        change(with_field(&a, json!({"name": "_space", "type": "text"})).await).expect(400),
        change(grown).by(&key).expect(200),
    ])
    .await;
    b.run(get(NOTES).expect(200).column("size", [0])).await;
    b.run(change(json!({"listRule": null})).by(&key).expect(200)).await;
    a.run(get(NOTES).expect(403)).await;
}

#[tokio::test]
async fn the_space_leads_every_key_and_a_new_space_makes_no_table() {
    let [a, _] = pair().await;
    a.run(change(json!({"indexes": ["CREATE INDEX idx_title ON notes (title)"]})).expect(200))
        .await;
    let relations = format!(
        "SELECT oid::text, xmin::text, pg_get_indexdef(oid, 1, true) AS first FROM pg_class
         WHERE relnamespace = '{}'::regnamespace ORDER BY 1",
        a.schema
    );
    let before = a.select(&relations).await;
    let leads = before.as_array().unwrap().iter().filter_map(|it| it["first"].as_str());
    let leads: Vec<_> = leads.filter(|it| !it.is_empty()).collect();
    assert!(leads.len() > 3 && leads.iter().all(|it| *it == "_space"), "{before}");
    has_titles(&a.beside("third").await, &[]).await;
    assert_eq!(a.select(&relations).await, before);
}

#[tokio::test]
async fn an_index_is_built_while_writes_go_on() {
    let [a, b] = pair().await;
    // An index that is built concurrently waits for this transaction, and holds up nobody meanwhile.
    let writer = b.connect().await;
    writer.batch_execute("BEGIN; LOCK notes IN ROW EXCLUSIVE MODE").await.unwrap();
    let mut indexes = notes()["indexes"].take();
    indexes.as_array_mut().unwrap().push("CREATE UNIQUE INDEX idx_title ON notes (title)".into());
    let write = async {
        let building =
            "SELECT 1 FROM pg_stat_progress_create_index WHERE relid = 'notes'::regclass";
        eventually("the index is begun", async || b.select(building).await != json!([])).await;
        b.record("notes", json!({"title": "prod"})).await;
        writer.batch_execute("COMMIT").await.unwrap();
    };
    tokio::join!(a.run(change(json!({"indexes": indexes})).expect(200)), write);
    let twice = post(NOTES).body(json!({"title": "prod"}));
    b.run(twice.expect(400).contains("validation_not_unique")).await;
}

#[tokio::test]
async fn a_unique_index_that_one_space_breaks_is_refused_and_leaves_nothing() {
    let [a, b] = pair().await;
    b.record("notes", json!({"title": "second"})).await;
    let unique = json!({"indexes": ["CREATE UNIQUE INDEX idx_title ON notes (title)"]});
    a.run(change(unique).expect(400).contains("idx_title")).await;
    a.record("notes", json!({"title": "prod"})).await;
    let invalid = "SELECT 1 FROM pg_index WHERE indrelid = 'notes'::regclass AND NOT indisvalid";
    assert_eq!(a.select(invalid).await, json!([]));
}

#[tokio::test]
async fn a_change_that_would_lose_a_value_names_the_space_that_holds_it() {
    let [a, b] = pair().await;
    let tags = json!({"name": "tags", "type": "select", "values": ["x", "y"], "maxSelect": 2});
    let mut definition = with_field(&a, tags).await;
    a.run(change(definition.clone()).expect(200)).await;
    b.record("notes", json!({"tags": ["x", "y"]})).await;
    definition["fields"].as_array_mut().unwrap().last_mut().unwrap()["maxSelect"] = 1.into();
    a.run(change(definition).expect(400).contains(&format!("of the space {}", b.id))).await;
}

#[tokio::test]
async fn a_change_reaches_every_source_and_a_space_moves_between_them() {
    let gateway = Launch::with_database().await.start();
    let ([a, b], eu) = (pair_on(&gateway).await, Source::on(&gateway).await);
    let path = format!("{}/{}/abroad", a.org, a.project);
    let abroad = Space::at(&gateway, &path, json!({"source": eu.name})).await;
    abroad.record("notes", json!({"id": SAME, "title": "abroad"})).await;
    a.run(change(with_field(&a, json!({"name": "size", "type": "number"})).await).expect(200))
        .await;
    abroad.run(get(NOTES).expect(200).column("size", [0])).await;

    let leave = post(format!("/admin/v1/spaces/{}/move", b.path()));
    a.run(leave.body(json!({"source": eu.name})).by(OPERATOR).expect(200)).await;
    b.record("notes", json!({"title": "moved", "size": 2})).await;
    has_titles(&b, &["moved", "second"]).await;
    has_titles(&abroad, &["abroad"]).await;
    let titles = "SELECT title FROM notes";
    eventually("the old rows are gone", async || {
        a.select(titles).await == json!([{"title": "prod"}])
    })
    .await;
}

#[tokio::test]
async fn the_planner_learns_that_a_new_indexs_field_implies_the_space() {
    let [a, _] = pair().await;
    a.sql(
        "SET session_replication_role = replica;
           INSERT INTO notes (_space, id, title)
           SELECT n % 100, n, n % 200 FROM generate_series(1, 20000) AS n",
    )
    .await;
    a.run(change(json!({"indexes": ["CREATE INDEX idx_title ON notes (title)"]})).expect(200))
        .await;
    let explain = "EXPLAIN SELECT * FROM notes WHERE _space = '7' AND title = '107'";
    let plan: String = a.connect().await.query(explain, &[]).await.unwrap()[0].get(0);
    assert!(plan.contains("rows=100 "), "{plan}");
}

#[tokio::test]
async fn a_change_that_waits_for_a_reader_lets_writes_pass() {
    let [a, b] = pair().await;
    let grown = with_field(&a, json!({"name": "size", "type": "number"})).await;
    let reader = b.connect().await;
    reader.batch_execute("BEGIN; SELECT FROM notes").await.unwrap();
    let write = async {
        let held = "SELECT 1 FROM pg_locks
            WHERE relation = 'notes'::regclass AND mode = 'ShareUpdateExclusiveLock'";
        eventually("the change holds off vacuums", async || b.select(held).await != json!([]))
            .await;
        b.record("notes", json!({"title": "meanwhile"})).await;
        reader.batch_execute("COMMIT").await.unwrap();
    };
    tokio::join!(a.run(change(grown).expect(200)), write);
    b.run(get(NOTES).expect(200).column("size", [0, 0])).await;
}
