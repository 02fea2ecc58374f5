//! `/api/logs`: what a space's log keeps, and who reads it.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::harness::{
    Launch, Request, Space, Who, assert_subset, eventually, get, operators, post,
};
use crate::hooks;
use crate::settings::change;

/// Leaves out the warnings about requests that were merely slow.
fn logs(filter: &str) -> Request {
    let filter = [filter, "(level != 4 || data.type != 'request' || data.url = '/api/v1/notes')"]
        .join(" && ");
    get("/api/logs").by(&Who::Operator).query("filter", filter.trim_start_matches(" && "))
}

/// Waits until `count` entries match, and returns them.
pub async fn entries(space: &Space, filter: &str, count: usize) -> Vec<Value> {
    let mut items = Vec::new();
    eventually(&format!("{count} entries match {filter}"), async || {
        let page = space.run(logs(filter).expect(200)).await.json();
        items.clone_from(page["items"].as_array().unwrap());
        items.len() >= count
    })
    .await;
    assert_eq!(items.len(), count, "{items:?}");
    items
}

#[tokio::test]
async fn failures_of_every_dialect_are_kept_with_their_cause_and_no_secret() {
    let (space, other) = (Space::new().await, Space::new().await);
    space.collection(json!({"name": "notes", "listRule": ""})).await;
    let ann = Who::user("ann");
    let paths = ["/api/collections/notes/records", "/api/v1/notes", "/rest/v1/notes"];
    space.run(get(paths[0]).expect(200)).await;
    for path in paths.map(str::to_owned).into_iter().chain([operators("main/notes")]) {
        let write = post(path).by(&ann).body(json!({"id": "not-for-logs"}));
        space.run(write.header("x-request-id", "the-id").expect(403)).await;
    }
    other.run(get("/api/v1/missing?token=not-for-logs").expect(404)).await;

    let kept = entries(&space, "", 4).await;
    for entry in &kept {
        let data = json!({
            "type": "request", "requestId": "the-id", "method": "POST", "status": 403,
            "auth": "user", "authId": "ann", "userIP": "127.0.0.1",
        });
        assert_subset(entry, &json!({"level": 8, "data": data}));
        assert!(entry["data"]["error"].as_str().unwrap().contains("superuser"), "{entry}");
    }
    let foreign = entries(&other, "", 1).await;
    assert!(!json!([kept, foreign]).to_string().contains("not-for-logs"));

    let (first, hour) = (&kept[0], &kept[0]["created"].as_str().unwrap()[..13]);
    let one = |id: &Value| get(format!("/api/logs/{}", id.as_str().unwrap())).by(&Who::Operator);
    let stats = get("/api/logs/stats")
        .by(&Who::Operator)
        .query("filter", "data.url ~ 'records' && level = 8");
    space
        .check([
            logs("data.url = '/api/v1/notes'")
                .expect(200)
                .column("message", ["POST /api/v1/notes"]),
            logs("")
                .query("sort", "-@rowid")
                .expect(200)
                .ids(kept.iter().rev().map(|it| it["id"].clone())),
            one(&first["id"]).expect(200).exactly(first.clone()),
            stats.expect(200).exactly(json!([{"date": format!("{hour}:00:00.000Z"), "total": 1}])),
            logs("nothing = 1").expect(400),
            get("/api/logs").expect(401),
            get("/api/logs/stats").by(&ann).expect(403),
        ])
        .await;
    other.run(logs("data.method = 'POST'").expect(200).count(0)).await;
}

#[tokio::test]
async fn the_settings_say_what_is_kept() {
    let space = Space::new().await;
    space.collection(json!({"name": "notes", "listRule": ""})).await;
    let keep_all = json!({"logs": {"minLevel": 0, "logIP": false, "logAuthId": false}});
    space.run(change(keep_all).expect(200)).await;
    // The later ones come from the response cache.
    for _ in 0..5 {
        space.run(get("/api/v1/notes").by(&Who::user("ann")).expect(200)).await;
    }
    for entry in entries(&space, "data.url = '/api/v1/notes'", 5).await {
        assert_subset(&entry, &json!({"data": {"status": 200, "auth": "user"}}));
        assert!(entry["data"].get("userIP").or(entry["data"].get("authId")).is_none(), "{entry}");
    }
    space
        .check([
            change(json!({"logs": {"maxDays": -1}})).expect(400).contains("maxDays"),
            change(json!({"logs": {"maxDays": 0}})).expect(200),
            logs("").expect(200).count(0),
        ])
        .await;
}

