//! What a script's SQL may not do, and what it does with fields that PocketBase lacks.

use serde_json::{Value, json};

use super::{ADMIN, id, open};
use crate::harness::{Request, Space, Who, get, patch, post};
use crate::hooks;

const HOOKS: &str = r#"
    routerAdd("POST", "/sql", (e) => {
        const { sql, params } = e.requestInfo().body;
        try {
            const rows = [];
            $app.db().newQuery(sql).bind(params || {}).all(rows);
            return e.json(200, rows);
        } catch (error) {
            return e.string(400, String(error));
        }
    });
    routerAdd("POST", "/save", (e) => {
        const bill = new Record($app.findCollectionByNameOrId("bills"));
        $app.save(bill);
        return e.json(200, bill);
    });
    routerAdd("POST", "/edit/{id}", (e) => {
        const bill = $app.findRecordById("bills", e.request.pathValue("id"));
        try {
            bill.load(e.requestInfo().body);
            $app.save(bill);
            return e.noContent(204);
        } catch (error) {
            return e.string(400, String(error));
        }
    });
    onRecordCreateRequest((e) => {
        e.record.set("title", `by ${e.record.get("owner")}`);
        e.next();
    }, "bills");
    onRecordUpdateRequest((e) => e.next(), "bills");"#;

async fn bills() -> Space {
    let space = Space::attached("shop", "CREATE TABLE outside (id int PRIMARY KEY)").await;
    let fields = json!([
        {"name": "title", "type": "text"},
        {"name": "fee", "type": "decimal", "default": 2.5},
        {"name": "tags", "type": "select", "values": ["a", "b"], "maxSelect": 2, "default": "a"},
        {"name": "owner", "type": "text", "setOnCreate": "@request.auth.id"},
        {"name": "editor", "type": "text", "setOnUpdate": "@request.auth.id"},
        {"name": "due", "type": "date", "setOnCreate": "@now + 7d"},
        {"name": "scan", "type": "file"},
    ]);
    open(&space, json!({"name": "bills", "fields": fields, "history_enabled": true})).await;
    space.collection(json!({"name": "users", "type": "auth"})).await;
    space
        .collection(
            json!({"name": "titles", "type": "view", "viewQuery": "SELECT id, title FROM bills"}),
        )
        .await;
    hooks::put(&space, &[("main.pb.js", HOOKS)]).await;
    space
}

fn sql(text: &str) -> Request {
    bound(text, &Value::Null)
}

fn bound(text: &str, params: &Value) -> Request {
    post("/sql").body(json!({"sql": text, "params": params}))
}

