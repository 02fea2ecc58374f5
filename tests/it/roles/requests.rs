//! Which role a request gets, and what that role may then read and write.

use serde_json::json;

use super::{App, denied, rest, rpc};
use crate::harness::{Who, delete, get, operators, patch, post};

#[tokio::test]
async fn policies_and_grants_decide_in_every_dialect() {
    let app = App::new().await;
    let (ann, cat) = (Who::user("ann"), Who::headers("cat", "staff"));
    let lists = [
        "/rest/v1/notes".to_owned(),
        "/api/collections/notes/records".to_owned(),
        "/api/v1/notes?sort=id".to_owned(),
        operators("app/notes?pg=0&ps=10"),
    ];
    let callers: [(&Who, &[i32]); 5] = [
        (&Who::Guest, &[1]),
        (&ann, &[1, 2, 3]),
        (&cat, &[1, 3]),
        (&app.by_service(), &[1, 2, 3, 4, 5]),
        (&Who::Operator, &[1, 2, 3, 4, 5]),
    ];
    for (who, ids) in callers {
        let list = |path| get(path).by(who).expect(200).count(ids.len());
        app.space.check(lists.iter().map(list)).await;
        app.space.run(rest("visible_notes").by(who).expect(200).ids(ids.to_vec())).await;
    }
    let record = |id| format!("/api/collections/notes/records/{id}");
    app.space
        .check([
            rest("ledger").expect(401).json(denied()),
            rest("ledger")
                .by(&ann)
                .expect(403)
                .json(denied())
                .contains("permission denied for table"),
            get("/api/v1/ledger").expect(401),
            get(operators("app/ledger?pg=0&ps=1")).by(&ann).expect(403),
            get(record(4)).by(&ann).expect(404),
            // A row that a policy hides is answered as one that does not exist.
            get("/api/v1/notes/4").by(&ann).expect(404),
            delete("/api/v1/notes/4").by(&ann).expect(404),
            patch(record(4)).body(json!({"votes+": 1})).by(&ann).expect(404),
            patch(record(3)).body(json!({"title": "mine"})).by(&cat).expect(404),
            patch(record(3))
                .body(json!({"votes+": 2}))
                .by(&ann)
                .expect(200)
                .json(json!({"votes": 2})),
            get(record(3)).query("expand", "team_id").by(&cat).expect(200).contains("\"red\""),
            rest("teams?select=id,notes(id)")
                .by(&cat)
                .expect(200)
                .exactly(json!([{"id": 1, "notes": [{"id": 3}]}])),
            rest("notes")
                .header("prefer", "count=planned")
                .expect(200)
                .header("content-range", "0-0/1"),
            rest("notes").header("cache-control", "no-cache").by(&ann).expect(200).ids([1, 2, 3]),
            post("/api/v1/notes")
                .body(json!({"id": 6, "title": "x", "owner": "bob"}))
                .by(&ann)
                .expect(403),
            post("/api/v1/notes")
                .body(json!({"id": 6, "title": "x"}))
                .by(&ann)
                .expect(201)
                .contains("\"ann\""),
            rpc("my_notes", json!({})).by(&cat).expect(200).ids([1, 3]),
        ])
        .await;
}