#[tokio::test]
async fn any_text_is_kept_as_it_was_printed_and_data_that_is_too_long_is_left_out() {
    const TEXT: &str = "a\tb\\n\r\n\\.\n\"ü\" \\N";
    let space = Space::new().await;
    let route = r#"routerAdd("POST", "/say", (e) => {
        const {text} = e.requestInfo().body;
        $app.logger().warn(text, text, text, "nul", "\0", "long", "x".repeat(20000), "last", 1);
        e.noContent(204);
    })"#;
    hooks::put(&space, &[("main.pb.js", route)]).await;
    let say = post("/say").header("x-request-id", "said").body(json!({"text": TEXT}));
    space.run(say.expect(204)).await;
    let entry = entries(&space, "data.type = 'hook'", 1).await.remove(0);
    assert_eq!(entry["message"], TEXT);
    let data = json!({"type": "hook", "requestId": "said", TEXT: TEXT, "nul": "\u{fffd}", "last": 1, "truncated": true, "file": "main.pb.js", "line": 3});
    assert_eq!(entry["data"], data);
}

#[tokio::test]
async fn a_value_that_json_cannot_carry_is_logged_as_text() {
    let space = Space::new().await;
    let route = r#"routerAdd("POST", "/say", (e) => {
        const cycle = {};
        cycle.self = cycle;
        for (const value of ["😀".slice(0, 1), 12n, cycle]) $app.logger().warn("odd", "value", value);
        e.noContent(204);
    })"#;
    hooks::put(&space, &[("main.pb.js", route)]).await;
    space.run(post("/say").expect(204)).await;
    let mut found = entries(&space, "message = 'odd'", 3).await;
    found.sort_by_key(|entry| entry["id"].to_string());
    let values: Value = found.iter().map(|entry| entry["data"]["value"].clone()).collect();
    assert_eq!(values, json!(["\u{fffd}", "12", "[object Object]"]));
}

#[tokio::test]
async fn old_entries_are_hidden_and_the_oldest_make_room() {
    let space = Space::new().await;
    space.run(get("/api/v1/first").expect(404)).await;
    entries(&space, "", 1).await;
    let own = format!("space_id = '{}'", space.id);
    space
        .sql(&format!("UPDATE postern.logs SET created = created - interval '6 days' WHERE {own}"))
        .await;
    space.run(logs("").expect(200).count(0)).await;
    space.run(change(json!({"logs": {"maxDays": 7}})).expect(200)).await;
    space.run(logs("").expect(200).count(1)).await;

    space.sql(&format!("UPDATE postern.log_counters SET written = 100000 WHERE {own}")).await;
    join_all((0..3).map(|_| space.run(get("/api/v1/later").expect(404)))).await;
    entries(&space, "message ~ 'later'", 3).await;
    space.run(logs("message ~ 'first'").expect(200).count(0)).await;
}

#[tokio::test]
async fn a_requests_id_finds_what_its_hook_threw() {
    let space = Space::new().await;
    space.collection(json!({"name": "notes", "createRule": ""})).await;
    hooks::put(&space, &[("main.pb.js", "onRecordCreateRequest((e) => null.x, 'notes')")]).await;
    let paths = ["/api/collections/notes/records", "/rest/v1/notes", "/api/v1/notes"];
    for (id, path) in ["one", "two", "three"].into_iter().zip(paths) {
        space.run(post(path).body(json!({})).header("x-request-id", id).expect(400)).await;
        let found = entries(&space, &format!("data.requestId = '{id}'"), 2).await;
        let thrown = found.iter().find(|entry| entry["data"]["type"] == "hook").unwrap();
        assert!(thrown["message"].as_str().unwrap().contains("TypeError"), "{thrown}");
    }
}

#[tokio::test]
async fn a_request_to_an_unknown_route_is_kept() {
    let space = Space::new().await;
    let paths = ["/api/collection/notes/records", "/rest/v1/a/b/c", "/nothing"];
    space.check(paths.map(|path| get(path).expect(404))).await;
    for (entry, path) in entries(&space, "", paths.len()).await.iter().zip(paths) {
        let data = json!({"url": path, "status": 404, "userIP": "127.0.0.1", "error": "<any>"});
        assert_subset(&entry["data"], &data);
    }
}

