//! Headers, preferences, `OPTIONS`, and the statuses of errors.

use jsonwebtoken::{EncodingKey, Header};
use reqwest::Method;
use serde_json::{Value, json};

use super::functions::set_rule;
use super::{code, library, read, read_as_admin};
use crate::harness::{Request, Who, post, request};

#[tokio::test]
async fn a_reply_has_postgrests_headers() {
    let space = library("").await;
    let location = format!("/t/{}/rest/v1/book?id=gt.1&id=lt.4&select=id%2Ctitle", space.path());
    let long = format!("book?title=neq.{}", "x".repeat(3000));
    space
        .check([
            read("book?select=id,title&id=gt.1&apikey=key&id=lt.4")
                .header("prefer", "return=minimal, tx=rollback")
                .expect(200)
                .header("content-location", &location)
                .header("vary", "<re:^Accept, Prefer, Range>")
                .header("preference-applied", "tx=rollback")
                .header("content-profile", "<absent>"),
            read(&long).expect(200).header("content-location", "<absent>"),
            request(Method::HEAD, "/rest/v1/book")
                .header("range", "1-1")
                .expect(200)
                .header("content-range", "0-3/*"),
            read("nothing")
                .expect(404)
                .header("content-type", "application/json; charset=utf-8")
                .header("proxy-status", "PostgREST; error=PGRST205"),
            read("no/such/route").expect(404).header("proxy-status", "PostgREST; error=PGRST125"),
        ])
        .await;
}

#[tokio::test]
async fn a_bad_token_gets_its_code_and_a_challenge() {
    let space = library("").await;
    let refused = |who: &Who, expected: &str| {
        let challenge =
            r#"<re:^Bearer error="invalid_token", error_description="the token [^"]+"$>"#;
        read("book").by(who).expect(401).json(code(expected)).header("www-authenticate", challenge)
    };
    let claiming = |claims: Value| Who::Token(space.token(&claims));
    let signed = |secret: &str| {
        let key = EncodingKey::from_secret(secret.as_bytes()).unwrap();
        Who::Token(jsonwebtoken::encode(&Header::default(), &json!({"sub": "ann"}), &key).unwrap())
    };
    let (endless, forged) = (signed(&space.jwt_secret), signed(&"x".repeat(32)));
    space
        .check([
            refused(&Who::Token("not.a.token".into()), "PGRST301"),
            refused(&forged, "PGRST301"),
            refused(&endless, "PGRST303"),
            refused(&claiming(json!({"exp": 1})), "PGRST303"),
            refused(&claiming(json!({"nbf": i64::MAX})), "PGRST303"),
            refused(&claiming(json!({"iat": "today"})), "PGRST303"),
            refused(&claiming(json!({"aud": [1]})), "PGRST303"),
            read("vault").expect(401).header("www-authenticate", "Bearer"),
        ])
        .await;

    space.configure(json!({"jwtExpiry": "optional"})).await;
    space
        .check([
            read("book").by(&endless).expect(200),
            refused(&forged, "PGRST301"),
            refused(&claiming(json!({"exp": 1})), "PGRST303"),
            refused(&claiming(json!({"exp": "never"})), "PGRST303"),
        ])
        .await;
    space.configure(json!({"jwtExpiry": null})).await;
    space.run(refused(&endless, "PGRST303")).await;
}

#[tokio::test]
async fn options_lists_the_methods_of_a_resource() {
    let sql = "
        CREATE VIEW titles AS SELECT title FROM book;
        CREATE VIEW total AS SELECT count(*) FROM book;
        CREATE FUNCTION look() RETURNS int STABLE LANGUAGE sql AS 'SELECT 1';
        CREATE FUNCTION touch() RETURNS int LANGUAGE sql AS 'SELECT 1';
    ";
    let options = |rest: &str| request(Method::OPTIONS, format!("/rest/v1/{rest}"));
    let allows = |rest: &str, methods: &str| {
        options(rest).by(&Who::Operator).expect(200).header("allow", methods)
    };
    library(sql)
        .await
        .check([
            allows("book", "OPTIONS,GET,HEAD,POST,PUT,PATCH,DELETE"),
            allows("titles", "OPTIONS,GET,HEAD,POST,PATCH,DELETE"),
            allows("total", "OPTIONS,GET,HEAD"),
            allows("rpc/look", "OPTIONS,GET,HEAD,POST"),
            allows("rpc/touch", "OPTIONS,POST"),
            allows("", "OPTIONS,GET,HEAD"),
            options("book")
                .header("origin", "https://app.example")
                .expect(200)
                .header("allow", "<re:GET>")
                .header("access-control-allow-origin", "*"),
            options("nothing").expect(404),
            options("vault").expect(401),
            options("rpc/look").expect(401),
            // A preflight carries no credentials, and so is answered for any path.
            options("vault")
                .header("origin", "https://app.example")
                .header("access-control-request-method", "GET")
                .expect(200)
                .header("access-control-allow-methods", "<re:GET>"),
        ])
        .await;
}