#[tokio::test]
async fn each_kind_of_caller_gets_its_role() {
    let app = App::new().await;
    let (App { space, guest, user, service }, own) = (&app, app.own_role().await);
    let fields = json!([{"name": "role", "type": "text"}]);
    space.collection(json!({"name": "people", "type": "auth", "fields": fields})).await;
    let password = "correct-horse-battery";
    let account = json!({"email": "a@example.com", "password": password, "passwordConfirm": password, "role": service});
    let (account, superuser) = (app.impersonate("people", account).await, app.superuser().await);
    let role = |who: &Who, role: &str| {
        rest("rpc/settings").by(who).expect(200).json(json!({"role": role}))
    };
    let refused = |claims| rest("prices").by(&Who::Claims(claims)).expect(403).json(denied());
    space
        .check([
            role(&Who::Guest, guest),
            role(&Who::Claims(json!({})), guest),
            role(&Who::Claims(json!({"role": guest})), guest),
            role(&Who::user("ann"), user),
            role(&Who::Claims(json!({"role": user})), user),
            role(&app.by_service(), service),
            role(&Who::headers("ann", service), user),
            // A field of an account names no role, since its user may be able to write it.
            role(&account, user),
            role(&superuser, user),
            role(&Who::Operator, &own),
            rest("rpc/settings").by(&account).header("cache-control", "no-cache").expect(200),
            rest("ledger").by(&superuser).expect(403),
            rest("ledger").by(&Who::Claims(json!({"role": user}))).expect(403),
            refused(json!({"role": own})),
            refused(json!({"role": "none", "sub": "ann"})),
            refused(json!({"role": [service]})),
            get("/api/v1/prices").by(&Who::Claims(json!({"role": own}))).expect(403),
        ])
        .await;

    app.attach(json!({"guest": null, "admin": service, "claim": "app.roles.0"})).await;
    space
        .check([
            rest("prices").expect(401),
            rest("rpc/settings").expect(401),
            get("/api/collections/prices/records").expect(401),
            role(&superuser, service),
            role(&Who::Claims(json!({"app": {"roles": [service]}})), service),
            role(&Who::Claims(json!({"sub": "ann", "role": service})), user),
        ])
        .await;

    app.attach(json!({"user": null})).await;
    space.run(role(&Who::user("ann"), guest)).await;
}

#[tokio::test]
async fn a_role_needs_only_the_columns_that_it_uses() {
    let (App { space, .. }, ann) = (App::new().await, Who::user("ann"));
    let returning = |request: crate::harness::Request| {
        request.header("prefer", "return=representation").by(&ann)
    };
    let (title, new) = (json!({"title": "Anne"}), json!({"id": "cat", "title": "Cat"}));
    space
        .check([
            rest("profiles?select=title").by(&ann).expect(200).column("title", ["Ann", "Bob"]),
            rest("profiles").by(&ann).expect(403).json(denied()),
            rest("profiles?select=id&secret=eq.hunter2").by(&ann).expect(403),
            returning(patch("/rest/v1/profiles?id=eq.ann&select=title").body(&title))
                .expect(200)
                .exactly(json!([title])),
            returning(patch("/rest/v1/profiles?id=eq.ann&select=secret").body(&title)).expect(403),
            patch("/rest/v1/profiles?id=eq.ann").body(json!({"secret": "x"})).by(&ann).expect(403),
            post("/rest/v1/profiles").body(&new).by(&ann).expect(201),
            get("/api/collections/profiles/records").by(&ann).expect(200).count(3).lacks("secret"),
            get("/api/v1/profiles/ann").by(&ann).expect(200).contains("Anne").lacks("secret"),
            patch("/api/v1/profiles/bob").body(&title).by(&ann).expect(200).lacks("secret"),
            get("/api/collections/profiles/records")
                .query("filter", "secret != ''")
                .by(&ann)
                .expect(400),
            get("/api/v1/profiles/ann").by(&Who::Operator).expect(200).contains("hunter2"),
        ])
        .await;
}

#[tokio::test]
async fn rules_and_a_tenant_apply_on_top() {
    let (app, ann) = (App::new().await, Who::user("ann"));
    app.space.rules("notes", json!({"listRule": "id != 2", "deleteRule": null})).await;
    app.space
        .check([
            rest("notes").by(&ann).expect(200).ids([1, 3]),
            delete("/rest/v1/notes?id=eq.1").by(&ann).expect(403),
        ])
        .await;
    let entry = json!({"roles": app.roles(), "tenant": {"column": "team_id", "value": 1}});
    app.space
        .check([
            app.attaching(entry).expect(200),
            rest("notes").by(&app.by_service()).expect(200).ids([3]),
            rest("notes").by(&Who::user("bob")).expect(200).count(0),
            post("/rest/v1/notes").body(json!({"id": 6, "title": "x"})).by(&ann).expect(201),
            rest("notes?id=eq.6").by(&ann).expect(200).column("team_id", [1]),
        ])
        .await;
}

