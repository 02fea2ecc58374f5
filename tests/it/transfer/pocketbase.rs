//! `postern import pocketbase`, on apps that a real PocketBase has made.

use std::fs;
use std::path::Path;

use nix::sys::signal::Signal;
use reqwest::multipart::Form;
use serde_json::{Value, json};

use super::shop::{AWKWARD, file};
use super::{OPERATOR, PASSWORD, Printed, fresh_path, route, run, sign_in};
use crate::harness::{
    Gateway, PocketBase, Reply, Space, Who, delete, files_under, get, patch, post,
};

const USERS: &str = "_pb_users_auth_";
const POSTS: &str = "/api/collections/posts/records";
const ANN: &str = "ann000000000000";
const BOB: &str = "bob000000000000";

fn id(number: u8) -> String {
    format!("post{number:011}")
}

fn import(input: &Path, path: &str, flags: &str) -> Printed {
    let line = format!("import pocketbase {} --space {path} {flags}", input.display());
    run(&Gateway::shared(), line.trim())
}

async fn change(app: &PocketBase, path: &str, body: Value) {
    app.send(patch(path).body(body).by(OPERATOR)).await.expect(200);
}

/// Two users, and four posts in an order that is not that of their ids.
async fn blog() -> PocketBase {
    let app = PocketBase::start().await;
    change(
        &app,
        "/api/collections/users",
        json!({"viewRule": "", "authAlert": {"enabled": false}}),
    )
    .await;
    for (id, name) in [(ANN, "ann"), (BOB, "bob")] {
        let account = json!({"id": id, "name": name, "email": format!("{name}@example.com"),
            "emailVisibility": id == BOB, "password": PASSWORD, "passwordConfirm": PASSWORD});
        app.record("users", account).await;
    }
    let visible = "public = true || author = @request.auth.id || readers.id ?= @request.auth.id";
    let fields = json!([
        {"name": "title", "type": "text"}, {"name": "body", "type": "editor"},
        {"name": "public", "type": "bool"}, {"name": "score", "type": "number"},
        {"name": "author", "type": "relation", "collectionId": USERS, "required": true},
        {"name": "readers", "type": "relation", "collectionId": USERS, "maxSelect": 5},
        {"name": "editor", "type": "relation", "collectionId": USERS},
        {"name": "fans", "type": "relation", "collectionId": USERS, "maxSelect": 5},
        {"name": "tags", "type": "select", "values": ["a", "b"], "maxSelect": 2},
        {"name": "state", "type": "select", "values": ["draft", "done"]},
        {"name": "due", "type": "date"}, {"name": "data", "type": "json"},
        {"name": "place", "type": "geoPoint"}, {"name": "site", "type": "url"},
        {"name": "aside", "type": "text", "hidden": true},
        {"name": "files", "type": "file", "maxSelect": 3},
        {"name": "created", "type": "autodate", "onCreate": true},
        {"name": "updated", "type": "autodate", "onCreate": true, "onUpdate": true},
    ]);
    app.collection(json!({"name": "posts", "fields": fields, "listRule": visible, "viewRule": visible,
        "createRule": "author = @request.auth.id", "indexes": ["CREATE UNIQUE INDEX `one` ON `posts` (`title`)"]}))
    .await;
    let query = "SELECT users.id, users.name, count(posts.id) AS posts FROM users \
        LEFT JOIN posts ON posts.author = users.id GROUP BY users.id";
    app.collection(json!({"name": "authors", "type": "view", "viewQuery": query, "listRule": ""}))
        .await;

    let full = json!({"id": id(3), "title": AWKWARD, "body": "<p>Hi</p>", "public": true, "score": -1.25,
        "author": ANN, "readers": [BOB, ANN], "tags": ["b", "a"], "state": "done", "aside": "hush",
        "due": "2025-03-04 05:06:07.089Z", "data": {"a": [1, null]}, "site": "https://example.com",
        "place": {"lon": 1.5, "lat": -2}});
    let form = Form::new().text("@jsonPayload", full.to_string());
    let form =
        form.part("files", file("Read me.txt", "Hello")).part("files", file("b.bin", [0, 1, 2]));
    app.send(post(POSTS).multipart(form).by(OPERATOR)).await.expect(200);
    for (number, author, readers, data) in
        [(1, ANN, [ANN], json!(12)), (4, BOB, [ANN], json!("text")), (2, BOB, [BOB], json!(null))]
    {
        let values = json!({"id": id(number), "title": id(number), "author": author,
            "readers": readers, "data": data, "score": number});
        app.record("posts", values).await;
    }
    let link =
        json!({"collectionRef": USERS, "recordRef": ANN, "provider": "google", "providerId": "7"});
    app.record("_externalAuths", link).await;
    app
}

