//! A request that comes again byte for byte gets a stored reply, until anything behind it changes.

use serde_json::{Value, json};

use super::notes;
use crate::harness::{
    Launch, Reply, Request, Space, Who, delete, eventually, get, operators, patch, post,
};

/// A space whose node logs how it answers, with a red note and a blue one under `rule`.
async fn notes_under(rule: &str) -> Space {
    let gateway = Launch::with_database().await.env("POSTERN_LOG", "postern=debug").start();
    let space = Space::on(&gateway).await;
    let team = json!([{ "name": "team", "type": "text" }]);
    space.collection(json!({ "name": "users", "type": "auth", "fields": team })).await;
    let fields = json!([{ "name": "text", "type": "text" }]);
    let rules = json!({ "name": "notes", "fields": fields, "listRule": rule, "viewRule": rule });
    space.collection(rules).await;
    for text in ["red", "blue"] {
        space.record("notes", json!({ "id": format!("{text:0<15}"), "text": text })).await;
    }
    space
}

fn was_recalled(space: &Space, reply: &Reply) -> bool {
    let id = reply.header("x-request-id").unwrap();
    space.gateway.log().lines().any(|line| line.contains(id) && line.contains("recalled=true"))
}

/// Asks until the reply is a stored one.
async fn recalled(space: &Space, request: impl Fn() -> Request) -> Reply {
    let mut last = None;
    eventually("the reply is recalled", async || {
        was_recalled(space, last.insert(space.send(request()).await))
    })
    .await;
    last.unwrap()
}

fn texts(reply: &Reply) -> Value {
    reply.json()["items"].as_array().unwrap().iter().map(|item| item["text"].clone()).collect()
}

fn password(text: &str) -> Value {
    json!({ "email": "ann@example.com", "password": text, "passwordConfirm": text })
}

#[tokio::test]
async fn it_is_the_same_reply_in_every_dialect() {
    let space = notes_under("").await;
    space.sql("UPDATE notes SET text = repeat(text, 500)").await;
    space.run(super::fresh(get("/api/health"), 200)).await;
    let paths = [
        "/api/collections/notes/records".to_owned(),
        "/api/v1/notes".to_owned(),
        "/rest/v1/notes?select=text".to_owned(),
        operators("main/notes?pg=0&ps=5"),
    ];
    for (path, encoding) in paths.iter().flat_map(|path| [(path, "identity"), (path, "gzip")]) {
        let request =
            || get(path).header("accept-encoding", encoding).header("origin", "https://a.example");
        let first = space.run(request().expect(200)).await;
        let again = recalled(&space, request).await.expect(200);
        assert_eq!(again.body, first.body, "{path}");
        assert_ne!(again.header("x-request-id"), first.header("x-request-id"));
        let is_packed = encoding == "gzip";
        assert_eq!(again.header("content-encoding"), is_packed.then_some("gzip"), "{path}");
        assert!(again.header("vary").unwrap().contains("Authorization"));
        for name in ["content-type", "content-range", "access-control-allow-origin"] {
            assert_eq!(again.header(name), first.header(name), "{name} of {path}");
        }
    }
}

#[tokio::test]
async fn every_change_behind_it_ends_it_at_once() {
    let space = notes_under("text = @request.auth.team").await;
    let user = space.record("users", password("first-password")).await;
    let user = format!("/api/collections/users/records/{}", user["id"].as_str().unwrap());
    let credentials = json!({ "identity": "ann@example.com", "password": "first-password" });
    let sign_in = post("/api/collections/users/auth-with-password").body(credentials);
    let ann = Who::signed_in(&space.run(sign_in.expect(200)).await);
    let (own, posts) = (|| notes().by(&ann), "/api/collections/notes/records");
    let rule = |rule: &str| patch("/api/collections/notes").body(json!({ "listRule": rule }));
    let changes = [
        (patch(&user).body(json!({ "team": "red" })), json!(["red"])),
        (post(posts).body(json!({ "text": "red" })), json!(["red", "red"])),
        (delete(format!("{posts}/red000000000000")), json!(["red"])),
        (rule("@request.auth.id != '' && text != @request.auth.team"), json!(["blue"])),
        (patch(&user).body(password("second-password")), json!([])),
    ];
    for (change, expected) in changes {
        recalled(&space, own).await;
        assert!(space.send(change.by(&Who::Operator)).await.status < 300);
        assert_eq!(texts(&space.send(own()).await), expected);
    }

    recalled(&space, notes).await;
    let suspend = post(format!("/admin/v1/spaces/{}/suspend", space.path())).body(json!({}));
    space.check([suspend.by(&Who::Operator).expect(200), notes().expect(403)]).await;
}

