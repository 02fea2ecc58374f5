//! A write that has hooks does what it would do without them, under the same grants and policies.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{App, rest};
use crate::harness::{Request, Who, delete, patch, post};
use crate::hooks;

const PASSING: &str = "onRecordCreateRequest((e) => e.next());
    onRecordUpdateRequest((e) => e.next());
    onRecordDeleteRequest((e) => e.next());";

/// The app with more tables, in whose SQL `$user` and `$guest` stand for its roles.
async fn app_with(sql: &str, script: &str) -> App {
    let app = App::new().await;
    let sql = sql.replace("$user", &app.user).replace("$guest", &app.guest);
    let service = &app.service;
    let schema = &app.space.schema;
    app.space.sql(&format!("{sql}; GRANT ALL ON ALL TABLES IN SCHEMA {schema} TO {service}")).await;
    app.attach(json!({"admin": service})).await;
    hooks::put(&app.space, &[("main.pb.js", script)]).await;
    app
}

fn upsert(table: &str, resolution: &str, rows: Value) -> Request {
    post(format!("/rest/v1/{table}"))
        .header("prefer", format!("resolution={resolution}-duplicates"))
        .body(rows)
        .by(&Who::user("ann"))
}

#[tokio::test]
async fn a_guard_sees_the_columns_that_the_caller_may_not_select_or_else_fails() {
    let sql = "CREATE TABLE docs (id int PRIMARY KEY, title text, locked bool);
        INSERT INTO docs VALUES (1, 'a', true), (2, 'b', false), (3, 'c', false);
        GRANT SELECT (id, title), UPDATE (title), DELETE ON docs TO $user";
    let script = r#"const guard = (e) => {
          if (e.record.original().getBool("locked")) throw new BadRequestError("locked");
          e.next();
          e.record.hide("title");
        };
        onRecordUpdateRequest(guard, "docs");
        onRecordDeleteRequest(guard, "docs");"#;
    let (app, ann) = (app_with(sql, script).await, Who::user("ann"));
    let remove = |id| delete(format!("/rest/v1/docs?id=eq.{id}")).by(&ann);
    let rename = |id| {
        patch(format!("/api/collections/docs/records/{id}")).body(json!({"title": "x"})).by(&ann)
    };
    app.space
        .check([
            remove(1).expect(400).contains("Locked"),
            rename(1).expect(400).contains("Locked"),
            rename(2).expect(200).lacks("locked"),
            remove(2).expect(204),
        ])
        .await;

    // Scripts now have the caller's role too, so nothing can tell them the value.
    app.attach(json!({})).await;
    let left = rest("docs?order=id").by(&Who::Operator).expect(200).ids([1, 3]);
    app.space.check([remove(1).expect(400), remove(3).expect(400), left]).await;
}

#[tokio::test]
async fn a_hook_after_an_insert_needs_no_right_to_read_the_row() {
    let sql = "CREATE TABLE feedback (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, title text);
        ALTER TABLE feedback ENABLE ROW LEVEL SECURITY;
        CREATE POLICY anyone ON feedback FOR INSERT WITH CHECK (true);
        GRANT SELECT, INSERT ON feedback TO $guest;
        GRANT INSERT ON feedback TO $user";
    let script = r#"onRecordAfterCreateSuccess((e) => {
          const ledger = $app.findCollectionByNameOrId("ledger");
          $app.save(new Record(ledger, { id: 1 + $app.countRecords(ledger), title: e.record.get("title") }));
          e.next();
        }, "feedback");"#;
    let app = app_with(sql, script).await;
    let send = |title| post("/rest/v1/feedback").body(json!({"title": title}));
    app.space
        .check([
            send("first").expect(201),
            send("second").by(&Who::user("ann")).expect(201),
            send("shown").header("prefer", "return=representation").expect(401),
            rest("feedback?order=id")
                .by(&Who::Operator)
                .expect(200)
                .column("title", ["first", "second"]),
            rest("ledger?order=id")
                .by(&Who::Operator)
                .expect(200)
                .column("title", ["paid", "first", "second"]),
        ])
        .await;
}