/// Errors are worded differently, so of those the status counts.
fn gist(reply: &Reply) -> (u16, Value) {
    let body = serde_json::from_slice(&reply.body).unwrap_or_else(|_| reply.body.to_vec().into());
    (reply.status, if reply.status == 200 { body } else { Value::Null })
}

async fn assert_same_replies(app: &PocketBase, space: &Space) {
    let first = app.send(get(format!("{POSTS}/{}", id(3)))).await;
    let file = |at| format!("/api/files/posts/{}/{}", id(3), first.string(&format!("/files/{at}")));
    let paths = [
        // Without a sort, PocketBase's order is whichever SQLite's plan for the rule gives.
        format!("{POSTS}?sort=@rowid"),
        format!("{POSTS}?expand=author,readers&sort=-score"),
        format!("{POSTS}?filter=author.name='bob'%26%26score>1&sort=id"),
        format!("{POSTS}?filter=due>'2025-01-01'&fields=id,due,body:excerpt(5)"),
        format!("{POSTS}?perPage=1&page=2&sort=-@rowid"),
        format!("{POSTS}/{}", id(2)),
        format!("/api/collections/users/records/{ANN}?expand=posts_via_author"),
        "/api/collections/users/records?sort=id".to_owned(),
        "/api/collections/authors/records?sort=id".to_owned(),
        "/api/collections/_externalAuths/records".to_owned(),
        "/api/collections/_superusers/records".to_owned(),
        file(0),
        file(1),
    ];
    let mut callers = vec![(Who::Guest, Who::Guest)];
    for (collection, email, password) in [
        ("users", "ann@example.com", PASSWORD),
        ("users", "bob@example.com", PASSWORD),
        ("_superusers", PocketBase::EMAIL, PocketBase::PASSWORD),
    ] {
        let there = app.send(sign_in(collection, email, password)).await.expect(200);
        let here = space.run(sign_in(collection, email, password).expect(200)).await;
        assert_eq!(here.json()["record"], there.json()["record"]);
        callers.push((Who::signed_in(&there), Who::signed_in(&here)));
    }
    for (number, (there, here)) in callers.iter().enumerate() {
        for path in &paths {
            let (expected, actual) =
                (app.send(get(path).by(there)).await, space.send(get(path).by(here)).await);
            assert_eq!(gist(&actual), gist(&expected), "{path} for caller {number}");
        }
        for title in [id(1), format!("new {number}")] {
            let create = || {
                post(format!("{POSTS}?fields=title")).body(json!({"title": title, "author": ANN}))
            };
            let (expected, actual) =
                (app.send(create().by(there)).await, space.send(create().by(here)).await);
            assert_eq!(gist(&actual), gist(&expected), "creating {title} for caller {number}");
            if actual.status == 200 {
                remove_last(app, space).await;
            }
        }
    }
}

/// A record that each has just made would differ in its id and dates.
async fn remove_last(app: &PocketBase, space: &Space) {
    let last = || get(format!("{POSTS}?sort=-@rowid")).by(OPERATOR);
    let remove =
        |reply: Reply| delete(format!("{POSTS}/{}", reply.string("/items/0/id"))).by(OPERATOR);
    app.send(remove(app.send(last()).await)).await.expect(204);
    space.send(remove(space.send(last()).await)).await.expect(204);
}