#[tokio::test]
async fn an_update_may_repeat_an_id_that_its_role_may_not_change() {
    let (App { space, .. }, ann) = (App::new().await, Who::user("ann"));
    let update = |path: &str, body| patch(path).body(body).by(&ann);
    let profile = "/api/collections/profiles/records/ann";
    space
        .check([
            update(profile, json!({"id": "ann", "title": "A"})).expect(200).contains("\"A\""),
            update("/api/v1/profiles/ann", json!({"id": "ann", "title": "B"})).expect(200),
            update(profile, json!({"id": "zoe"})).expect(403),
        ])
        .await;
    space.rules("profiles", json!({"updateRule": "@request.body.id:isset = false"})).await;
    space.run(update(profile, json!({"id": "ann", "title": "C"})).expect(404)).await;
}

#[tokio::test]
async fn a_refusal_that_may_be_a_policys_says_so() {
    let App { space, .. } = App::new().await;
    let update = patch("/api/v1/notes/1").body(json!({"title": "mine"})).by(&Who::user("bob"));
    space.run(update.expect(403).contains("updateRule or a policy")).await;
}

#[tokio::test]
async fn a_batch_changes_role_with_each_collection() {
    let (App { space, .. }, ann) = (App::new().await, Who::user("ann"));
    let fields = json!([{"name": "title", "type": "text"}]);
    space.collection(json!({"name": "log", "fields": fields, "createRule": ""})).await;
    let enable = patch("/api/settings").body(json!({"batch": {"enabled": true, "timeout": 60}}));
    let create = |name: &str, body| json!({"method": "POST", "url": format!("/api/collections/{name}/records"), "body": body});
    let batch = |note| {
        let log = || create("log", json!({}));
        post("/api/batch").body(json!({"requests": [log(), create("notes", note), log()]})).by(&ann)
    };
    space
        .check([
            enable.by(&Who::Operator).expect(200),
            batch(json!({"id": 6, "title": "fine"})).expect(200),
            batch(json!({"id": 7, "title": "forged", "owner": "bob"})).expect(400),
            // The deferred trigger runs under the role of its write, and not under the last one used.
            batch(json!({"id": 8, "title": "official"})).expect(400).contains("ann is not staff"),
            rest("notes?id=gt.5").by(&Who::Operator).expect(200).column("owner", ["ann"]),
            get("/api/collections/log/records").by(&Who::Operator).expect(200).count(2),
        ])
        .await;
}

#[tokio::test]
async fn a_customers_key_exports_under_the_admin_role() {
    let App { space, .. } = App::new().await;
    let keys = post(format!("/admin/v1/orgs/{}/keys", space.org)).body(json!({"name": "ci"}));
    let key = Who::Token(space.run(keys.by(&Who::Operator).expect(201)).await.string("/key"));
    let export = |name| get(format!("/admin/v1/spaces/{}/collections/{name}/export", space.path()));
    space
        .check([
            export("notes").by(&key).expect(200).contains("open").lacks("bobs"),
            export("ledger").by(&key).expect(403).lacks("paid"),
            export("profiles").by(&key).expect(200).contains("Ann").lacks("secret"),
            rest("ledger?select=titl").expect(400).lacks("title"),
            export("notes").by(&Who::Operator).expect(200).contains("bobs"),
            rest("notes").by(&key).expect(200).ids([1]),
        ])
        .await;
}

