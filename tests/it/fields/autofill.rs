//! `default`, `setOnCreate` and `setOnUpdate`, in each way of writing.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::{ADMIN, id, open, refused};
use crate::harness::{Space, Who, get, operators, patch, post, put};

const NOTES: &str = "/api/collections/notes/records";
const TABLE: &str = "/rest/v1/notes";

async fn notes() -> Space {
    let space = Space::new().await;
    let fields = json!([
        {"name": "title", "type": "text"},
        {"name": "status", "type": "select", "values": ["draft", "live"], "default": "draft", "required": true},
        {"name": "stock", "type": "number", "default": 10},
        {"name": "extra", "type": "json", "default": {"seen": null}},
        {"name": "owner", "type": "text", "setOnCreate": "@request.auth.id", "writeRule": null},
        {"name": "editor", "type": "text", "setOnUpdate": "@request.auth.id"},
        {"name": "level", "type": "number", "setOnCreate": "@request.auth.level", "default": 1},
        {"name": "slug", "type": "text", "setOnCreate": "@request.body.title:lower", "setOnUpdate": "@request.body.title:lower"},
        {"name": "expires", "type": "date", "setOnCreate": "@now + 7d"},
        {"name": "agent", "type": "text", "hidden": true, "setOnCreate": "@request.headers.x_agent"},
    ]);
    let create = "owner = @request.auth.id && @request.body.owner = @request.auth.id";
    let update = "@request.body.owner:isset = false && @request.body.editor = @request.auth.id";
    open(
        &space,
        json!({"name": "notes", "fields": fields, "createRule": create, "updateRule": update}),
    )
    .await;
    space
        .run(
            patch("/api/settings")
                .by(ADMIN)
                .body(json!({"batch": {"enabled": true, "timeout": 60}}))
                .expect(200),
        )
        .await;
    space
}

/// A body that tries to set what is the server's.
fn forged(name: &str) -> Value {
    json!({"id": id(name), "title": "Hi", "owner": "eve", "editor": "eve", "level": "high", "expires": "2000-01-01"})
}

#[tokio::test]
async fn the_server_sets_its_fields_in_every_dialect_before_the_rule() {
    let (space, ann, bob) = (notes().await, Who::user("ann"), Who::user("bob"));
    let batch = |method, url: &str, body| {
        post("/api/batch").body(json!({"requests": [{"method": method, "url": url, "body": body}]}))
    };
    // A guest has no id, and cannot send one.
    space.run(post(NOTES).body(forged("a")).expect(400)).await;
    let all = |pattern: Value| get(TABLE).expect(200).json(json!(vec![pattern; 6]));
    let change = || json!({"stock": 3, "owner": "bob", "editor": "eve", "level": 9});
    space
        .check([
            post(NOTES)
                .by(&ann)
                .header("x-agent", "curl")
                .body(forged("a"))
                .expect(200)
                .lacks("curl"),
            post("/api/v1/notes").by(&ann).body(forged("b")).expect(201),
            post(TABLE).by(&ann).body([forged("c")]).expect(201),
            post(operators("main/notes")).by(&ann).body([forged("d")]).expect(201),
            batch("POST", NOTES, forged("e")).by(&ann).expect(200),
            batch("PUT", NOTES, forged("f")).by(&ann).expect(200),
            all(json!({
                "owner": "ann", "editor": "", "level": 1, "slug": "hi", "status": "draft",
                "stock": 10, "extra": {"seen": null},
            })),
            get(format!("{NOTES}/{}", id("a")))
                .by(ADMIN)
                .expect(200)
                .json(json!({"agent": "curl"})),
            patch(format!("{NOTES}/{}", id("a")))
                .by(&bob)
                .body(json!({"stock-": 7, "level+": 5}))
                .expect(200),
            patch(format!("/api/v1/notes/{}", id("b"))).by(&bob).body(change()).expect(200),
            patch(format!("{TABLE}?id=eq.{}", id("c"))).by(&bob).body(change()).expect(204),
            put(operators(&format!("main/notes?id=eq.{}", id("d"))))
                .by(&bob)
                .body(change())
                .expect(200),
            batch("PATCH", &format!("{NOTES}/{}", id("e")), change()).by(&bob).expect(200),
            batch("PUT", NOTES, json!({"id": id("f"), "stock": 3, "owner": "bob"}))
                .by(&bob)
                .expect(200),
            all(json!({"owner": "ann", "editor": "bob", "level": 1, "slug": "hi", "stock": 3})),
        ])
        .await;
    let expires = space.send(get(TABLE)).await.string("/0/expires").parse::<Timestamp>().unwrap();
    assert_eq!(
        (expires.duration_since(Timestamp::now()) + SignedDuration::from_hours(1)).as_hours() / 24,
        7
    );
}