#[tokio::test]
async fn sql_reaches_only_the_collections_of_its_space_and_keeps_them_sound() {
    let space = bills().await;
    let insert =
        "INSERT INTO bills (id, title) VALUES ('one', {:title}) RETURNING fee, tags, title";
    let title = "'); DROP TABLE bills; -- \\ {:title} ?1";
    let inserted = json!([{"fee": 2.5, "tags": ["a"], "title": title}]);
    space.run(bound(insert, &json!({"title": title})).expect(200).json(inserted)).await;
    let refusals = [
        ("SELECT * FROM outside", "no collection"),
        ("DELETE FROM postern.spaces", "qualified name"),
        ("UPDATE bills SET title = (SELECT usename FROM pg_user)", "no collection"),
        ("SELECT current_setting('role')", "is not allowed"),
        ("SELECT 1; DELETE FROM bills", "exactly one"),
        ("DROP TABLE bills", "exactly one"),
        ("WITH gone AS (DELETE FROM bills RETURNING id) SELECT * FROM gone", "is not allowed"),
        ("SELECT ?1", "has no value"),
        ("SELECT tokenKey FROM users", "is a secret"),
        ("UPDATE users SET password = ''", "is a secret"),
        ("INSERT INTO users (email) VALUES ('a@b.c') RETURNING tokenKey", "is a secret"),
        ("DELETE FROM _superusers", "cannot write"),
        ("DELETE FROM titles", "it is a view"),
        ("UPDATE bills SET id = 'two'", "cannot be changed"),
        ("INSERT INTO bills (id) VALUES ('../' || 'x')", "an id needs"),
        ("UPDATE bills SET scan = 'other.png'", "can only be emptied"),
        ("UPDATE bills SET fee = fee * 1.075", "use round()"),
        ("UPDATE bills SET _seq = 1", "no field"),
    ];
    space.check(refusals.map(|(text, cause)| sql(text).expect(400).contains(cause))).await;

    let ids: Vec<_> = (0..1000).map(|at| format!("{{:id{at}}}")).collect();
    let params: Value = (0..1000).map(|at| (format!("id{at}"), format!("{at:0>15}"))).collect();
    let large = json!({"text": "x".repeat(200_000), "fee": "12345678901234567890.10"});
    let grow = format!("UPDATE bills SET title = {}", ["title"; 100].join(" || "));
    space
        .check([
            bound("SELECT {:a}", &json!({"a": "\0"})).expect(400).contains("holds a NUL"),
            bound(&format!("SELECT id FROM bills WHERE id NOT IN ({})", ids.join(",")), &params).expect(200).ids(["one"]),
            sql("UPDATE bills SET fee = round(fee * 1.075, 2), scan = '' RETURNING fee").expect(200).json(json!([{"fee": 2.69}])),
            bound("UPDATE bills SET title = {:text}, fee = {:fee} + fee RETURNING CAST(fee AS TEXT) AS fee", &large)
                .expect(200)
                .json(json!([{"fee": "12345678901234567892.79"}])),
            sql(&grow).expect(400).contains("at most 16777216 bytes"),
            get("/api/v1/bills/one/history").by(ADMIN).expect(200).contains(r#""actor_type":"admin""#),
        ])
        .await;
}

#[tokio::test]
async fn hooks_see_what_the_server_sets_and_do_not_let_a_client_set_it() {
    let (space, ann) = (bills().await, Who::user("ann"));
    let create = post("/api/collections/bills/records")
        .by(&ann)
        .body(json!({"id": id("a"), "owner": "eve"}));
    let update = patch(format!("/api/v1/bills/{}", id("a"))).by(&Who::user("bob"));
    let upsert = post("/rest/v1/bills").header("content-profile", "main").by(&Who::user("cy"));
    let upsert = upsert.header("prefer", "resolution=merge-duplicates, return=representation");
    space
        .check([
            create
                .expect(200)
                .json(json!({"owner": "ann", "title": "by ann", "tags": ["a"]}))
                .contains("2.50"),
            update
                .body(json!({"owner": "eve", "editor": "eve", "fee": "12345678901234567890.12"}))
                .expect(200)
                .json(json!({"data": {"owner": "ann", "editor": "bob"}}))
                .contains("12345678901234567890.12"),
            upsert
                .body(json!({"id": id("a"), "owner": "eve"}))
                .expect(200)
                .json(json!([{"owner": "ann", "editor": "cy"}]))
                .contains("12345678901234567890.12"),
            post("/save")
                .expect(200)
                .json(json!({"tags": ["a"], "due": "<re:^2>"}))
                .contains(r#""fee":2.50"#),
        ])
        .await;
}

#[tokio::test]
async fn a_script_neither_rounds_a_decimal_nor_unsets_what_the_server_has_set() {
    let space = bills().await;
    space.record("bills", json!({"id": id("a"), "fee": 0.1, "editor": "ann"})).await;
    let edit = |body| post(format!("/edit/{}", id("a"))).body(body);
    let stored = |fee: &str| {
        let bill = get(format!("/api/collections/bills/records/{}", id("a"))).expect(200);
        bill.json(json!({"editor": "ann"})).contains(&format!("\"fee\":{fee}"))
    };
    space
        .check([
            edit(json!({"fee+": 0.2})).expect(204),
            edit(json!({"fee+": 0.004})).expect(400),
            edit(json!({"fee": "12,5"})).expect(400),
            stored("0.30"),
            edit(json!({"fee": "12345678901234567890.12"})).expect(204),
            edit(json!({"fee+": 1})).expect(400).contains("only within 15 digits"),
            stored("12345678901234567890.12"),
        ])
        .await;
}

#[tokio::test]
async fn an_upsert_conflicts_by_what_the_server_sets_with_or_without_hooks() {
    let space = Space::new().await;
    hooks::put(&space, &[("main.pb.js", HOOKS)]).await;
    for name in ["bills", "plain"] {
        let fields = json!([
            {"name": "size", "type": "number"},
            {"name": "owner", "type": "text", "setOnCreate": "@request.auth.id"},
        ]);
        let index = format!("CREATE UNIQUE INDEX one_of_{name} ON {name} (owner)");
        open(&space, json!({"name": name, "fields": fields, "indexes": [index]})).await;
        let upsert = |who, body| {
            let request = post(format!("/rest/v1/{name}?on_conflict=owner")).body(body);
            request.header("prefer", "resolution=merge-duplicates").by(&Who::user(who))
        };
        let stored = json!([{"owner": "ann", "size": 2}, {"owner": "bob", "size": 3}]);
        space
            .check([
                upsert("ann", json!({"size": 1})).expect(201),
                upsert("ann", json!({"size": 2})).expect(200),
                upsert("bob", json!({"size": 3, "owner": "ann"})).expect(201),
                get(format!("/rest/v1/{name}")).expect(200).json(stored),
            ])
            .await;
    }
}
