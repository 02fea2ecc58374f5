//! No file outlives its record, and no record names a file that is not there.

use nix::sys::signal::Signal;
use reqwest::multipart::Form;
use serde_json::{Value, json};

use super::{Doc, RECORDS, alone, create, on_disk, only_these_remain, part, upload, with_docs};
use crate::harness::{Request, Space, Who, delete, eventually, get, operators, patch, post, put};

fn owned_by(owner: &str) -> Form {
    Form::new().text("owner", owner.to_owned()).part("file", part("notes.txt", owner))
}

fn alter(fields: &Value) -> Request {
    patch("/api/collections/docs").by(&Who::Operator).body(json!({"fields": fields}))
}

async fn fields(space: &Space) -> Vec<Value> {
    let collection = space.run(get("/api/collections/docs").by(&Who::Operator).expect(200)).await;
    collection.json()["fields"].as_array().unwrap().clone()
}

#[tokio::test]
async fn a_failed_write_leaves_nothing() {
    let space = with_docs(alone().await, json!({"maxSize": 10})).await;
    space.rules("docs", json!({"createRule": "owner = 'nobody'"})).await;
    let kept = Doc(space.run(create(owned_by("ann")).expect(200)).await.json());
    space
        .check([
            create(owned_by("ann")).expect(400).contains("validation_not_unique"),
            create(owned_by("far too long")).expect(400).contains("validation_file_size_limit"),
            post(RECORDS).multipart(owned_by("bob")).expect(400),
            patch(format!("{RECORDS}/missing"))
                .by(&Who::Operator)
                .multipart(owned_by("bob"))
                .expect(404),
        ])
        .await;
    only_these_remain(&space, &[kept.name()]).await;
}

#[tokio::test]
async fn a_hooks_transaction_stores_files_on_its_one_connection_and_leaves_nothing() {
    let space = with_docs(alone().await, json!({})).await;
    let source = r#"onRecordCreate((e) => {
        e.next();
        if (e.record.get("owner") === "bob") throw new ForbiddenError();
    })"#;
    crate::hooks::put(&space, &[("main.pb.js", source)]).await;
    space.configure(json!({"share": {"connections": 1}})).await;
    let kept = Doc(space.run(create(owned_by("ann")).expect(200)).await.json());
    space.check([create(owned_by("bob")).expect(403), get(kept.url()).expect(200)]).await;
    only_these_remain(&space, &[kept.name()]).await;
}

#[tokio::test]
async fn a_file_goes_however_its_record_lets_go() {
    let space = with_docs(alone().await, json!({})).await;
    let parents = space.collection(json!({"name": "parents"})).await;
    let relation = json!({"name": "parent", "type": "relation", "collectionId": parents["id"], "cascadeDelete": true});
    space.run(alter(&json!([fields(&space).await, vec![relation]].concat())).expect(200)).await;
    let parent = space.record("parents", json!({})).await["id"].as_str().unwrap().to_owned();

    let mut docs = Vec::new();
    for owner in ["replaced", "cleared", "deleted", "filtered", "sql", "cascaded", "kept"] {
        docs.push(Doc(space.run(create(owned_by(owner)).expect(200)).await.json()));
    }
    let edit = |doc: &Doc| patch(doc.path()).by(&Who::Operator);
    let replaced =
        Doc(space.run(edit(&docs[0]).multipart(owned_by("new")).expect(200)).await.json());
    space.sql("DELETE FROM docs WHERE owner = 'sql'").await;
    space.sql("BEGIN; DELETE FROM docs; ROLLBACK").await;
    space
        .check([
            edit(&docs[1]).body(json!({"file": null})).expect(200),
            delete(docs[2].path()).by(&Who::Operator).expect(204),
            delete(operators("main/docs?owner=eq.filtered")).by(&Who::Operator).expect(200),
            edit(&docs[5]).body(json!({"parent": parent})).expect(200),
            delete(format!("/api/collections/parents/records/{parent}"))
                .by(&Who::Operator)
                .expect(204),
        ])
        .await;
    only_these_remain(&space, &[replaced.name(), docs[6].name()]).await;

    space.sql("TRUNCATE docs").await;
    only_these_remain(&space, &[]).await;
}