#[tokio::test]
async fn an_upsert_finds_the_record_whose_key_a_default_or_a_trigger_gives() {
    let sql = "CREATE TABLE likes (owner text DEFAULT uid(), post int, title text, PRIMARY KEY (owner, post));
        CREATE TABLE tags (name text PRIMARY KEY, title text);
        CREATE FUNCTION fold() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN NEW.name := lower(NEW.name); RETURN NEW; END';
        CREATE TRIGGER fold BEFORE INSERT ON tags FOR EACH ROW EXECUTE FUNCTION fold();
        GRANT ALL ON likes, tags TO $user";
    let script = r#"onRecordUpdateRequest((e) => {
          e.record.set("title", `${e.record.original().get("title")}, ${e.record.get("title")}`);
          e.next();
        });
        onRecordCreateRequest((e) => e.next());"#;
    let app = app_with(sql, script).await;
    let all = |table| rest(table).by(&Who::Operator).expect(200);
    app.space
        .check([
            upsert("likes", "merge", json!({"post": 1, "title": "one"})).expect(201),
            upsert("likes", "merge", json!({"post": 1, "title": "two"})).expect(200),
            upsert("likes", "ignore", json!({"post": 1, "title": "three"})).expect(201),
            all("likes").column("title", ["one, two"]),
            upsert("tags", "merge", json!({"name": "Red", "title": "one"})).expect(201),
            upsert("tags", "merge", json!({"name": "RED", "title": "two"})).expect(200),
            all("tags").exactly(json!([{"name": "red", "title": "one, two"}])),
            // Note 4 is Bob's, which a policy hides.
            upsert("notes", "ignore", json!([{"id": 4, "title": "x"}, {"id": 6, "title": "y"}]))
                .expect(201),
            all("notes?id=in.(4,6)&order=id").column("title", ["bobs", "y"]),
        ])
        .await;
}

#[tokio::test]
async fn racing_upserts_of_a_new_key_all_succeed() {
    let app = app_with("SELECT", PASSING).await;
    for id in 10..15 {
        let row = json!({"id": id, "title": "x"});
        let bodies = [row.clone(), row.clone(), json!([row, {"id": id + 10, "title": "x"}])];
        let sends = bodies.map(|body| app.space.send(upsert("notes", "merge", body)));
        for reply in join_all(sends).await {
            assert!([200, 201].contains(&reply.status), "{reply}");
        }
    }
    app.space.run(rest("notes?id=gte.10").by(&Who::Operator).expect(200).count(10)).await;
}

#[tokio::test]
async fn a_write_needs_only_the_grants_that_it_would_without_hooks() {
    let sql = "CREATE TABLE stamps (id int PRIMARY KEY, title text);
        INSERT INTO stamps VALUES (1, 'a'), (2, 'b');
        GRANT SELECT, INSERT, DELETE ON stamps TO $user";
    let (app, ann) = (app_with(sql, PASSING).await, Who::user("ann"));
    app.space
        .check([
            delete("/rest/v1/stamps?id=eq.1").by(&ann).expect(204),
            upsert("stamps", "ignore", json!({"id": 2, "title": "x"})).expect(201),
            rest("stamps").by(&ann).expect(200).exactly(json!([{"id": 2, "title": "b"}])),
        ])
        .await;
}

