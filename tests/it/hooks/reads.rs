//! A read either runs the hooks that may hide its data, or is refused with the reason.

use reqwest::multipart::{Form, Part};
use serde_json::json;

use crate::harness::{Space, Who, get, operators, patch, post};
use crate::hooks;
use crate::realtime::subscriber::Subscriber;

const HOOKS: &str = r#"
onRecordEnrich((e) => {
  const count = ($app.store().get("count") ?? 0) + 1;
  $app.store().set("count", count);
  e.record.hide("salary").withCustomData(true).set("count", count);
  e.next();
}, "people");
onRecordsListRequest((e) => { throw new ForbiddenError("Not for you") }, "secrets");
onRecordViewRequest((e) => e.json(200, { own: true }), "secrets");
"#;

const ID: &str = "one000000000000";
const SALARY: &str = "98765";
const ENRICH: &str = "has an onRecordEnrich hook";
const LIST: &str = "has an onRecordsListRequest hook";

/// A post, with an author among the people and a secret.
async fn staff() -> Space {
    let space = Space::new().await;
    let relation =
        |name: &str, to: &str| json!({"name": name, "type": "relation", "collectionId": to});
    let salary = json!({"name": "salary", "type": "text"});
    let file = json!({"name": "file", "type": "file", "protected": true});
    let links = json!([relation("author", "people"), relation("secret", "secrets")]);
    for (name, fields, values) in [
        ("people", json!([salary, file]), json!({"id": ID, "salary": SALARY})),
        ("secrets", json!([salary]), json!({"id": ID, "salary": SALARY})),
        ("posts", links, json!({"id": ID, "author": ID, "secret": ID})),
    ] {
        let collection = json!({
            "id": name, "name": name, "fields": fields, "history_enabled": true,
            "listRule": "", "viewRule": "", "createRule": "", "updateRule": "",
        });
        space.collection(collection).await;
        space.record(name, values).await;
    }
    space
}

#[tokio::test]
async fn a_read_that_cannot_run_a_hook_is_refused() {
    let space = staff().await;
    let upload = Form::new().part("file", Part::text(SALARY).file_name("pay.txt"));
    let upload = patch(format!("/api/collections/people/records/{ID}")).multipart(upload);
    let file =
        format!("/api/files/people/{ID}/{}", space.run(upload.expect(200)).await.string("/file"));
    // It is in the caches before there are any hooks.
    for _ in 0..3 {
        space.run(get("/rest/v1/people").expect(200).contains(SALARY)).await;
    }
    hooks::put(&space, &[("main.pb.js", HOOKS)]).await;
    let ann = Who::user("ann");
    let refused = |path: &str, why| get(path).by(&ann).expect(403).contains(why).lacks(SALARY);
    let change = || patch("/rest/v1/people?salary=neq.").body(json!({})).by(&ann);
    let subscriber = Subscriber::connect(&space).await;
    let expanding = r#"posts/*?options={"query":{"expand":"author"}}"#;
    space
        .check([
            refused("/rest/v1/people", ENRICH),
            refused("/rest/v1/secrets", LIST),
            refused("/rest/v1/posts?select=id,people(salary)", ENRICH),
            refused("/rest/v1/posts?select=id,secrets!inner()", LIST),
            refused(&operators("main/people?pg=0&ps=5"), ENRICH),
            refused("/api/collections/posts/records?expand=secret", LIST),
            refused("/api/collections/posts/records?filter=author.salary>'5'", ENRICH),
            refused("/api/v1/posts?sort=secret.salary", LIST),
            refused(&format!("/api/v1/people/{ID}/history"), ENRICH),
            refused(&format!("/api/v1/secrets/{ID}"), "a hook has answered"),
            refused("/api/v1/secrets", "Not for you"),
            refused(&file, ENRICH),
            change().header("prefer", "return=representation").expect(403).contains(ENRICH),
            change().expect(204),
            subscriber.request(&["people/*"]).expect(403).contains(ENRICH),
            subscriber.request(&[expanding]).expect(403).contains(ENRICH),
            subscriber.request(&["posts/*"]).expect(204),
            get("/rest/v1/posts").expect(200).count(1),
            get("/rest/v1/people").by(&Who::Operator).expect(200).contains(SALARY),
        ])
        .await;
}

#[tokio::test]
async fn a_stream_that_was_open_before_the_hook_gets_no_more() {
    let space = staff().await;
    let mut subscriber = Subscriber::to(&space, &Who::Guest, &["people/*", "posts/*"]).await;
    hooks::put(&space, &[("main.pb.js", HOOKS)]).await;
    space.record("people", json!({"salary": SALARY})).await;
    space.record("posts", json!({})).await;
    assert_eq!(subscriber.event().await.topic, "posts/*");
}

#[tokio::test]
async fn a_reply_that_a_hook_has_shaped_is_never_cached() {
    let space = staff().await;
    hooks::put(&space, &[("main.pb.js", HOOKS)]).await;
    let list = |count: u32| {
        let scenario = get("/api/collections/people/records").expect(200).column("count", [count]);
        scenario.lacks(SALARY).header("cache-status", "postern; fwd=bypass")
    };
    let person = json!({"id": ID, "salary": "<absent>", "collectionId": "<absent>", "created": "<any>", "count": "<any>"});
    space
        .check([
            list(1),
            list(2),
            list(3),
            get("/api/v1/people").expect(200).json(json!({"data": [person]})),
            get(format!("/api/v1/posts/{ID}?expand=author"))
                .expect(200)
                .json(json!({"data": {"expand": {"author": person}}})),
            post("/api/v1/people")
                .body(json!({"salary": SALARY}))
                .expect(201)
                .lacks(SALARY)
                .header("etag", "<any>"),
            post("/api/v1/posts?expand=author")
                .body(json!({"author": ID}))
                .expect(201)
                .contains("count")
                .lacks(SALARY),
        ])
        .await;
    let plain = async || space.send(get("/api/collections/posts/records")).await;
    crate::harness::eventually("a list without hooks is cached", async || {
        plain().await.header("cache-status") == Some("postern; hit")
    })
    .await;
}

#[tokio::test]
async fn the_reply_to_a_write_does_not_go_round_a_hook() {
    let space = staff().await;
    let more = r#"
        onRecordCreateRequest((e) => { try { e.next() } catch {} }, "people");
        onRecordAfterCreateSuccess((e) => { if (e.record.get("salary")) throw new Error("No mail") });"#;
    hooks::put(&space, &[("main.pb.js", HOOKS), ("more.pb.js", more)]).await;
    space
        .check([
            post("/api/v1/people").body(json!({"salary": SALARY})).expect(201).lacks("salary"),
            post("/api/v1/posts?expand=secret")
                .body(json!({"secret": ID}))
                .expect(403)
                .contains(LIST),
            get("/rest/v1/posts").expect(200).count(1),
        ])
        .await;
}

#[tokio::test]
async fn a_guard_that_would_never_run_does_not_load() {
    let space = Space::new().await;
    let push = |source: &str| hooks::change(&space, json!({"files": {"main.pb.js": source}}));
    space
        .check([
            push("\nonFileDownloadRequest((e) => e.next())")
                .expect(400)
                .contains("onFileDownloadRequest")
                .contains("main.pb.js"),
            push("onRealtimeSubscribeRequest((e) => e.next())")
                .expect(400)
                .contains("is not served"),
            push("onCollectionCreate((e) => e.next())").expect(200),
        ])
        .await;
}
