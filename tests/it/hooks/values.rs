//! A hook stores only what it has set and seen, and leaves every other value as it is.

use serde_json::{Value, json};

use crate::harness::{Request, Space, Who, get, patch, post};
use crate::hooks;

const RECORDS: &str = "/api/collections/accounts/records";
const MONEY: &str = "1.123456789012345678";
const LONG: &str = "12345678901234567891";

async fn accounts(source: &str) -> Space {
    let space = Space::new().await;
    let fields = json!([
        {"name": "note", "type": "text"},
        {"name": "balance", "type": "decimal", "scale": 18},
        {"name": "meta", "type": "json"},
    ]);
    let rules = json!({"listRule": "", "viewRule": "", "createRule": "", "updateRule": ""});
    space.collection(json!({"name": "accounts", "fields": fields})).await;
    space.rules("accounts", rules).await;
    let batch = patch("/api/settings").body(json!({"batch": {"enabled": true, "timeout": 60}}));
    space.run(batch.by(&Who::Operator).expect(200)).await;
    hooks::put(&space, &[("main.pb.js", source), ("limits.json", "\u{feff}{\"least\": 0}")]).await;
    space
}

fn create(note: &str) -> Request {
    let body = format!(r#"{{"note": "{note}", "balance": {MONEY}, "meta": {{"n": {LONG}}}}}"#);
    post(RECORDS).raw("application/json", body)
}

#[tokio::test]
async fn numbers_keep_their_digits_unless_a_hook_changes_them() {
    let source = r#"
        onRecordEnrich((e) => e.next());
        onRecordCreateRequest((e) => {
          if (e.record.get("note") === "early") $app.save(e.record);
          if (e.record.get("note") === "merged")
            e.record.set("meta", e.record.getString("meta").replace("{", '{"more":1,'));
          e.next();
        });
        routerAdd("POST", "/copy", (e) => {
          const copy = $app.findFirstRecordByData("accounts", "note", "early").clone();
          copy.markAsNew();
          copy.load({ id: "", note: "copy" });
          try {
            $app.runInTransaction(() => { $app.save(copy); throw new Error("Undone") });
          } catch {}
          $app.save(copy);
          e.json(200, copy);
        });"#;
    let space = accounts(source).await;
    let requests =
        [create("plain"), create("early"), create("merged"), post("/copy"), get(RECORDS)];
    space.check(requests.map(|it| it.expect(200).contains(MONEY).contains(LONG))).await;
    let stored = "SELECT count(*), balance::text, meta ->> 'n' AS n FROM accounts GROUP BY 2, 3";
    assert_eq!(space.select(stored).await, json!([{"count": 4, "balance": MONEY, "n": LONG}]));
}

#[tokio::test]
async fn saving_a_record_again_writes_only_what_was_set_since() {
    let source = r#"onRecordAfterCreateSuccess((e) => {
        e.record.set("note", "seen");
        $app.save(e.record);
    })"#;
    let (space, id) = (accounts(source).await, "a23456789012345");
    let requests = json!([
        {"method": "POST", "url": RECORDS, "body": {"id": id, "meta": 1}},
        {"method": "PATCH", "url": format!("{RECORDS}/{id}"), "body": {"meta": 2}},
    ]);
    space.run(post("/api/batch").body(json!({"requests": requests})).expect(200)).await;
    let stored = space.select("SELECT note, meta FROM accounts").await;
    assert_eq!(stored, json!([{"note": "seen", "meta": 2}]));
}

#[tokio::test]
async fn racing_modifiers_store_only_what_a_hook_has_seen() {
    let source = r#"onRecordUpdateRequest((e) => {
        if (e.record.getFloat("balance") < require("./limits.json").least) throw new ForbiddenError();
        e.response.header().set("X-Checked", "yes");
        sleep(10);
        e.next();
    })"#;
    let space = accounts(source).await;
    let id = space.record("accounts", json!({"balance": 20})).await["id"].take();
    let path = format!("{RECORDS}/{}", id.as_str().unwrap());
    let writes = (0..8).map(|_| space.send(patch(&path).body(json!({"balance-": 10}))));
    let replies = futures_util::future::join_all(writes).await;
    let made = replies.iter().filter(|it| it.status == 200);
    assert_eq!(made.map(|it| it.header("x-checked")).collect::<Vec<_>>(), [Some("yes"); 2]);
    assert_eq!(space.select("SELECT balance::int FROM accounts").await, json!([{"balance": 0}]));
}

#[tokio::test]
async fn a_refusal_counts_from_an_async_handler_and_from_a_helper() {
    let source = r#"
        onRecordCreateRequest(async (e) => {
          if ((await e.record.get("note")) === "bad") throw new ApiError(402, "Pay first");
          e.next();
        });
        function regret(event) {
          event.next();
          $app.findRecordById("accounts", event.record.id);
          throw new ApiError(409, "Too late");
        }
        onRecordCreate((e) => {
          if (e.record.get("note") === "regretted") return regret(e);
          e.next();
        });"#;
    let space = accounts(source).await;
    let cases = [("bad", 402), ("regretted", 409), ("good", 200)];
    space.check(cases.map(|(note, status)| create(note).expect(status))).await;
    space.run(get(RECORDS).expect(200).column("note", ["good"])).await;
}

#[tokio::test]
async fn what_cannot_be_done_row_by_row_is_refused() {
    let space = accounts("onRecordCreate((e) => e.next()); onRecordUpdate((e) => e.next())").await;
    let rows = |ids: [&str; 2]| Value::from_iter(ids.map(|id| json!({"id": id.repeat(15)})));
    let upsert = |ids| {
        post("/rest/v1/accounts").header("prefer", "resolution=merge-duplicates").body(rows(ids))
    };
    let update = |query| {
        let request = patch(format!("/rest/v1/accounts?{query}")).body(json!({"note": "new"}));
        request.header("prefer", "return=representation")
    };
    space
        .check([
            upsert(["a", "a"]).expect(400).contains("twice"),
            upsert(["a", "b"]).expect(201),
            update("id=neq.x&order=id.desc").expect(400).contains("cannot order"),
            update("id=neq.x&select=balance.sum()").expect(400).contains("cannot order"),
            update("id=like.a*&order=id.desc").expect(200).count(1),
            get(RECORDS).query("sort", "id").expect(200).column("note", ["new", ""]),
        ])
        .await;
}