#[tokio::test]
async fn a_computed_field_can_choose_the_rows_and_a_hook_can_set_null() {
    let sql =
        "CREATE FUNCTION label(notes) RETURNS text LANGUAGE sql STABLE RETURN upper($1.title)";
    let script = r#"onRecordUpdateRequest((e) => {
          e.record.set("team_id", null);
          e.record.set("votes", null);
          e.next();
        }, "notes");"#;
    let (app, ann) = (app_with(sql, script).await, Who::user("ann"));
    let stored = json!([{"title": "new", "team_id": null, "votes": 0}]);
    app.space
        .check([
            patch("/rest/v1/notes?label=eq.REDS")
                .body(json!({"title": "new"}))
                .by(&ann)
                .expect(204),
            rest("notes?id=eq.3&select=title,team_id,votes").by(&ann).expect(200).exactly(stored),
        ])
        .await;
}

#[tokio::test]
async fn a_merge_keeps_the_primary_key_and_needs_the_right_to_insert() {
    let sql = "CREATE TABLE codes (id int GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY, code text UNIQUE, title text);
        INSERT INTO codes VALUES (100, 'b', 'old');
        GRANT ALL ON codes TO $user;
        GRANT SELECT, UPDATE ON codes TO $guest";
    let app = app_with(sql, PASSING).await;
    let merge = |title| {
        post("/rest/v1/codes?on_conflict=code&columns=id,code,title")
            .header("prefer", "resolution=merge-duplicates,missing=default")
            .body(json!([{"code": "b", "title": title}]))
    };
    app.space
        .check([
            merge("anns").by(&Who::user("ann")).expect(200),
            merge("a guest's").expect(401),
            rest("codes").expect(200).exactly(json!([{"id": 100, "code": "b", "title": "anns"}])),
        ])
        .await;

    let keyless = (0..4).map(|_| app.space.send(upsert("codes", "merge", json!({"title": "new"}))));
    for reply in join_all(keyless).await {
        reply.expect(201);
    }
}

#[tokio::test]
async fn a_row_whose_key_is_unknown_is_returned_but_not_saved_again() {
    let sql =
        "CREATE TABLE inbox (id int GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY, title text);
        CREATE TABLE visits (title text, hits int DEFAULT 1);
        INSERT INTO inbox VALUES (0, 'other');
        GRANT INSERT ON inbox TO $guest;
        GRANT ALL ON visits TO $guest";
    let script = r#"onRecordCreate((e) => {
          e.next();
          e.record.set("title", "changed");
          $app.save(e.record);
        }, "inbox");
        onRecordAfterCreateSuccess((e) => e.next(), "visits");"#;
    let app = app_with(sql, script).await;
    let send = |table| post(format!("/rest/v1/{table}")).body(json!({"title": "x"}));
    let visit = json!([{"title": "x", "hits": 1}]);
    app.space
        .check([
            send("inbox").expect(400),
            rest("inbox").by(&Who::Operator).expect(200).column("title", ["other"]),
            send("visits").header("prefer", "return=representation").expect(201).exactly(visit),
        ])
        .await;
}

#[tokio::test]
async fn a_merge_stores_the_key_as_the_table_would_and_is_judged_on_what_was_sent() {
    let sql = "CREATE TABLE sizes (id int PRIMARY KEY, size numeric UNIQUE, title text);
        CREATE TABLE shapes (id int PRIMARY KEY, shape jsonb UNIQUE);
        INSERT INTO sizes VALUES (1, 1.5, 'old');
        INSERT INTO shapes VALUES (1, '[1]');
        GRANT ALL ON sizes, shapes TO $user";
    let app = app_with(sql, PASSING).await;
    app.space.rules("sizes", json!({"updateRule": "@request.body.size:isset = true"})).await;
    let all = |path| rest(path).by(&Who::Operator).expect(200);
    app.space
        .check([
            upsert("sizes?on_conflict=size", "merge", json!({"id": 1, "size": "1.50"})).expect(200),
            all("sizes?select=size::text").exactly(json!([{"size": "1.50"}])),
            upsert("shapes?on_conflict=shape", "merge", json!({"id": 2, "shape": "[1]"}))
                .expect(201),
            all("shapes?order=id").column("shape", [json!([1]), json!("[1]")]),
        ])
        .await;
}