#[tokio::test]
async fn a_time_zone_lasts_for_one_request() {
    let sql = "
        CREATE TABLE loan (id int PRIMARY KEY, due timestamptz);
        INSERT INTO loan VALUES (1, '2030-01-01 12:00Z');
    ";
    let space = library(sql).await;
    space.configure(json!({"attach": [{"schema": space.schema, "cacheTtl": 60}]})).await;
    space.rules("loan", json!({"listRule": "", "createRule": ""})).await;
    let in_zone = |request: Request, zone: &str| {
        request.header("prefer", format!("return=representation, timezone={zone}"))
    };
    let lend = post("/rest/v1/loan").body(json!({"id": 2, "due": "2030-06-01T09:00:00"}));
    space
        .check([
            read("loan").expect(200).column("due", ["2030-01-01T12:00:00+00:00"]),
            in_zone(read("loan"), "Asia/Tokyo")
                .expect(200)
                .header("preference-applied", "timezone=Asia/Tokyo")
                .column("due", ["2030-01-01T21:00:00+09:00"]),
            read("loan").expect(200).column("due", ["2030-01-01T12:00:00+00:00"]),
            in_zone(read("loan?due=eq.2030-01-01T21:00:00"), "Asia/Tokyo").expect(200).ids([1]),
            in_zone(read("loan"), "Mars/Olympus'; --").expect(400).json(code("22023")),
            in_zone(lend, "Asia/Tokyo").expect(201).column("due", ["2030-06-01T09:00:00+09:00"]),
            read("loan?id=eq.2").expect(200).column("due", ["2030-06-01T00:00:00+00:00"]),
        ])
        .await;
}

#[tokio::test]
async fn a_rollback_checks_deferred_constraints() {
    let sql = "CREATE TABLE loan (book_id int REFERENCES book DEFERRABLE INITIALLY DEFERRED)";
    let lend = |book: i32| {
        let insert = post("/rest/v1/loan").body(json!({"book_id": book}));
        insert.header("prefer", "tx=rollback").by(&Who::Operator)
    };
    library(sql)
        .await
        .check([
            lend(99).expect(409).json(code("23503")),
            lend(1).expect(201).header("preference-applied", "tx=rollback"),
            read_as_admin("loan").expect(200).count(0),
        ])
        .await;
}

#[tokio::test]
async fn a_fault_of_the_schema_is_a_server_error() {
    let sql = "
        CREATE VIEW ambiguous AS SELECT (SELECT id FROM book) AS id;
        CREATE FUNCTION asserts() RETURNS void LANGUAGE plpgsql AS 'BEGIN ASSERT false; END';
        CREATE FUNCTION finds_none() RETURNS int LANGUAGE plpgsql AS
            'DECLARE n int; BEGIN SELECT id INTO STRICT n FROM book WHERE false; RETURN n; END';
        CREATE FUNCTION recurses() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN recurses(); END';
        CREATE FUNCTION misses() RETURNS void LANGUAGE plpgsql AS 'BEGIN PERFORM FROM gone; END';
        CREATE FUNCTION divides() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1 / 0; END';
    ";
    let space = library(sql).await;
    for (name, status, expected) in [
        ("asserts", 500, "P0004"),
        ("finds_none", 500, "P0002"),
        ("recurses", 500, "54001"),
        ("misses", 404, "42P01"),
        ("divides", 400, "22012"),
    ] {
        let call = post(format!("/rest/v1/rpc/{name}")).expect(status).json(code(expected));
        space.check([set_rule(&space, name, "").expect(200), call.lacks("gone")]).await;
    }
    let twice = post("/rest/v1/note").body(json!([{"id": 1}, {"id": 1}]));
    space
        .check([
            read_as_admin("ambiguous").expect(500).json(code("21000")),
            twice.header("prefer", "resolution=merge-duplicates").expect(400).json(code("21000")),
        ])
        .await;
}
