//! A write through any dialect runs the hooks, row by row in one transaction.

use reqwest::multipart::{Form, Part};
use serde_json::{Value, json};

use crate::harness::{Inbox, Request, Space, Who, delete, get, operators, patch, post};
use crate::hooks;

const HOOKS: &str = r#"
const log = (line) => $app.save(new Record($app.findCollectionByNameOrId("log"), { line }));
function guard(e) {
  if (e.record.get("title") === "bad") throw new ApiError(402, "Pay first");
  if (e.record.get("title") === "stuck") for (;;);
  if (e.record.get("title") === "tried") {
    try {
      $app.runInTransaction(() => { e.next(); throw new Error("Undone") });
    } catch {
      return e.json(409, { message: "Only a trial" });
    }
  }
  e.record.set("by", `${e.requestInfo().method} ${e.auth?.id}`);
  e.next();
}
onRecordCreateRequest(guard, "notes");
onRecordUpdateRequest(guard, "notes");
onRecordDeleteRequest((e) => {
  if (e.record.get("title") === "kept") throw new ApiError(402, "Pay first");
  e.next();
}, "notes");
onRecordCreate((e) => {
  e.next();
  if (e.record.get("title").startsWith("echo")) $app.save(new Record(e.record.collection(), { title: `${e.record.get("title")}o` }));
  if (e.record.get("title") === "regretted") throw new ApiError(402, "Pay first");
}, "notes");
onRecordAfterCreateSuccess((e) => log(`made ${e.record.get("title")} ${$app.isTransactional()}`), "notes");
onRecordAfterCreateError((e) => log(`lost ${e.record.get("title")}`), "notes");
"#;

const RECORDS: &str = "/api/collections/notes/records";

fn open(name: &str, fields: impl serde::Serialize) -> Value {
    json!({
        "name": name, "fields": fields,
        "listRule": "", "viewRule": "", "createRule": "", "updateRule": "", "deleteRule": "",
    })
}

fn text(name: &str) -> Value {
    json!({"name": name, "type": "text"})
}

async fn notes() -> Space {
    let space = Space::new().await;
    let mut notes = open(
        "notes",
        json!([text("title"), text("by"), {"name": "n", "type": "number", "max": 9}]),
    );
    notes["indexes"] = json!(["CREATE UNIQUE INDEX titles ON notes (title)"]);
    notes["history_enabled"] = true.into();
    space.collection(notes).await;
    space.collection(open("log", json!([text("line")]))).await;
    hooks::put(&space, &[("main.pb.js", HOOKS)]).await;
    space
}

fn rows(titles: &[&str]) -> Value {
    titles.iter().map(|title| json!({"title": title})).collect()
}

fn listed(collection: &str) -> Request {
    get(format!("/api/collections/{collection}/records?sort=@rowid")).by(&Who::Operator)
}

fn shown(request: Request) -> Request {
    request.header("prefer", "return=representation")
}

