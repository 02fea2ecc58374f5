//! Functions of attached schemas.

use serde_json::{Value, json};

use super::{code, library, read};
use crate::harness::{Request, Space, Who, get, patch, post};

const FUNCTIONS: &str = "
    CREATE FUNCTION plus(a int, b int DEFAULT 10) RETURNS int IMMUTABLE RETURN a + b;
    CREATE FUNCTION plus(word text) RETURNS text IMMUTABLE RETURN word || '+';
    CREATE FUNCTION either(x int) RETURNS int IMMUTABLE RETURN 1;
    CREATE FUNCTION either(x text) RETURNS int IMMUTABLE RETURN 2;
    CREATE FUNCTION total(VARIADIC n int[]) RETURNS bigint IMMUTABLE
        RETURN (SELECT sum(it) FROM unnest(n) AS it);
    CREATE FUNCTION echo(jsonb) RETURNS jsonb IMMUTABLE RETURN $1;
    CREATE FUNCTION size(bytea) RETURNS int IMMUTABLE RETURN length($1);
    CREATE FUNCTION upto(n int) RETURNS SETOF int IMMUTABLE
        LANGUAGE sql AS 'SELECT generate_series(1, n)';
    CREATE FUNCTION halves(n int, OUT low int, OUT high int) IMMUTABLE
        LANGUAGE sql AS 'SELECT n / 2, n - n / 2';
    CREATE FUNCTION squares(upto int) RETURNS TABLE (square int) IMMUTABLE
        LANGUAGE sql AS 'SELECT it * it FROM generate_series(1, upto) AS it';
    CREATE FUNCTION loose() RETURNS SETOF record STABLE LANGUAGE sql AS 'SELECT 1 AS a';
    CREATE FUNCTION cheaper(price numeric) RETURNS SETOF book STABLE
        LANGUAGE sql AS 'SELECT * FROM book WHERE book.price < $1';
    CREATE FUNCTION notes_of(owner text) RETURNS SETOF note STABLE
        LANGUAGE sql AS 'SELECT * FROM note WHERE note.owner = $1';
    CREATE FUNCTION stamp() RETURNS SETOF note
        LANGUAGE sql AS $$UPDATE note SET body = body || '!' RETURNING *$$;
    CREATE FUNCTION wipe() RETURNS void
        LANGUAGE sql AS 'DELETE FROM note';
    CREATE FUNCTION fail(state text, message text, detail text) RETURNS void LANGUAGE plpgsql
        AS $$BEGIN RAISE USING ERRCODE = state, MESSAGE = message, DETAIL = detail; END$$;
    CREATE FUNCTION guard() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RETURN NEW; END$$;
";

pub(super) fn set_rule(space: &Space, name: &str, rule: impl Into<Value>) -> Request {
    let path = format!("/admin/v1/spaces/{}/functions/{name}", space.path());
    patch(path).body(json!({"rule": rule.into()})).by(&Who::Operator)
}

/// The library, with these functions open to all.
pub(super) async fn opened(names: &[&str]) -> Space {
    let space = library(FUNCTIONS).await;
    space.check(names.iter().map(|name| set_rule(&space, name, "").expect(200))).await;
    space
}

fn call(rest: &str, arguments: impl serde::Serialize) -> Request {
    post(format!("/rest/v1/rpc/{rest}")).body(arguments)
}

#[tokio::test]
async fn a_function_is_locked_until_the_operator_gives_it_a_rule() {
    let space = opened(&[]).await;
    let ann = Who::user("ann");
    let own = "@request.auth.id != '' && @request.body.owner = @request.auth.id";
    space
        .check([
            read("rpc/notes_of?owner=ann").expect(401).json(code("42501")),
            read("rpc/notes_of?ownr=ann").by(&ann).expect(403).lacks("owner"),
            read("rpc/notes_of?owner=ann").by(&Who::Operator).expect(200).count(2),
            set_rule(&space, "notes_of", "").by(&ann).expect(401),
            set_rule(&space, "notes_of", "slug = 'a'").expect(400).contains("slug"),
            set_rule(&space, "notes_of", "1 =").expect(400).contains("position"),
            set_rule(&space, "guard", "").expect(404),
            set_rule(&space, "notes_of", own).expect(200).json(json!({"rule": own})),
            read("rpc/notes_of?owner=ann").by(&ann).expect(200).ids([1, 2]),
            read("rpc/notes_of?owner=bob").by(&ann).expect(403),
            call("notes_of", json!({"owner": "bob"})).by(&ann).expect(403),
            get(format!("/admin/v1/spaces/{}/functions", space.path()))
                .by(&Who::Operator)
                .expect(200)
                .contains("notes_of")
                .lacks("guard"),
            set_rule(&space, "notes_of", Value::Null).expect(200),
            read("rpc/notes_of?owner=ann").by(&ann).expect(403),
        ])
        .await;
}

#[tokio::test]
async fn only_the_operator_opens_a_function_to_superusers() {
    let space = opened(&[]).await;
    let (email, password) = ("root@example.com", "correct horse");
    let account = json!({"email": email, "password": password, "passwordConfirm": password});
    space.record("_superusers", account).await;
    let sign_in = post("/api/collections/_superusers/auth-with-password")
        .body(json!({"identity": email, "password": password}));
    let root = Who::signed_in(&space.run(sign_in.expect(200)).await);
    space
        .check([
            read("rpc/plus?a=1").by(&root).expect(403),
            set_rule(&space, "plus", "").by(&root).expect(401),
            set_rule(&space, "library__plus", "1 = 2").expect(200),
            read("rpc/plus?a=1").by(&root).expect(200),
            read("rpc/plus?a=1").expect(401),
        ])
        .await;
}

