//! The admin routes of hooks, and how hooks travel between spaces.

use serde_json::{Value, json};

use super::{change, named, route};
use crate::harness::{Gateway, Scenario, Space, Who, get, post, put, unique};

const OPERATOR: &Who = &Who::Operator;
const MAIN: &str = r#"routerAdd("GET", "/hello", (e) => {
  e.json(200, { word: require(`${__hooks}/lib/word.js`), key: $os.getenv("KEY") })
})"#;

fn saying(word: &str) -> Value {
    named(&[("main.pb.js", MAIN), ("lib/word.js", &format!("module.exports = {word:?}"))])
}

fn says(word: &str, key: &str) -> Scenario {
    get("/hello").expect(200).exactly(json!({"word": word, "key": key}))
}

async fn greeter(space: Space) -> Space {
    let body = json!({"files": saying("one"), "env": {"KEY": "hush-hush"}});
    space.run(change(&space, body).expect(200).lacks("hush-hush")).await;
    space
}

#[tokio::test]
async fn hooks_take_effect_on_every_node_at_once_and_their_variables_stay_secret() {
    let space = greeter(Space::new().await).await;
    let other = space.via(&space.gateway.sibling().start());
    let registered = json!({"routes": [{"method": "GET", "path": "/hello"}], "crons": []});
    let described = json!({"files": saying("one"), "env": ["KEY"], "registered": registered});
    space.run(get(route(&space)).by(OPERATOR).expect(200).json(described).lacks("hush")).await;
    let stored = format!("SELECT env::text FROM postern.hooks WHERE space_id = '{}'", space.id);
    let stored = space.select(&stored).await.to_string();
    assert!(stored.contains("KEY") && !stored.contains("hush"), "{stored}");

    for (body, expected) in [
        (json!({}), says("one", "hush-hush")),
        (json!({"files": saying("two")}), says("two", "hush-hush")),
        (json!({"env": {"KEY": true, "MORE": "x"}}), says("two", "hush-hush")),
        (json!({"env": {"MORE": true}}), says("two", "")),
        (json!({"files": {}}), get("/hello").expect(404)),
    ] {
        space.run(change(&space, body).expect(200)).await;
        other.run(expected).await;
    }
}

#[tokio::test]
async fn what_does_not_load_is_refused_with_its_place_and_the_old_hooks_stay() {
    let space = greeter(Space::new().await).await;
    let refused = |body| change(&space, body).expect(400);
    let files = |files: &[(&str, &str)]| refused(json!({"files": named(files)}));
    let at = |file: &str, line: u32| json!({"details": {"file": file, "line": line}});
    let many: Value = (0..501).map(|it| (format!("{it}.txt"), "")).collect();
    space
        .check([
            files(&[("a.pb.js", "\n\nlet x = ;")])
                .json(at("a.pb.js", 3))
                .contains("a.pb.js:3: Syn"),
            files(&[("a.pb.js", "\nmissing()")]).json(at("a.pb.js", 2)).contains("missing"),
            files(&[("a.pb.js", "throw 'plain'")]).contains("a.pb.js: plain"),
            files(&[("a.pb.js", ""), ("lib/b.js", "\n)")]).json(at("lib/b.js", 2)),
            files(&[("a.pb.js", "require('./b')"), ("b.js", "\nnull.x")]).json(at("b.js", 2)),
            files(&[("a.pb.js", "require('/etc/passwd')")]).contains("Cannot find module"),
            files(&[("a.pb.js", "\n$app.countRecords('users')")]).json(at("a.pb.js", 2)),
            files(&[("a.pb.js", "for (const a = [];;) a.push(Array(9999).fill(0))")])
                .contains("a.pb.js: the script used more than 64 MB"),
            files(&[("../a.pb.js", "")]).contains("no name for a file"),
            files(&[("/a.pb.js", "")]).contains("no name for a file"),
            files(&[("a.txt", &"x".repeat((4 << 20) + 1))]).contains("4 MB"),
            refused(json!({"files": many})).contains("500 files"),
            refused(json!({"env": {"A B": ""}})).contains("no name for a variable"),
            refused(json!({"env": {"NEW": true}})).contains("no value to keep"),
            refused(json!({"env": {"PIN": 271_828}})).lacks("271828"),
            refused(json!({"file": {}})).contains("unknown field"),
            put(route(&space)).body(json!({"files": {}})).expect(401),
            says("one", "hush-hush"),
        ])
        .await;
}