#[tokio::test]
async fn files_follow_a_change_of_schema() {
    let space = with_docs(alone().await, json!({})).await;
    let form = owned_by("ann").part("more", part("extra.txt", "extra"));
    let doc = Doc(space.run(create(form).expect(200)).await.json());

    let mut changed = fields(&space).await;
    changed.retain(|field| field["name"] != "more");
    let file = changed.iter_mut().find(|field| field["name"] == "file").unwrap();
    (file["name"], file["maxSelect"]) = ("renamed".into(), 3.into());
    space.run(alter(&changed.into()).query("allowDrop", "true").expect(200)).await;
    only_these_remain(&space, &[doc.name()]).await;
    space.run(get(doc.url()).expect(200).contains("ann")).await;

    let replace = Form::new().part("renamed", part("new.txt", "new"));
    let new = space.run(patch(doc.path()).by(&Who::Operator).multipart(replace).expect(200)).await;
    only_these_remain(&space, &[&new.string("/renamed/0")]).await;
}

#[tokio::test]
async fn files_go_with_their_collection_or_space() {
    let kept = with_docs(alone().await, json!({})).await;
    let doc = upload(&kept, "kept.txt", "kept").await;
    for path in [
        "/api/collections/docs/truncate",
        "/api/collections/docs",
        "/admin/v1/spaces/{org}/shop/prod",
    ] {
        let space = with_docs(Space::on(&kept.gateway).await, json!({})).await;
        upload(&space, "gone.txt", "gone").await;
        space.run(delete(path).by(&Who::Operator).expect(204)).await;
    }
    only_these_remain(&kept, &[doc.name()]).await;
}

#[tokio::test]
async fn a_record_cannot_name_a_file_that_is_not_its_own() {
    let space = with_docs(Space::new().await, json!({})).await;
    let doc = Doc(space.run(create(owned_by("ann")).expect(200)).await.json());
    space.record("docs", json!({"owner": "eve"})).await;
    let sql = space.connect().await;
    for name in [doc.name(), "never_uploaded.txt"] {
        let write = put(operators("main/docs?owner=eq.eve")).body(json!({"file": name}));
        space.run(write.by(&Who::Operator).expect(400)).await;
        let error =
            sql.execute("UPDATE docs SET more = ARRAY[$1] WHERE owner = 'eve'", &[&name]).await;
        assert_eq!(error.unwrap_err().code().unwrap().code(), "23514");
    }

    let fields = json!([
        {"name": "file", "type": "file"},
        {"name": "more", "type": "file", "protected": false},
        {"name": "owner", "type": "text"},
    ]);
    space.rules("docs", json!({ "fields": fields })).await;
    space.sql("UPDATE docs SET more = ARRAY[file], file = DEFAULT WHERE owner = 'ann'").await;
    space.run(get(doc.url()).expect(200).contains("ann")).await;
}

#[tokio::test]
async fn a_crash_between_storing_and_committing_leaves_no_orphan() {
    let space = with_docs(alone().await, json!({})).await;
    let blocker = space.connect().await;
    blocker.batch_execute("BEGIN; LOCK TABLE docs IN SHARE MODE").await.unwrap();
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let write =
        client.post(format!("{}{RECORDS}", space.url())).bearer_auth(space.gateway.admin_key());
    let write = tokio::spawn(write.multipart(owned_by("ann")).send());
    eventually("the file is stored", async || {
        on_disk(&space).iter().any(|name| name.starts_with("notes"))
    })
    .await;
    space.gateway.process().signal(Signal::SIGKILL);
    assert!(write.await.unwrap().is_err());
    drop(blocker);

    // Hours pass.
    space.sql("UPDATE postern.files SET due = due - interval '1 hour'").await;
    for staged in std::fs::read_dir(space.gateway.data_dir().join("uploads")).unwrap() {
        let staged = std::fs::File::open(staged.unwrap().path()).unwrap();
        staged.set_modified(std::time::UNIX_EPOCH).unwrap();
    }
    let restarted =
        space.gateway.relaunch().env("DATABASE_URL", space.gateway.database_url()).start();
    only_these_remain(&space.via(&restarted), &[]).await;
}