#[tokio::test]
async fn every_dialect_runs_the_hooks_of_a_create() {
    let (space, ann) = (notes().await, Who::user("ann"));
    let settings = json!({"batch": {"enabled": true, "maxRequests": 5, "timeout": 30}});
    let batch = |titles: [&str; 2]| {
        let requests =
            titles.map(|it| json!({"method": "POST", "url": RECORDS, "body": {"title": it}}));
        post("/api/batch").body(json!({"requests": requests}))
    };
    space
        .check([
            patch("/api/settings").body(settings).by(&Who::Operator).expect(200),
            post("/api/v1/notes")
                .body(json!({"title": "a"}))
                .by(&ann)
                .expect(201)
                .json(json!({"data": {"by": "POST ann", "created": "<any>"}})),
            post("/api/v1/notes")
                .body(json!({"title": "bad"}))
                .expect(402)
                .json(json!({"error": "Pay first."})),
            post("/api/v1/notes")
                .body(json!({"title": "large", "n": 10}))
                .expect(422)
                .contains("\"n\""),
            shown(post("/rest/v1/notes?select=title,by"))
                .body(rows(&["b", "c"]))
                .by(&ann)
                .expect(201)
                .column("by", ["POST ann"; 2]),
            post("/rest/v1/notes")
                .body(rows(&["d", "bad"]))
                .expect(402)
                .json(json!({"code": "P0001", "message": "Pay first."})),
            post("/rest/v1/notes").body(rows(&["a"])).expect(409).json(json!({"code": "23505"})),
            shown(post("/rest/v1/notes?select=nothing")).body(rows(&["unread"])).expect(400),
            post(operators("main/notes"))
                .body(rows(&["e", "f"]))
                .expect(201)
                .json(json!({"rows_affected": 2})),
            post(operators("main/notes")).body(rows(&["bad"])).expect(402).contains("Pay first"),
            batch(["g", "h"]).expect(200),
            batch(["i", "bad"]).expect(400).contains("Pay first"),
            post(RECORDS).body(json!({"title": "regretted"})).expect(402),
            listed("notes").expect(200).column("title", ["a", "b", "c", "e", "f", "g", "h"]),
            listed("log").expect(200).column(
                "line",
                [
                    "made a false",
                    "lost large",
                    "made b false",
                    "made c false",
                    "lost d",
                    "lost a",
                    "made e false",
                    "made f false",
                    "made g false",
                    "made h false",
                    "lost i",
                    "lost regretted",
                ],
            ),
            post(RECORDS)
                .body(json!({"title": "tried"}))
                .expect(409)
                .exactly(json!({"message": "Only a trial"})),
            post("/rest/v1/notes").body(rows(&["tried"])).expect(409).contains("Only a trial"),
            post(RECORDS).body(json!({"title": "echo"})).expect(500).contains("more than 16 deep"),
            post("/rest/v1/notes").body(rows(&["j", "stuck"])).expect(500),
            listed("notes").expect(200).count(7),
        ])
        .await;
}

#[tokio::test]
async fn filters_upserts_and_restores_run_the_hooks_of_each_row() {
    let (space, ann) = (notes().await, Who::user("ann"));
    let upsert = |resolution: &str, body: Value| {
        let prefer = format!("resolution={resolution}-duplicates,return=representation");
        post("/rest/v1/notes?on_conflict=title").header("prefer", prefer).body(body).by(&ann)
    };
    let bad = space.record("notes", json!({"title": "other"})).await;
    let id = bad["id"].as_str().unwrap();
    space.sql("UPDATE notes SET title = 'bad'").await;
    let restore = format!("/api/v1/notes/{id}/restore?at=9999999999");
    space
        .check([
            post("/rest/v1/notes").body(rows(&["a", "b", "kept"])).expect(201),
            shown(patch("/rest/v1/notes?title=in.(a,b)"))
                .body(json!({"n": 1}))
                .by(&ann)
                .expect(200)
                .column("by", ["PATCH ann"; 2]),
            patch("/rest/v1/notes?n=gte.0").body(json!({"n": 2})).expect(402),
            crate::harness::put(operators("main/notes?title=eq.kept&set=n.3"))
                .expect(200)
                .json(json!({"rows_affected": 1})),
            listed("notes").expect(200).column("n", [0, 1, 1, 3]),
            upsert("merge", json!([{"title": "a", "n": 4}, {"title": "c", "n": 5}]))
                .expect(201)
                .column("n", [4, 5]),
            upsert("merge", json!([{"title": "b", "n": 6}])).expect(200).column("by", ["POST ann"]),
            upsert("merge", json!([{"title": "d", "n": 7}, {"title": "bad", "n": 7}])).expect(402),
            upsert("ignore", json!([{"title": "a", "n": 8}, {"title": "e", "n": 8}]))
                .expect(201)
                .column("title", ["e"]),
            post("/rest/v1/notes?on_conflict=n")
                .header("prefer", "resolution=merge-duplicates")
                .body(rows(&["f"]))
                .expect(400),
            post(restore).by(&Who::Operator).expect(402),
            delete("/rest/v1/notes?n=gt.0").expect(402),
            shown(delete("/rest/v1/notes?n=gt.4")).expect(200).column("title", ["b", "c", "e"]),
            delete(operators("main/notes?title=eq.a"))
                .expect(200)
                .json(json!({"rows_affected": 1})),
            listed("notes").expect(200).column("title", ["bad", "kept"]),
        ])
        .await;
}