fn contents(folder: &Path) -> Vec<(String, std::time::SystemTime, Vec<u8>)> {
    let read = |path: &Path| {
        let modified = path.metadata().unwrap().modified().unwrap();
        (path.display().to_string(), modified, fs::read(path).unwrap())
    };
    files_under(folder).iter().map(|path| read(path)).collect()
}

#[tokio::test]
async fn a_running_app_and_its_import_give_the_same_replies() {
    let mut app = blog().await;
    change(&app, "/api/settings", json!({"meta": {"appName": "Blog"}, "batch": {"enabled": true}}))
        .await;
    let data = app.data_dir();
    // It is held still, so that any change to its folder is the import's.
    app.process().signal(Signal::SIGSTOP);
    let before = contents(&data);
    let (printed, after) = (import(&data, &fresh_path(), ""), contents(&data));
    app.process().signal(Signal::SIGCONT);
    assert!(before == after, "the import wrote to its input");
    let database = fs::read(data.join("data.db")).unwrap();
    assert!(!String::from_utf8_lossy(&database).contains(&id(2)), "it is only in the log");

    let space = printed.space(&Gateway::shared());
    assert!(printed.remarks.starts_with("Keep jwtSecret"), "{}", printed.remarks);
    let hashes =
        async || space.select("SELECT left(password, 4) AS kind FROM users GROUP BY 1").await;
    space.run(sign_in("users", "ann@example.com", "another password").expect(400)).await;
    assert_eq!(hashes().await, json!([{"kind": "$2a$"}]));
    assert_same_replies(&app, &space).await;
    assert_eq!(hashes().await, json!([{"kind": "$arg"}]));

    let settings =
        json!({"meta": {"appName": "Blog", "appURL": space.url()}, "batch": {"enabled": true}});
    space
        .check([
            sign_in("users", "ann@example.com", PASSWORD).expect(200),
            get("/api/settings").by(OPERATOR).expect(200).json(settings),
            get(route(&space.path()))
                .by(OPERATOR)
                .expect(200)
                .json(json!({"compat": "pocketbase"})),
        ])
        .await;
}

#[tokio::test]
async fn a_backup_and_its_import_give_the_same_replies() {
    let app = blog().await;
    app.send(post("/api/backups").body(json!({"name": "blog.zip"})).by(OPERATOR)).await.expect(204);
    let printed = import(&app.data_dir().join("backups/blog.zip"), &fresh_path(), "");
    printed.assert_says(&["hooks"]);
    assert_same_replies(&app, &printed.space(&Gateway::shared())).await;
}

/// Stops the app, and writes to its database as a hook or a person might have.
fn tamper(app: &mut PocketBase, sql: &str) {
    app.process().signal(Signal::SIGKILL);
    app.process().wait();
    rusqlite::Connection::open(app.data_dir().join("data.db")).unwrap().execute_batch(sql).unwrap();
}