#[tokio::test]
async fn a_rule_outlives_its_function_and_its_attachment() {
    let space = opened(&["upto"]).await;
    space.sql("DROP FUNCTION upto; CREATE FUNCTION upto(m int) RETURNS int RETURN m").await;
    space.run(read("rpc/upto?m=4").expect(200).exactly(json!(4))).await;
    space.configure(json!({"attach": []})).await;
    space.configure(json!({"attach": [{"schema": space.schema}]})).await;
    let call = read("rpc/upto?m=4").header("accept-profile", &space.schema);
    space.run(call.expect(200).exactly(json!(4))).await;
}

#[tokio::test]
async fn a_rule_that_reads_tables_is_judged_before_the_function_runs() {
    let space = opened(&[]).await;
    let rule = "@collection.author.name ?= @request.auth.id";
    space
        .check([
            set_rule(&space, "wipe", rule).expect(200),
            call("wipe", json!({})).by(&Who::user("Eve")).expect(403),
            read("note").expect(200).count(3),
            call("wipe", json!({})).by(&Who::user("Ada")).expect(204),
            read("note").expect(200).count(0),
        ])
        .await;
}

#[tokio::test]
async fn arguments_pick_the_overload() {
    opened(&["plus", "either", "total", "echo", "size"])
        .await
        .check([
            read("rpc/plus?a=1&b=2").expect(200).exactly(json!(3)),
            call("plus", json!({"a": 1})).expect(200).exactly(json!(11)),
            call("plus", json!({"a": null})).expect(200).exactly(json!(null)),
            call("plus", json!({"word": "c"})).expect(200).exactly(json!("c+")),
            call("plus", json!({"a": "x"})).expect(400).json(code("22P02")),
            call("plus", json!({"b": 1})).expect(404).json(code("PGRST202")),
            call("nothing", json!({})).expect(404).json(code("PGRST202")),
            call("either", json!({"x": 1})).expect(300).json(code("PGRST203")),
            read("rpc/total?n=1&n=2&n=4").expect(200).exactly(json!(7)),
            call("total", json!({"n": [1, 2]})).expect(200).exactly(json!(3)),
            call("echo", json!([{"a": 1.5}])).expect(200).exactly(json!([{"a": 1.5}])),
            post("/rest/v1/rpc/size")
                .raw("application/octet-stream", [0, 255, 7])
                .expect(200)
                .exactly(json!(3)),
            patch("/rest/v1/rpc/plus").expect(405).json(code("PGRST101")),
        ])
        .await;
}

#[tokio::test]
async fn results_are_read_like_tables() {
    opened(&["upto", "halves", "squares", "loose", "cheaper"])
        .await
        .check([
            read("rpc/upto?n=5&limit=2&offset=1").expect(200).exactly(json!([2, 3])),
            read("rpc/halves?n=5").expect(200).exactly(json!({"low": 2, "high": 3})),
            read("rpc/squares?upto=3&square=gt.1").expect(200).column("square", [4, 9]),
            read("rpc/loose").expect(200).exactly(json!([{"a": 1}])),
            read("rpc/cheaper?price=20&price=gt.1&select=id,author(name)&order=id.desc&limit=1")
                .header("prefer", "count=exact")
                .expect(206)
                .header("content-range", "0-0/2")
                .exactly(json!([{"id": 2, "author": {"name": "Ada"}}])),
            read("rpc/cheaper?price=20&select=vault(code)").expect(401).lacks("sesame"),
        ])
        .await;
}

#[tokio::test]
async fn a_volatile_function_runs_once_and_invalidates_the_cache() {
    let space = opened(&["stamp"]).await;
    let attach = json!({"schema": space.schema, "as": "library", "cacheTtl": 600});
    space.configure(json!({"attach": [attach]})).await;
    let stamp = |query: &str, prefer: &str| {
        call(&format!("stamp?{query}"), json!({})).header("prefer", prefer)
    };
    space
        .check([
            read("note").expect(200).column("body", ["empty"; 3]),
            read("note").expect(200).header("cache-status", "postern; hit"),
            read("rpc/stamp").expect(405),
            stamp("limit=1", "handling=strict,max-affected=2").expect(400).json(code("PGRST124")),
            stamp("", "tx=rollback").expect(400),
            stamp("limit=1", "count=exact").expect(206).header("content-range", "0-0/3"),
            read("note").expect(200).column("body", ["empty!"; 3]),
            stamp("limit=0", "").expect(200).count(0),
            read("note").expect(200).column("body", ["empty!!"; 3]),
        ])
        .await;
}

#[tokio::test]
async fn a_function_raises_its_own_errors() {
    let fail = |state: &str, message: &str, detail: &str| {
        call("fail", json!({"state": state, "message": message, "detail": detail}))
    };
    let body = r#"{"code": "tea", "message": "Not coffee"}"#;
    opened(&["fail"])
        .await
        .check([
            fail("P0001", "No", "Because").expect(400).exactly(
                json!({"code": "P0001", "message": "No", "details": "Because", "hint": null}),
            ),
            fail("PT402", "Pay", "").expect(402),
            fail("PGRST", body, r#"{"status": 418, "headers": {"X-Pot": "brown"}}"#)
                .expect(418)
                .json(json!({"code": "tea", "message": "Not coffee"}))
                .header("x-pot", "brown"),
            fail("PGRST", body, "?").expect(500).json(code("PGRST121")),
        ])
        .await;
}
