//! What is logged, and who may read it.

use serde_json::json;

use super::{add, change, define, id, with_docs};
use crate::harness::{Launch, Space, Who, delete, eventually, get, operators, patch, post, put};

#[tokio::test]
async fn every_way_of_writing_is_logged_with_its_actor() {
    let space = with_docs().await;
    change(&space, "/api/settings", json!({"batch": {"enabled": true, "timeout": 60}})).await;
    let doc = add(&space, "docs", "a", json!({"owner": "ann:1"})).await;
    let ann = Who::user("ann:1");
    let record = format!("/api/collections/docs/records/{}", id("a"));
    let batch = |urls: &[&str]| {
        let writes =
            urls.iter().map(|url| json!({"method": "PATCH", "url": url, "body": {"title": "c"}}));
        post("/api/batch").by(&ann).body(json!({"requests": writes.collect::<Vec<_>>()}))
    };
    space
        .check([
            put(operators("main/docs?owner=eq.ann:1&set=title.b")).by(&ann).expect(200),
            batch(&[&record]).expect(200),
            batch(&[&record, "/api/collections/docs/records/none"]).expect(400),
            patch(&doc).by(&Who::user("bob")).body(json!({"title": "x"})).expect(403),
        ])
        .await;
    space.sql("UPDATE docs SET title = 'd'").await;

    let entry = |op, title, kind: Option<&str>, actor: Option<&str>| json!({"op": op, "snapshot": {"title": title}, "actor_type": kind, "actor_id": actor});
    let entries = [
        entry("update", "d", None, None),
        entry("update", "c", Some("user"), Some("ann:1")),
        entry("update", "b", Some("user"), Some("ann:1")),
        entry("create", "", Some("admin"), None),
    ];
    let history = |query| get(format!("{doc}/history?{query}")).by(&ann).expect(200);
    space
        .check([
            history("").json(json!({"data": {"data": entries, "perPage": 50, "totalItems": 4}})),
            history("page=2&perPage=3")
                .json(json!({"data": {"data": [entries[3]], "totalPages": 2}})),
        ])
        .await;
}

#[tokio::test]
async fn a_cascade_is_logged_in_the_name_of_who_began_it() {
    let space = Space::new().await;
    let parents = define(&space, "parents", "", json!([]), json!({})).await;
    let fields = json!([{"name": "parent", "type": "relation", "collectionId": parents}]);
    define(&space, "kids", "", fields, json!({"history_enabled": true})).await;
    let parent = add(&space, "parents", "p", json!({})).await;
    let kid = add(&space, "kids", "k", json!({"parent": id("p")})).await;
    let unset = json!({"op": "update", "actor_type": "guest", "snapshot": {"parent": ""}});
    space
        .check([
            delete(parent).expect(200),
            get(format!("{kid}/history")).expect(200).json(json!({"data": {"data": [unset, {}]}})),
        ])
        .await;
}

#[tokio::test]
async fn taking_a_deleted_records_id_does_not_give_its_history() {
    let space = with_docs().await;
    let doc = add(&space, "docs", "a", json!({"owner": "ann", "title": "private"})).await;
    let (ann, bob, history) = (Who::user("ann"), Who::user("bob"), format!("{doc}/history"));
    space
        .check([
            delete(&doc).by(&ann).expect(200),
            get(&history).by(&ann).expect(200).contains("private"),
            get(&history).by(&bob).expect(403),
            get(&history).expect(401),
            post("/api/v1/docs").by(&bob).body(json!({"id": id("a"), "owner": "bob"})).expect(201),
            get(&history).by(&bob).expect(200).lacks("private"),
            get(&history).by(&ann).expect(403),
            delete(&doc).by(&bob).expect(200),
            get(&history).by(&bob).expect(200).lacks("private"),
            get(&history).by(&Who::Operator).expect(200).contains("private"),
            get("/api/v1/docs/none/history").by(&ann).expect(404),
        ])
        .await;
}

#[tokio::test]
async fn snapshots_keep_secrets() {
    let space = Space::new().await;
    let more = json!({"type": "auth", "history_enabled": true});
    define(&space, "people", "", json!([{"name": "pin", "type": "text", "hidden": true}]), more)
        .await;
    let account = json!({"email": "old@a.test", "password": "long enough", "passwordConfirm": "long enough", "pin": "pin-4711"});
    let person = add(&space, "people", "a", account).await;
    let history =
        || get(format!("{person}/history")).expect(200).lacks("pin-4711").lacks("old@a.test");
    change(&space, &person, json!({"email": "new@a.test", "emailVisibility": true})).await;
    space.run(history().contains("new@a.test").lacks("password").lacks("tokenKey")).await;
    change(&space, &person, json!({"emailVisibility": false})).await;
    space.run(history().lacks("new@a.test")).await;

    let stored = format!("SELECT snapshot FROM postern.history WHERE space_id = '{}'", space.id);
    let stored = space.select(&stored).await.to_string();
    assert!(stored.contains("pin-4711") && !stored.contains("argon2"), "{stored}");
}

#[tokio::test]
async fn snapshots_follow_changes_of_schema() {
    let space = with_docs().await;
    let doc = add(&space, "docs", "a", json!({"title": "one", "pin": "pin-4711"})).await;
    let history = || get(format!("{doc}/history")).by(&Who::Operator);
    let field = |id, name| json!({"id": id, "name": name, "type": "text"});
    let kept = [field("f_title", "heading"), field("f_owner", "owner")];
    change(&space, "/api/collections/docs?allowDrop=true", json!({"fields": kept})).await;
    let fields = json!([kept[0], kept[1], field("f_pin", "pin")]);
    change(&space, "/api/collections/docs", json!({"fields": fields})).await;
    change(&space, &doc, json!({"heading": "two"})).await;
    let entries = json!([{"snapshot": {"heading": "two"}}, {"snapshot": {"heading": "one"}}]);
    space
        .run(history().expect(200).json(json!({"data": {"data": entries}})).lacks("pin-4711"))
        .await;

    change(&space, "/api/collections/docs", json!({"history_enabled": false})).await;
    change(&space, &doc, json!({"heading": "unlogged"})).await;
    space.run(history().expect(404)).await;
    change(&space, "/api/collections/docs", json!({"history_enabled": true})).await;
    space.run(history().expect(200).contains("two").lacks("unlogged")).await;

    space.run(delete("/api/collections/docs").by(&Who::Operator).expect(204)).await;
    let left = format!("SELECT id FROM postern.history WHERE space_id = '{}'", space.id);
    assert_eq!(space.select(&left).await, json!([]));
}

#[tokio::test]
async fn old_entries_expire_and_are_swept() {
    let gateway = Launch::with_database().await.start();
    let space = Space::on(&gateway).await;
    for (name, days) in [("brief", 7), ("lasting", 0)] {
        let more = json!({"history_enabled": true, "history_retention_days": days});
        define(&space, name, "", json!([]), more).await;
        change(&space, &add(&space, name, "a", json!({})).await, json!({})).await;
    }
    space.sql("UPDATE postern.history SET at = at - interval '8 days' WHERE op = 'create'").await;
    let total = |name, total| {
        let history = get(format!("/api/v1/{name}/{}/history", id("a")));
        history.expect(200).json(json!({"data": {"totalItems": total}}))
    };
    space.check([total("brief", 1), total("lasting", 2)]).await;

    let _node_that_sweeps_as_it_starts = gateway.sibling().start();
    eventually("the entry is deleted", async || {
        space.select("SELECT count(*) AS n FROM postern.history").await == json!([{"n": 3}])
    })
    .await;
}