#[tokio::test]
async fn a_change_in_sql_or_on_another_node_ends_it() {
    let space = notes_under("").await;
    let there = space.via(&space.gateway.sibling().start());
    recalled(&space, notes).await;
    space.sql("DELETE FROM notes WHERE text = 'red'").await;
    super::see(&space, &["blue"]).await;
    recalled(&space, notes).await;
    there.rules("notes", json!({ "listRule": "text = 'none'" })).await;
    super::see(&space, &[]).await;
}

#[tokio::test]
async fn it_goes_by_all_that_a_rule_can_read() {
    let rule = "text = @request.auth.id || text = @request.headers.x_word \
        || text = @request.query.word";
    let space = notes_under(rule).await;
    let tokens = ["red", "blue"].map(|id| Who::Token(space.token(&json!({ "sub": id }))));
    for (word, token) in ["red", "blue"].into_iter().zip(&tokens) {
        let requests: [&dyn Fn() -> Request; 4] = [
            &|| notes().by(token),
            &|| notes().by(&Who::headers(word, "")),
            &|| notes().header("x-word", word),
            &|| notes().query("word", word),
        ];
        for request in requests {
            assert_eq!(texts(&recalled(&space, request).await), json!([word]));
        }
    }
}

#[tokio::test]
async fn a_tracing_header_counts_only_if_a_rule_reads_it() {
    let space = notes_under("").await;
    recalled(&space, || notes().header("traceparent", crate::harness::unique("trace"))).await;
    space.rules("notes", json!({ "listRule": "text = @request.headers.traceparent" })).await;
    for word in ["red"; 5].into_iter().chain(["blue"]) {
        assert_eq!(texts(&space.send(notes().header("traceparent", word)).await), json!([word]));
    }
}

#[tokio::test]
async fn superusers_and_bad_tokens_are_judged_each_time() {
    let space = notes_under("").await;
    for who in [Who::Operator, Who::Token("not.a.token".to_owned())] {
        for _ in 0..5 {
            assert!(!was_recalled(&space, &space.run(notes().by(&who).expect(200)).await));
        }
    }
}

#[tokio::test]
async fn it_ends_with_its_token() {
    let space = notes_under("").await;
    let expires = jsonwebtoken::get_current_timestamp() + 10;
    let ann = Who::Token(space.token(&json!({ "sub": "ann", "exp": expires })));
    let request = || get("/rest/v1/notes").by(&ann);
    recalled(&space, request).await;
    eventually("the token is refused", async || {
        let has_expired = jsonwebtoken::get_current_timestamp() >= expires;
        let status = space.send(request()).await.status;
        assert!(status == 401 || !has_expired);
        status == 401
    })
    .await;
}

#[tokio::test]
async fn it_is_held_to_the_limits_and_counted() {
    const BURST: usize = 30;
    let space = notes_under("").await;
    let route = json!({ "collection": "notes", "perSecond": 0.001, "burst": BURST });
    space.configure(json!({ "rateLimit": { "routes": [route] } })).await;
    let request = || notes().header("origin", "https://a.example");
    let mut recalls = 0;
    for _ in 0..BURST {
        recalls += usize::from(was_recalled(&space, &space.run(request().expect(200)).await));
    }
    assert!(recalls > 0);
    let refused = request().expect(429).json(json!({ "status": 429 }));
    space.run(refused.header("access-control-allow-origin", "*")).await;
    let traffic = get("/api/health/traffic").by(&Who::Operator).expect(200);
    let total = space.run(traffic).await.json()["total"].take();
    assert_eq!(total["rateLimited"], 1);
    assert!(total["cacheHits"].as_u64().unwrap() > recalls as u64, "{total}");
}
