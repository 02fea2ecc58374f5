//! A hook's transaction takes one connection, and a reply tells the truth about what was kept.

use reqwest::multipart::{Form, Part};
use serde_json::json;

use crate::harness::{Space, Who, delete, get, patch, post};
use crate::hooks;

#[tokio::test]
async fn mail_and_a_sign_in_need_no_second_connection() {
    let space = Space::with(json!({"share": {"connections": 1}})).await;
    space.collection(json!({"name": "members", "type": "auth"})).await;
    let source = r#"routerAdd("POST", "/join", (e) => $app.runInTransaction((tx) => {
        const { email, method } = e.requestInfo().body;
        const member = new Record(tx.findCollectionByNameOrId("members"), { email });
        member.setRandomPassword();
        tx.save(member);
        tx.newMailClient().send(new MailerMessage({ to: [{ address: email }], html: "Welcome" }));
        $apis.recordAuthResponse(e, member, method);
    }))"#;
    hooks::put(&space, &[("main.pb.js", source)]).await;
    let join = |email, method| post("/join").body(json!({"email": email, "method": method}));
    space
        .check([
            join("ann@example.com", "").expect(200).json(json!({"token": "<any>"})),
            join("bob@example.com", "invitation").expect(400),
            get("/api/collections/members/records")
                .by(&Who::Operator)
                .expect(200)
                .column("email", ["ann@example.com"]),
        ])
        .await;
}

#[tokio::test]
async fn a_transaction_that_is_lost_or_left_open_fails_its_request() {
    let table = "CREATE TABLE items (id serial PRIMARY KEY, name varchar(3))";
    let space = Space::attached("shop", table).await;
    space.rules("items", json!({"listRule": "", "createRule": ""})).await;
    let source = r#"
        const save = (name) => $app.save(new Record($app.findCollectionByNameOrId("items"), { name }));
        const attempt = (work) => { try { work() } catch {} };
        onRecordCreateRequest((e) => {
          attempt(() => save("too long"));
          e.next();
        }, "items");
        routerAdd("POST", "/open", (e) => {
          // The library takes the gateway's answer for a failure, and never ends the transaction.
          Object.prototype.error = { message: "No" };
          attempt(() => $app.runInTransaction(() => {}));
          delete Object.prototype.error;
          save("ink");
          e.noContent(204);
        });"#;
    hooks::put(&space, &[("main.pb.js", source)]).await;
    space
        .check([
            post("/rest/v1/items").body(json!([{"name": "a"}, {"name": "b"}])).expect(500),
            post("/open").expect(500).contains("left a transaction open"),
            post("/rest/v1/items").body(json!({"name": "pen"})).expect(201),
            get("/rest/v1/items").expect(200).column("name", ["pen"]),
        ])
        .await;
}

#[tokio::test]
async fn a_restore_that_a_hook_leaves_out_keeps_the_history() {
    let space = Space::new().await;
    space.collection(json!({"name": "notes", "history_enabled": true})).await;
    let note = space.record("notes", json!({})).await;
    let path = format!("/api/v1/notes/{}", note["id"].as_str().unwrap());
    hooks::put(&space, &[("main.pb.js", "onRecordCreateRequest(() => {})")]).await;
    let restore = post(format!("{path}/restore?at=9999999999&undelete=true"));
    space
        .check([
            delete(&path).by(&Who::Operator).expect(200),
            restore.by(&Who::Operator).expect(404),
            get(format!("{path}/history"))
                .by(&Who::Operator)
                .expect(200)
                .json(json!({"data": {"totalItems": 2}})),
        ])
        .await;
}

#[tokio::test]
async fn a_hook_can_save_the_upload_of_a_batch() {
    let space = Space::new().await;
    let fields = json!([{"name": "file", "type": "file", "protected": false}]);
    space.collection(json!({"name": "docs", "fields": fields, "createRule": ""})).await;
    let source = "onRecordCreateRequest((e) => { $app.save(e.record); e.next() })";
    hooks::put(&space, &[("main.pb.js", source)]).await;
    let settings = json!({"batch": {"enabled": true, "maxRequests": 5, "timeout": 30}});
    space.run(patch("/api/settings").body(settings).by(&Who::Operator).expect(200)).await;
    let requests =
        json!({"requests": [{"method": "POST", "url": "/api/collections/docs/records"}]});
    let form = Form::new()
        .text("@jsonPayload", requests.to_string())
        .part("requests.0.file", Part::text("sent").file_name("sent.txt"));
    let reply = space.run(post("/api/batch").multipart(form).expect(200)).await;
    let (id, name) = (reply.string("/0/body/id"), reply.string("/0/body/file"));
    space.run(get(format!("/api/files/docs/{id}/{name}")).expect(200).contains("sent")).await;
}