#[tokio::test]
async fn require_finds_the_spaces_own_files_as_node_does() {
    let space = Space::new().await;
    let main = r#"routerAdd("GET", "/all", (e) => e.json(200, [
        require(__hooks + "/lib/a"), require("./pb_hooks/lib/a.js"), require("./data.json"), require("pad"),
    ]))"#;
    let files = [
        ("main.pb.js", main),
        ("lib/a.js", "exports.early = 1; exports.b = require('./b').seen; exports.at = __dirname"),
        ("lib/b/index.js", "exports.seen = require('../a.js').early // no line break follows"),
        ("data.json", "[true]"),
        ("node_modules/pad/package.json", r#"{"main": "./dist/pad"}"#),
        ("node_modules/pad/dist/pad.js", "module.exports = 'padded'"),
        ("views/page.js", "import x from 'y'"),
    ];
    super::put(&space, &files).await;
    let a = json!({"early": 1, "b": 1, "at": "/pb_hooks/lib"});
    space.run(get("/all").expect(200).exactly(json!([a, a, [true], "padded"]))).await;
}

#[tokio::test]
async fn a_key_manages_the_hooks_of_its_own_org_and_the_audit_log_has_no_value() {
    let (space, foreign) = (Space::new().await, Space::new().await);
    let key = key_of(&space).await;
    let body = json!({"files": saying("one"), "env": {"KEY": "hush-hush"}});
    let audit = get("/admin/v1/audit").query("scope", &space.org).by(OPERATOR);
    space.run(change(&space, body.clone()).by(&key).expect(200)).await;
    space
        .check([
            change(&foreign, body).by(&key).expect(404),
            get(route(&foreign)).by(&key).expect(404),
            audit.expect(200).contains("/hooks").contains(r#"["env","files"]"#).lacks("hush"),
        ])
        .await;
}

async fn key_of(space: &Space) -> Who {
    let create = post(format!("/admin/v1/orgs/{}/keys", space.org)).body(json!({"name": "ci"}));
    Who::Token(space.run(create.by(OPERATOR).expect(201)).await.string("/key"))
}

#[tokio::test]
async fn files_travel_in_a_schema_document_and_variables_do_not() {
    let (source, target) = (greeter(Space::new().await).await, Space::new().await);
    let schema = |space: &Space| format!("/admin/v1/spaces/{}/schema", space.path());
    let export = get(schema(&source)).by(OPERATOR).expect(200).lacks("hush");
    let document = source.run(export).await.json();
    let apply = |document: &Value| put(schema(&target)).body(document).by(OPERATOR);
    let only = |files: Value| json!({"version": 2, "hooks": {"files": files}});
    let step =
        |action| json!({"steps": [{"action": action, "subject": "hook", "name": "lib/word.js"}]});
    for scenario in [
        apply(&document).expect(200).json(json!({"applied": true})),
        says("one", ""),
        apply(&document).expect(200).json(json!({"applied": false})),
        change(&target, json!({"env": {"KEY": "own"}})).expect(200),
        apply(&only(saying("two"))).expect(200).json(step("update")),
        apply(&only(named(&[("a.pb.js", "(")]))).expect(400).contains("a.pb.js:1"),
        apply(&json!({"version": 2})).expect(200),
        says("two", "own"),
        apply(&only(json!({}))).expect(200),
        get("/hello").expect(404),
    ] {
        target.run(scenario).await;
    }
}

#[tokio::test]
async fn a_clone_and_the_operators_archive_have_the_variables_and_a_keys_archive_has_not() {
    let (gateway, space) = (Gateway::shared(), greeter(Space::new().await).await);
    let clone = Space::created(&gateway, json!({"cloneFrom": space.path()})).await;
    clone.run(says("one", "hush-hush")).await;

    for (who, key) in [(Who::Operator, "hush-hush"), (key_of(&space).await, "")] {
        let export = get(format!("/admin/v1/spaces/{}/export", space.path())).by(&who);
        let archive = space.run(export.expect(200)).await.body;
        let import = post(format!("/admin/v1/spaces/{}/shop/copy/import", unique("org")));
        let import = import.raw("application/x-tar", archive).by(OPERATOR);
        let reply = gateway.send(import).await.expect(201);
        assert_eq!(reply.text().contains("set the variables of the hooks: KEY"), key.is_empty());
        Space::of(&gateway, &reply.json()).run(says("one", key)).await;
    }
}

#[tokio::test]
async fn a_stale_change_of_the_hooks_is_refused() {
    let space = Space::new().await;
    let read = get(super::route(&space)).by(&Who::Operator);
    let first = space.run(read.expect(200)).await.header("etag").unwrap().to_owned();
    let set = |value: &str, tag: &str| {
        change(&space, json!({"env": {"A": value}})).header("if-match", tag)
    };
    let second = space.run(set("1", &first).expect(200)).await.header("etag").unwrap().to_owned();
    space
        .check([
            set("2", &first).expect(412),
            set("2", &second).expect(200),
            set("3", &second).expect(412),
        ])
        .await;
}