#[tokio::test]
async fn a_hook_leaves_a_write_under_the_callers_role() {
    let (App { space, .. }, ann) = (App::new().await, Who::user("ann"));
    let script = r#"onRecordCreateRequest((e) => {
        e.record.set("title", `one of ${$app.findAllRecords("notes").length}`);
        e.next();
    }, "notes");"#;
    crate::hooks::put(&space, &[("main.pb.js", script)]).await;
    let create = |note| post("/api/collections/notes/records").body(note).by(&ann);
    space
        .check([
            // The script itself reads under the `admin` role, with no subject.
            create(json!({"id": 6})).expect(200).json(json!({"owner": "ann", "title": "one of 1"})),
            create(json!({"id": 7, "owner": "bob"})).expect(403),
        ])
        .await;
}

#[tokio::test]
async fn no_hook_runs_for_a_write_that_the_role_may_not_make() {
    let (app, ann, bob) = (App::new().await, Who::user("ann"), Who::user("bob"));
    app.attach(json!({"admin": app.service})).await;
    let script = r#"
        const hook = (e) => {
          const runs = ($app.store().get("runs") ?? 0) + 1;
          $app.store().set("runs", runs);
          e.next();
          $app.save(new Record($app.findCollectionByNameOrId("ledger"), { id: 10 + runs }));
        };
        onRecordCreate(hook, "notes", "prices");
        onRecordUpdate(hook, "notes");
        onRecordDelete(hook, "notes");"#;
    crate::hooks::put(&app.space, &[("main.pb.js", script)]).await;
    let (notes, note) = ("/api/collections/notes/records", "/api/collections/notes/records/1");
    app.space
        .check([
            delete(note).expect(403),
            delete(note).by(&bob).expect(404),
            delete("/rest/v1/notes?id=eq.1").by(&bob).expect(204),
            patch(note).body(json!({"title": "mine"})).by(&bob).expect(404),
            post(notes).body(json!({"id": 6, "title": "x", "owner": "ann"})).by(&bob).expect(403),
            post("/rest/v1/prices").body(json!({"id": 2})).expect(401),
            delete(note).by(&ann).expect(204),
            rest("ledger").by(&Who::Operator).expect(200).ids([1, 11]),
            // The deferred trigger runs under Ann's role, though the hook writes later under another.
            post(notes).body(json!({"id": 6, "title": "official"})).by(&ann).expect(400),
            rest("notes?id=eq.6").by(&Who::Operator).expect(200).count(0),
        ])
        .await;
}

#[tokio::test]
async fn a_write_that_a_trigger_takes_over_succeeds_where_there_is_no_policy() {
    let app = App::new().await;
    let sql = "CREATE FUNCTION withdraw() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
        AS 'BEGIN UPDATE prices SET title = NULL; RETURN NULL; END';
        CREATE TRIGGER withdraw BEFORE DELETE ON prices FOR EACH ROW EXECUTE FUNCTION withdraw();
        GRANT DELETE ON prices TO PUBLIC";
    app.space.sql(sql).await;
    app.attach(json!({})).await;
    let remove = |id| delete(format!("/api/collections/prices/records/{id}"));
    let withdrawn = rest("prices?title=is.null").expect(200).count(1);
    app.space.check([remove(1).expect(204), remove(2).expect(404), withdrawn]).await;
}

#[tokio::test]
async fn a_tenants_row_may_point_at_one_that_the_role_can_only_read() {
    let (app, ann) = (App::new().await, Who::user("ann"));
    let sql = "ALTER TABLE teams ADD org int DEFAULT 1; ALTER TABLE notes ADD org int DEFAULT 1";
    app.space.sql(sql).await;
    let entry = json!({"roles": app.roles(), "tenant": {"column": "org", "value": 1}});
    let note = |team| {
        post("/rest/v1/notes").body(json!({"id": 6, "title": "x", "team_id": team})).by(&ann)
    };
    app.space
        .check([app.attaching(entry).expect(200), note(2).expect(409), note(1).expect(201)])
        .await;
}