#[tokio::test]
async fn an_entry_names_the_rule_that_refused() {
    let space = Space::new().await;
    let (rule, fields) = ("owner = 'ann'", json!([{"name": "owner", "type": "text"}]));
    space
        .collection(
            json!({"name": "notes", "createRule": rule, "viewRule": rule, "fields": fields}),
        )
        .await;
    let hidden = space.record("notes", json!({"owner": "bob"})).await;
    let hidden = format!("/api/collections/notes/records/{}", hidden["id"].as_str().unwrap());
    let create = |path: &str| post(path).body(json!({"owner": "bob"}));
    space
        .check([
            create("/api/collections/notes/records").expect(400),
            create("/api/v1/notes").expect(401),
            create("/rest/v1/notes").expect(401),
            create(&operators("main/notes")).expect(401),
            get(hidden).expect(404).lacks("viewRule"),
        ])
        .await;
    entries(&space, r#"data.error ~ 'the createRule of "notes"'"#, 4).await;
    entries(&space, r#"data.error ~ 'the viewRule of "notes"'"#, 1).await;
}

#[tokio::test]
async fn an_entry_names_the_fields_and_codes_of_faults_and_no_value() {
    const FAULTS: &str = "(age: validation_min_number_constraint, kind: validation_invalid_value, \
        title: validation_required)";
    const NOTES: &str = "/api/collections/notes/records";
    let space = Space::new().await;
    let fields = json!([
        {"name": "title", "type": "text", "required": true},
        {"name": "age", "type": "number", "min": 18},
        {"name": "kind", "type": "select", "values": ["memo"]},
    ]);
    space.collection(json!({"name": "notes", "createRule": "", "fields": fields})).await;
    space.run(change(json!({"batch": {"enabled": true}})).expect(200)).await;
    let body = json!({"age": -7, "kind": "not-for-logs"});
    let batch = json!({"requests": [{"method": "POST", "url": NOTES, "body": body}]});

    let pocketbase = space.run(post(NOTES).body(&body).expect(400)).await.string("/message");
    let records = space.run(post("/api/v1/notes").body(&body).expect(422)).await.string("/error");
    let batch = space.run(post("/api/batch").body(batch).expect(400)).await.string("/message");
    for (url, cause) in [
        (NOTES, format!("{pocketbase} {FAULTS}")),
        ("/api/v1/notes", format!("{records} {FAULTS}")),
        ("/api/batch", format!("{batch} {pocketbase} {FAULTS}")),
    ] {
        let entry = entries(&space, &format!("data.url = '{url}'"), 1).await.remove(0);
        assert_eq!(entry["data"]["error"], cause);
        assert!(!entry.to_string().contains("not-for-logs"), "{entry}");
    }
}

#[tokio::test]
async fn expired_entries_are_deleted_whatever_the_settings_of_another_space_hold() {
    // On the shared gateway, this would delete the entries that other tests have aged.
    let gateway = Launch::with_database().await.start();
    let (space, other) = (Space::on(&gateway).await, Space::on(&gateway).await);
    let settings = json!({"logs": {"maxDays": 7}, "rateLimits": {"excludedIPs": ["\0"]}});
    other.run(change(settings).expect(200)).await;
    space.run(get("/api/v1/expired").expect(404)).await;
    other.run(get("/api/v1/kept_longer").expect(404)).await;
    entries(&space, "", 1).await;
    entries(&other, "", 1).await;
    space.sql("UPDATE postern.logs SET created = created - interval '6 days'").await;
    space.run(get("/api/v1/recent").expect(404)).await;
    entries(&space, "message ~ 'recent'", 1).await;

    space.sql("UPDATE postern.schedules SET due = now() WHERE name = 'prune_logs'").await;
    let stored = "SELECT data ->> 'url' AS url FROM postern.logs WHERE level = 8 ORDER BY 1";
    let is_pruned = async || !space.select(stored).await.to_string().contains("expired");
    eventually("the expired entry is deleted", is_pruned).await;
    let kept = json!([{"url": "/api/v1/kept_longer"}, {"url": "/api/v1/recent"}]);
    assert_eq!(space.select(stored).await, kept);
}

#[tokio::test]
async fn every_entry_of_a_flood_is_kept_or_counted() {
    const BURST: u64 = 300;
    let space = Space::new().await;
    let route = format!(
        r#"routerAdd("POST", "/flood", (e) => {{
            const text = "x".repeat(8000), more = "y".repeat(14000);
            for (let i = 0; i < {BURST}; i++) $app.logger().error(text, "more", more);
            return e.noContent(204);
        }})"#
    );
    hooks::put(&space, &[("main.pb.js", &route)]).await;
    let sql = format!(
        "SELECT count(*) FILTER (WHERE data ->> 'type' = 'hook') AS kept,
                coalesce(sum((data ->> 'dropped')::int), 0) AS dropped
         FROM postern.logs WHERE space_id = '{}'",
        space.id
    );
    let tally = async || {
        let rows = space.select(&sql).await;
        ["kept", "dropped"].map(|name| rows[0][name].as_u64().unwrap())
    };
    // A burst is three times what the buffer takes. One that the node's writes cut up is sent again.
    let mut printed = 0;
    eventually("some entries are dropped", async || {
        space.run(post("/flood").expect(204)).await;
        printed += BURST;
        let adds_up = async || tally().await.iter().sum::<u64>() == printed;
        eventually("each entry is kept or counted", adds_up).await;
        tally().await[1] > 0
    })
    .await;
}