#[tokio::test]
async fn a_default_fills_only_what_is_left_out_and_a_superuser_may_set_anything() {
    let (space, ann) = (notes().await, Who::Claims(json!({"sub": "ann", "level": 4})));
    let create = |body| post(NOTES).by(&ann).body(body).expect(200);
    let note = format!("{NOTES}/{}", id("a"));
    let upsert = |who, rows| {
        post(TABLE)
            .by(who)
            .header("prefer", "resolution=merge-duplicates, return=representation")
            .body(rows)
    };
    space
        .check([
            create(json!({"stock": 0, "extra": null})).json(json!({"stock": 0, "extra": null, "level": 4})),
            create(json!({"id": id("a"), "stock+": 2, "status": "live"})).json(json!({"stock": 12})),
            refused(post(NOTES).by(&ann).body(json!({"status": ""})), "required"),
            // A claim is validated as any other value.
            refused(post(NOTES).by(&Who::Claims(json!({"sub": "cy", "level": "x"}))).body(json!({})), "invalid_type"),
            upsert(&Who::user("bob"), json!([{"id": id("a"), "title": "Old", "owner": "bob"}, {"id": id("b"), "title": "New", "owner": "x"}]))
                .expect(201)
                .json(json!([
                    {"owner": "ann", "editor": "bob", "level": 4, "slug": "old", "status": "live", "stock": 12},
                    {"owner": "bob", "editor": "", "level": 1, "slug": "new", "status": "draft", "stock": 10},
                ])),
            patch(format!("{TABLE}?id=eq.{}&columns=status", id("a")))
                .by(&ann)
                .header("prefer", "missing=default, return=representation")
                .body(json!({}))
                .expect(200)
                .json(json!([{"status": "draft", "editor": "ann"}])),
            patch(&note).by(ADMIN).body(json!({"owner": "cy", "level+": 1, "editor": "di"})).expect(200)
                .json(json!({"owner": "cy", "level": 5, "editor": "di"})),
            patch(&note).by(ADMIN).body(json!({"title": "AB"})).expect(200).json(json!({"editor": "", "slug": "ab"})),
            upsert(ADMIN, json!([{"id": id("a"), "owner": "ed", "editor": "flo"}])).expect(200)
                .json(json!([{"owner": "ed", "editor": "flo"}])),
            post(NOTES).by(ADMIN).body(json!({"owner": "gus", "expires": ""})).expect(200)
                .json(json!({"owner": "gus", "expires": "", "status": "draft"})),
        ])
        .await;
}

#[tokio::test]
async fn accounts_get_their_values_and_a_formula_follows_relations() {
    let space = Space::new().await;
    open(
        &space,
        json!({"id": "teams", "name": "teams", "fields": [{"name": "plan", "type": "text"}]}),
    )
    .await;
    let team = space.record("teams", json!({"plan": "gold"})).await["id"].clone();
    let fields = json!([
        {"name": "role", "type": "text", "setOnCreate": "'member'"},
        {"name": "team", "type": "relation", "collectionId": "teams", "default": team},
    ]);
    for name in ["users", "others"] {
        let alert = json!({"enabled": false});
        open(
            &space,
            json!({"id": name, "name": name, "type": "auth", "fields": fields, "authAlert": alert}),
        )
        .await;
    }
    let fields = json!([
        {"name": "author", "type": "relation", "collectionId": "users", "setOnCreate": "@request.auth.id"},
        {"name": "plan", "type": "text", "setOnCreate": "@request.auth.team.plan"},
    ]);
    open(&space, json!({"name": "notes", "fields": fields})).await;

    let mut callers = Vec::new();
    for name in ["users", "others"] {
        let (email, password) = ("ann@example.com", "a long password");
        let account = json!({"id": id("ann"), "email": email, "password": password, "passwordConfirm": password, "role": "admin"});
        let sign_up = post(format!("/api/collections/{name}/records")).body(account);
        space.run(sign_up.expect(200).json(json!({"role": "member", "team": team}))).await;
        let sign_in = post(format!("/api/collections/{name}/auth-with-password"));
        let sign_in = sign_in.body(json!({"identity": email, "password": password}));
        callers.push(Who::signed_in(&space.run(sign_in.expect(200)).await));
    }
    let create = |who| post(NOTES).by(who).body(json!({})).expect(200);
    space
        .check([
            create(&callers[0]).json(json!({"author": id("ann"), "plan": "gold"})),
            // The same id in another collection is someone else.
            create(&callers[1]).json(json!({"author": "", "plan": "gold"})),
            create(ADMIN).json(json!({"author": "", "plan": ""})),
            post(TABLE)
                .by(&callers[0])
                .body(vec![json!({}); 1001])
                .expect(400)
                .contains("at most 1000"),
            post(TABLE).body(vec![json!({}); 1001]).expect(201),
        ])
        .await;
}

#[tokio::test]
async fn in_a_new_record_a_field_has_changed_if_it_differs_from_its_default() {
    let space = Space::new().await;
    let fields = json!([
        {"name": "price", "type": "decimal", "default": 9.5},
        {"name": "status", "type": "text", "default": "held"},
    ]);
    let create = "price:changed = false && status:changed = false";
    open(&space, json!({"name": "notes", "fields": fields, "createRule": create})).await;
    let cases = [
        (json!({}), 200),
        (json!({"price": "9.50", "status": "held"}), 200),
        (json!({"price": 0}), 400),
        (json!({"price-": 9.5}), 400),
        (json!({"status": ""}), 400),
    ];
    space.check(cases.map(|(body, status)| post(NOTES).body(body).expect(status))).await;
}