#[tokio::test]
async fn what_cannot_be_carried_is_listed_and_no_value_is_dropped_unasked() {
    let mut app = blog().await;
    let query = "SELECT id, printf('%d', score) AS shown FROM posts";
    app.collection(json!({"name": "shown", "type": "view", "viewQuery": query})).await;
    app.collection(json!({"name": "codes", "listRule": "@collection.shown.id ?= id",
        "fields": [{"name": "code", "type": "text", "pattern": r"^\Qa.b\E$"}],
        "indexes": ["CREATE INDEX by_hex ON codes (hex(code))"]}))
        .await;
    let providers =
        ["apple", "google"].map(|name| json!({"name": name, "clientId": "a", "clientSecret": "b"}));
    change(
        &app,
        "/api/collections/users",
        json!({"oauth2": {"enabled": true, "providers": providers}}),
    )
    .await;
    let name = app.send(get(format!("{POSTS}/{}", id(3)))).await.string("/files/0");
    let collection = app.send(get("/api/collections/posts").by(OPERATOR)).await.string("/id");

    let (data, path) = (app.data_dir(), fresh_path());
    let [one, two, four] = [1, 2, 4].map(id);
    for (file, content) in [
        ("../pb_hooks/main.pb.js".to_owned(), ""),
        (format!("storage/{collection}/{four}/{name}"), "Twin"),
    ] {
        fs::create_dir_all(data.join(&file).parent().unwrap()).unwrap();
        fs::write(data.join(file), content).unwrap();
    }
    tamper(
        &mut app,
        &format!(
            r#"UPDATE posts SET editor = 'ghost', fans = '["ghost","{ANN}"]', state = 'retired' WHERE id = '{one}';
           UPDATE posts SET title = 'a' || char(0), score = 'many', due = 'soon', data = '{{',
               files = '["lost.txt"]' WHERE id = '{two}';
           UPDATE posts SET files = '["{name}","../../../data.db"]' WHERE id = '{four}'"#
        ),
    );

    let refused = import(&data, &path, "");
    assert!(!refused.succeeded);
    refused.assert_says(&[
        "pb_hooks/main.pb.js",
        "the view shown",
        "by_hex",
        "the pattern of code",
        &format!("posts/{one}/editor: \"ghost\""),
        &format!("posts/{one}/fans: \"ghost\""),
        &format!("posts/{two}/title"),
        "\"many\"",
        "\"soon\"",
        &format!("posts/{two}/data"),
        "\"lost.txt\" is missing",
        "data.db\" is missing",
        "is now named",
        "8 bad values",
        "--drop-bad-values",
    ]);
    assert_eq!(import(&data, &path, "--dry-run").output, "8 records, 3 files, 8 bad values\n");
    Gateway::shared().send(get(route(&path)).by(OPERATOR)).await.expect(404);

    let accepted = import(&data, &path, "--drop-bad-values --without-hooks");
    let space = accepted.space(&Gateway::shared());
    accepted.assert_says(&["\"ghost\"", "codes refuses requests"]);
    let view = |id| get(format!("{POSTS}/{id}")).by(OPERATOR).expect(200);
    let twin = space.run(view(&four)).await.string("/files/0");
    space
        .check([
            view(&one).json(json!({"editor": "", "fans": [ANN], "state": "retired"})),
            view(&two).json(
                json!({"title": "a\u{fffd}", "score": 0, "due": "", "data": "{", "files": []}),
            ),
            get(format!("/api/files/posts/{four}/{twin}")).expect(200).contains("Twin"),
            get(format!("/api/files/posts/{}/{name}", id(3))).expect(200).contains("Hello"),
            get("/api/collections/users/auth-methods")
                .expect(200)
                .contains("google")
                .contains("apple"),
        ])
        .await;
}