#[tokio::test]
async fn rules_come_before_hooks_and_races_are_still_decided() {
    let (space, ann) = (Space::new().await, Who::user("ann"));
    let role = json!({"name": "role", "type": "text", "writeRule": null});
    let mut tasks =
        open("tasks", json!([text("state"), role, {"name": "views", "type": "number"}]));
    tasks["createRule"] = json!("@request.auth.id != ''");
    tasks["updateRule"] = json!("state = 'open'");
    tasks["history_enabled"] = true.into();
    space.collection(tasks).await;
    let source = r#"
        const hook = (e) => {
          if (!e.auth) throw new ApiError(402, "The hook has run");
          e.record.set("role", "given");
          e.next();
        };
        onRecordCreateRequest(hook);
        onRecordUpdateRequest(hook);"#;
    hooks::put(&space, &[("main.pb.js", source)]).await;
    let create = |values| post("/api/collections/tasks/records").body(values);
    let made = create(json!({"state": "open"})).by(&ann).expect(200).json(json!({"role": "given"}));
    let id = space.run(made).await.string("/id");
    let change = |values| patch(format!("/api/collections/tasks/records/{id}")).body(values);
    let race = async |values: Value| {
        let writes = (0..8).map(|_| space.send(change(values.clone()).by(&ann)));
        futures_util::future::join_all(writes).await.iter().filter(|it| it.status == 200).count()
    };
    space
        .check([
            create(json!({})).expect(400),
            create(json!({"role": "admin"})).by(&ann).expect(403),
            change(json!({"role": "admin"})).by(&ann).expect(403),
            get(format!("/api/v1/tasks/{id}/history")).expect(200).contains("ann"),
        ])
        .await;
    assert_eq!(race(json!({"views+": 1})).await, 8);
    assert_eq!(race(json!({"state": "closed"})).await, 1);
    space
        .check([change(json!({})).expect(404), listed("tasks").expect(200).column("views", [8])])
        .await;
}

#[tokio::test]
async fn a_hook_that_tidies_a_password_does_not_waive_the_old_one() {
    let space = Space::new().await;
    space.collection(json!({"name": "members", "type": "auth", "updateRule": ""})).await;
    let (old, new) = ("the old password", "the new password ");
    let member = json!({"email": "ann@example.com", "password": old, "passwordConfirm": old});
    let member = space.record("members", member).await;
    let source = r#"onRecordUpdateRequest((e) => {
        e.record.setPassword(e.record.getString("password").trim());
        e.next();
    })"#;
    hooks::put(&space, &[("main.pb.js", source)]).await;
    let change = |old: &str| {
        patch(format!("/api/collections/members/records/{}", member["id"].as_str().unwrap()))
            .body(json!({"password": new, "passwordConfirm": new, "oldPassword": old}))
    };
    space.check([change("").expect(400).contains("oldPassword"), change(old).expect(200)]).await;
}

#[tokio::test]
async fn an_attached_table_has_hooks_too() {
    let table =
        "CREATE TABLE items (id serial PRIMARY KEY, name text NOT NULL, stock int DEFAULT 5)";
    let space = Space::attached("shop", table).await;
    space
        .rules(
            "items",
            json!({"listRule": "", "createRule": "", "updateRule": "", "deleteRule": ""}),
        )
        .await;
    let source = r#"
        onRecordValidate((e) => {
          if (e.record.getInt("stock") < 0) throw new BadRequestError("Sold out");
          e.next();
        }, "items");
        onRecordCreate((e) => {
          e.record.set("name", e.record.get("name").toUpperCase());
          e.next();
          if (!e.record.id) throw new Error("No id");
        }, "items");"#;
    hooks::put(&space, &[("main.pb.js", source)]).await;
    let sell = |count| patch("/api/collections/items/records/1").body(json!({"stock-": count}));
    space
        .check([
            shown(post("/rest/v1/items"))
                .body(json!({"name": "pen"}))
                .expect(201)
                .exactly(json!([{"id": 1, "name": "PEN", "stock": 5}])),
            sell(3).expect(200).json(json!({"stock": 2})),
            sell(3).expect(400).contains("Sold out"),
            patch("/rest/v1/items?id=eq.1")
                .body(json!({"stock": -1}))
                .expect(400)
                .contains("Sold out"),
            get("/rest/v1/items").expect(200).column("stock", [2]),
        ])
        .await;
}