#[tokio::test]
async fn files_in_s3_come_from_a_copy_and_what_would_cost_a_record_is_refused() {
    let mut app = blog().await;
    tamper(
        &mut app,
        "UPDATE _params SET value = json_set(CAST(value AS TEXT), '$.s3.enabled', json('true'))",
    );
    let (data, bucket) = (app.data_dir(), app.data_dir().with_file_name("bucket"));
    fs::rename(data.join("storage"), &bucket).unwrap();
    import(&data, &fresh_path(), "").assert_says(&["pass --storage", "2 bad values"]);
    let flags = format!("--storage {}", bucket.display());
    let printed = import(&data, &fresh_path(), &flags);
    assert!(printed.output.contains(r#""files": 2"#), "{}", printed.remarks);

    tamper(&mut app, &format!("UPDATE users SET email = 'Ann@example.com' WHERE id = '{BOB}'"));
    import(&data, &fresh_path(), &flags).assert_says(&["records of users", "ann@example.com"]);
    import(&bucket, &fresh_path(), "").assert_says(&["has no data.db"]);
    import(&data.join("data.db"), &fresh_path(), "").assert_says(&["no zip file"]);
    tamper(&mut app, "ALTER TABLE _collections RENAME fields TO schema");
    import(&data, &fresh_path(), "").assert_says(&["before PocketBase 0.23"]);
}

/// A collection that anyone may read and write.
async fn open(app: &PocketBase, name: &str) {
    let rules = ["listRule", "viewRule", "createRule", "updateRule", "deleteRule"];
    let mut definition: Value = rules.into_iter().map(|rule| (rule, "")).collect();
    definition["name"] = name.into();
    app.collection(definition).await;
    app.record(name, json!({"id": id(1)})).await;
}

#[tokio::test]
async fn an_app_comes_with_its_hooks_or_else_with_their_rules_locked() {
    let app = PocketBase::start().await;
    for name in ["orders", "secrets", "stock", "free"] {
        open(&app, name).await;
    }
    app.send(post("/api/backups").body(json!({"name": "a.zip"})).by(OPERATOR)).await.expect(204);
    let (data, path) = (app.data_dir(), fresh_path());
    let hooks = data.with_file_name("pb_hooks");
    let main = r#"// onRecordCreate((e) => e.next(), "free")
        onRecordDeleteRequest((e) => { if (!e.auth) throw new ForbiddenError(); e.next() }, "orders")
        onRecordsListRequest((e) => { check(e, ")"); e.next() }, 'secrets',)
        onRecordAfterCreateSuccess((e) => e.next())"#;
    fs::create_dir_all(hooks.join("lib")).unwrap();
    fs::write(hooks.join("lib/util.js"), "exports.a = (e) => e.collection.name == `stock`")
        .unwrap();
    fs::write(hooks.join("main.pb.js"), main).unwrap();
    let tools = r#"routerAdd("GET", "/key", (e) => e.string(200, $os.getenv("KEY") + $os.getenv("SALT")))
        routerAdd("GET", "/shell", (e) => { $os.cmd("ls"); e.app.dao(); mine(); $app.store() })
        onTerminate((e) => e.next())"#;
    fs::write(hooks.join("tools.pb.js"), tools).unwrap();
    let records = |name| format!("/api/collections/{name}/records");
    let remove = |name| delete(format!("{}/{}", records(name), id(1)));
    for input in [data.clone(), data.join("backups/a.zip")] {
        let printed = import(&input, &fresh_path(), "--env KEY=k1");
        let unserved = printed.remarks.lines().filter_map(|it| it.strip_prefix("not served: "));
        let expected = ["2: $os.cmd", "2: $app.dao", "3: onTerminate"];
        assert_eq!(
            unserved.collect::<Vec<_>>(),
            expected.map(|it| format!("pb_hooks/tools.pb.js:{it}"))
        );
        printed.assert_says(&["carried: the hook pb_hooks/lib/util.js", "reads SALT"]);
        let scenarios = [
            get("/key").expect(200).contains("k1"),
            remove("orders").expect(403),
            remove("stock").expect(204),
        ];
        printed.space(&Gateway::shared()).check(scenarios).await;
    }
    std::os::unix::fs::symlink(data.join("data.db"), hooks.join("db.js")).unwrap();
    import(&data, &path, "").assert_says(&["nothing was imported", "replace db.js with copies"]);
    fs::remove_file(hooks.join("db.js")).unwrap();

    let printed = import(&data, &path, "--without-hooks");
    printed.assert_says(&["locked: orders.deleteRule, which was \"\"", "locked: secrets.listRule"]);
    (printed.space(&Gateway::shared()))
        .check([
            remove("orders").expect(403),
            post(records("orders")).body(json!({})).expect(403),
            get(records("orders")).expect(200),
            get(records("secrets")).expect(403),
            remove("stock").expect(403),
            remove("free").expect(204),
        ])
        .await;

    for for_all in ["onRecordDelete((e) => e.next())", "onRecordDelete(check, 'orders', ...more)"] {
        fs::write(hooks.join("main.pb.js"), for_all).unwrap();
        let space = import(&data, &fresh_path(), "--without-hooks").space(&Gateway::shared());
        space.check([remove("free").expect(403), get(records("free")).expect(200)]).await;
    }
}

#[tokio::test]
async fn a_bad_value_that_decides_who_has_access_is_never_dropped() {
    let mut app = blog().await;
    change(&app, "/api/collections/users", json!({"listRule": "posts_via_editor.due ?= ''"})).await;
    let query = "SELECT id FROM posts WHERE score = 0";
    app.collection(json!({"name": "drafts", "type": "view", "viewQuery": query})).await;
    let (data, path, one) = (app.data_dir(), fresh_path(), id(1));
    let sql = format!(
        "DELETE FROM users WHERE id = '{BOB}';
         UPDATE posts SET editor = 'ghost', due = 'soon', score = 'many' WHERE id = '{one}'"
    );
    tamper(&mut app, &sql);
    let refused = import(&data, &path, "--drop-bad-values");
    assert!(!refused.succeeded);
    for (place, reader) in [
        (format!("{}/author", id(4)), "posts.listRule"),
        (format!("{}/readers", id(3)), "posts.listRule"),
        (format!("{one}/editor"), "users.listRule"),
        (format!("{one}/due"), "users.listRule"),
        (format!("{one}/score"), "the view drafts"),
    ] {
        let line = refused.remarks.lines().find(|line| line.contains(&place)).expect(&place);
        assert!(line.contains(&format!("{reader} reads the field, so this stops")), "{line}");
    }
    Gateway::shared().send(get(route(&path)).by(OPERATOR)).await.expect(404);
}

#[tokio::test]
async fn what_was_added_in_sql_is_listed() {
    let mut app = PocketBase::start().await;
    tamper(
        &mut app,
        "CREATE TABLE audit (at TEXT, what TEXT); INSERT INTO audit VALUES ('now', 'this');
         CREATE VIEW recent AS SELECT * FROM audit; ALTER TABLE users ADD nick TEXT;
         CREATE TRIGGER keep BEFORE DELETE ON users BEGIN SELECT raise(ABORT, 'no'); END",
    );
    for flags in ["--dry-run", ""] {
        let remarks = import(&app.data_dir(), &fresh_path(), flags).remarks;
        let left: Vec<_> =
            remarks.lines().filter_map(|it| it.strip_prefix("not carried: ")).collect();
        let expected = [
            "the table audit, which is no collection and has 1 row",
            "the SQL view recent, which is no collection",
            "users: the column nick, which is no field",
            "users: the trigger keep",
        ];
        assert_eq!(left, expected);
    }
}

#[tokio::test]
async fn rules_that_can_let_more_through_are_listed() {
    let app = blog().await;
    let wider = [
        "tags ?= 'a'",
        "readers ?= @request.auth.id",
        "@collection.posts.tags !~ '\"a\"'",
        "title:length > 3",
        "public = 'true'",
        "due <= '2025-01-01'",
        "due > '2025-01-01T10:00:00Z'",
        "title ~ 'é'",
        "title !~ body",
        "@request.body.title:changed = true",
        "readers.posts_via_author.title = 'a'",
    ];
    let same = [
        "tags:each ?= 'b'",
        "tags != '[]'",
        "tags:length > 1",
        "state = 'done'",
        "readers.id ?= @request.auth.id",
        "due >= '2025-01-01'",
        "title ~ 'e'",
        "@request.body.score:changed = false",
    ];
    let rules = json!({
        "createRule": format!("@request.auth.id != '' && ({})", [&wider[..], &same].concat().join(" || ")),
        "deleteRule": "editor = @request.auth.id",
        "updateRule": "@request.auth.id != '' && editor = @request.auth.id",
    });
    change(&app, "/api/collections/posts", rules).await;
    for flags in ["--dry-run", ""] {
        let printed = import(&app.data_dir(), &fresh_path(), flags);
        assert!(printed.succeeded, "{}", printed.remarks);
        let lines =
            printed.remarks.lines().filter_map(|it| it.strip_prefix("check: posts.createRule: `"));
        let listed: Vec<_> =
            lines.filter_map(|it| Some(it.split_once("` can let more")?.0)).collect();
        assert_eq!(listed, wider);
        printed
            .assert_says(&["posts.deleteRule: `editor = @request.auth.id` can hold for a guest"]);
        assert!(!printed.remarks.contains("updateRule: `editor"), "{}", printed.remarks);
    }
}