#[tokio::test]
async fn files_pass_through_hooks() {
    let space = Space::new().await;
    space
        .collection(open(
            "docs",
            json!([text("note"), {"name": "files", "type": "file", "maxSelect": 5}]),
        ))
        .await;
    let source = r#"
        const hook = (e) => {
          e.record.set("note", e.record.getUnsavedFiles("files").map((it) => it.originalName).join());
          if (e.record.isNew()) e.record.set("files+", $filesystem.fileFromBytes("made", "made.txt"));
          e.next();
          if (e.record.getUnsavedFiles("files").length > 0) throw new Error("Not stored");
        };
        onRecordCreate(hook);
        onRecordUpdate(hook);"#;
    hooks::put(&space, &[("main.pb.js", source)]).await;
    let upload = |key: &'static str, name: &'static str| {
        Form::new().part(key, Part::text(name).file_name(name))
    };
    let create = post("/api/collections/docs/records").multipart(upload("files", "sent.txt"));
    let id = space.run(create.expect(200).json(json!({"note": "sent.txt"}))).await.string("/id");
    let add = patch(format!("/api/collections/docs/records/{id}"))
        .multipart(upload("files+", "more.txt"));
    let record = space.run(add.expect(200).json(json!({"note": "more.txt"}))).await;
    for (index, content) in ["sent.txt", "made", "more.txt"].into_iter().enumerate() {
        let name = record.string(&format!("/files/{index}"));
        assert_eq!(
            space.run(get(format!("/api/files/docs/{id}/{name}")).expect(200)).await.text(),
            content
        );
    }
}

#[tokio::test]
async fn a_cascade_runs_the_hooks_of_every_record_that_it_reaches() {
    let space = Space::new().await;
    let mut target = space.collection(open("teams", json!([]))).await;
    for name in ["boards", "cards"] {
        let parent = json!({"name": "parent", "type": "relation", "collectionId": target["id"], "cascadeDelete": true});
        target = space.collection(open(name, json!([text("title"), parent]))).await;
    }
    let team = space.record("teams", json!({})).await["id"].clone();
    let board = space.record("boards", json!({"parent": team})).await["id"].clone();
    for title in ["plain", "pinned"] {
        space.record("cards", json!({"title": title, "parent": board})).await;
    }
    let source = r#"onRecordDelete((e) => {
        if (e.record.get("title") === "pinned") throw new ApiError(409, "It is pinned");
        e.next();
    }, "cards")"#;
    hooks::put(&space, &[("main.pb.js", source)]).await;
    let remove = || delete(format!("/api/v1/teams/{}", team.as_str().unwrap()));
    space
        .check([
            remove().expect(409).contains("It is pinned"),
            listed("cards").expect(200).count(2),
            patch("/rest/v1/cards?title=eq.pinned").body(json!({"title": "loose"})).expect(204),
            remove().expect(200),
            listed("cards").expect(200).count(0),
        ])
        .await;
}

#[tokio::test]
async fn a_mail_belongs_to_its_transaction_and_is_checked() {
    let space = Space::new().await;
    let inbox = Inbox::of(&space).await;
    let source = r#"routerAdd("POST", "/mail", (e) => {
        const { undo, ...fields } = e.requestInfo().body;
        const attachments = { "a.txt": $filesystem.fileFromBytes("attached", "a.txt").reader.open() };
        try {
          $app.runInTransaction((tx) => {
            tx.newMailClient().send(new MailerMessage({ to: [{ address: "ann@example.com" }], html: "Hi", attachments, ...fields }));
            if (undo) throw new Error("Undone");
          });
        } catch (error) {
          throw new BadRequestError(error.message);
        }
    })"#;
    hooks::put(&space, &[("main.pb.js", source)]).await;
    let mail = |fields| post("/mail").body(fields);
    space
        .check([
            mail(json!({"subject": "undone", "undo": true})).expect(400),
            mail(json!({"to": []})).expect(400).contains("from 1 to 50 recipients"),
            mail(json!({"to": [{"address": "nobody"}]})).expect(400).contains("address"),
            mail(json!({"headers": {"Bcc": "bob@example.com"}}))
                .expect(400)
                .contains("cannot be set"),
            mail(json!({"subject": "one\r\nBcc: bob@example.com"})).expect(200),
        ])
        .await;
    let sent = inbox.next().await;
    assert_eq!((&*sent.to, &*sent.subject), ("ann@example.com", "one  Bcc: bob@example.com"));
    assert!(sent.headers["content-type"].starts_with("multipart/mixed"));
    assert_eq!(inbox.all().len(), 1);
}
