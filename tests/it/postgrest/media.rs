//! Custom media types, GeoJSON and query plans.

use reqwest::Method;
use serde_json::json;

use super::functions::set_rule;
use super::{code, library, read, read_as_admin, with_extensions};
use crate::harness::{Request, Space, Who, delete, post, request};

const HANDLERS: &str = r#"
    CREATE DOMAIN "text/html" AS text;
    CREATE DOMAIN "text/plain" AS text;
    CREATE DOMAIN "image/gif" AS bytea;
    CREATE DOMAIN "application/json" AS jsonb;
    CREATE DOMAIN "application/x-ndjson" AS text;
    CREATE DOMAIN "*/*" AS bytea;

    CREATE FUNCTION page(name text) RETURNS "text/html" STABLE
        LANGUAGE sql AS $$SELECT '<script>"' || name || '"</script>'$$;
    CREATE FUNCTION pixel() RETURNS "image/gif" STABLE LANGUAGE sql AS $$SELECT '\x4700ff'::bytea$$;
    CREATE FUNCTION anything() RETURNS "*/*" STABLE LANGUAGE sql AS $$SELECT 'any'::bytea$$;
    CREATE FUNCTION cheap() RETURNS SETOF book STABLE
        LANGUAGE sql AS 'SELECT * FROM book WHERE price < 20 ORDER BY price';

    CREATE FUNCTION priced(text, book) RETURNS "text/plain" IMMUTABLE
        LANGUAGE sql AS $$SELECT concat($1, $2.id, '=', $2.price, ';')$$;
    CREATE AGGREGATE price_list(book) (SFUNC = priced, STYPE = "text/plain", INITCOND = '');
    CREATE FUNCTION line(text, anyelement) RETURNS "application/x-ndjson" IMMUTABLE
        LANGUAGE sql AS $$SELECT concat($1, to_jsonb($2), E'\n')$$;
    CREATE AGGREGATE lines(anyelement) (SFUNC = line, STYPE = "application/x-ndjson");
    CREATE FUNCTION label(jsonb, shelf) RETURNS "application/json" IMMUTABLE
        LANGUAGE sql AS 'SELECT $1 || jsonb_build_object($2.id, $2.label)';
    CREATE AGGREGATE labels(shelf) (SFUNC = label, STYPE = "application/json", INITCOND = '{}');
"#;

const LINES: &str = "application/x-ndjson";
const PLAN: &str = "application/vnd.pgrst.plan";

fn accept(rest: &str, media_type: &str) -> Request {
    read(rest).header("accept", media_type)
}

async fn open(space: &Space, functions: &[&str]) {
    space.check(functions.iter().map(|name| set_rule(space, name, "").expect(200))).await;
}

async fn superuser(space: &Space) -> Who {
    let password = "a long password";
    let root =
        json!({"email": "root@example.com", "password": password, "passwordConfirm": password});
    let id = space.record("_superusers", root).await["id"].take();
    let path = format!("/api/collections/_superusers/impersonate/{}", id.as_str().unwrap());
    Who::signed_in(&space.run(post(path).body(json!({})).by(&Who::Operator).expect(200)).await)
}

#[tokio::test]
async fn a_function_that_returns_a_media_type_is_the_whole_body() {
    let space = library(HANDLERS).await;
    open(&space, &["page", "pixel", "anything"]).await;
    let cases: [(_, _, _, &[u8]); 5] = [
        ("page?name=é", "text/html, */*;q=0.8", "text/html", "<script>\"é\"</script>".as_bytes()),
        ("pixel", "IMAGE/GIF", "image/gif", b"G\0\xff"),
        ("anything", "*/*", "application/octet-stream", b"any"),
        ("anything", "image/svg+xml", "application/octet-stream", b"any"),
        ("anything", "text/csv", "application/octet-stream", b"any"),
    ];
    for (call, accepted, content_type, body) in cases {
        let scenario = accept(&format!("rpc/{call}"), accepted)
            .expect(200)
            .header("content-type", content_type)
            .header("content-security-policy", "<re:^sandbox;>")
            .header("x-content-type-options", "nosniff");
        assert_eq!(space.run(scenario).await.body, body, "{call} as {accepted}");
    }
    space
        .check([
            read("rpc/pixel").expect(200).exactly(json!("\\x4700ff")),
            accept("rpc/pixel", "text/html").expect(406).json(code("PGRST107")),
            accept("rpc/pixel", "application/geo+json").expect(406),
            request(Method::HEAD, "/rest/v1/rpc/pixel")
                .header("accept", "image/gif")
                .expect(200)
                .header("content-type", "image/gif")
                .header("content-length", "<absent>"),
        ])
        .await;
}

#[tokio::test]
async fn an_aggregate_handles_a_media_type_once_it_is_opened() {
    let space = library(HANDLERS).await;
    space
        .check([
            accept("book", "text/plain").expect(406).json(code("PGRST107")),
            accept("shelf", "application/json").expect(200).ids([1, 2]),
        ])
        .await;
    open(&space, &["price_list", "lines", "labels", "cheap"]).await;
    let embedded = "book?id=eq.3&select=n:id,author(id),shelf(label)";
    for (rest, accepted, body) in [
        ("book?order=id.desc&limit=2&offset=1", "text/plain", "3=31;2=7;"),
        ("book?id=eq.9", LINES, ""),
        ("rpc/cheap", "text/plain", "2=7;1=10.50;"),
        ("shelf?select=id", LINES, "{\"id\": 1}\n{\"id\": 2}\n"),
        (
            embedded,
            LINES,
            "{\"n\": 3, \"shelf\": [{\"label\": \"Front\"}], \"author\": {\"id\": 2}}\n",
        ),
        ("shelf", "application/json", r#"{"1": "Front", "2": ""}"#),
    ] {
        assert_eq!(space.run(accept(rest, accepted).expect(200)).await.text(), body, "{rest}");
    }
    let rows = json!([{"id": 7}, {"id": 8}]);
    let insert = post("/rest/v1/note?select=id").body(rows).header("accept", LINES);
    let inserted = space.run(insert.header("prefer", "return=representation").expect(201)).await;
    assert_eq!(inserted.text(), "{\"id\": 7}\n{\"id\": 8}\n");
    space
        .check([
            accept("book?limit=3", "text/plain")
                .header("prefer", "count=exact")
                .expect(206)
                .header("content-range", "0-2/4")
                .header("content-type", "text/plain; charset=utf-8"),
            accept("book?select=id", "text/plain").expect(406),
            accept("author", "text/plain").expect(406),
            accept("shelf?select=id", "application/json").expect(200).ids([1, 2]),
            accept("shelf?select=\"a b\":id", LINES).expect(400).contains("alias"),
            read("rpc/lines").expect(404).json(code("PGRST202")),
            read("book?select=price_list").expect(400).json(code("42703")),
        ])
        .await;
}

#[tokio::test]
async fn a_handler_gets_only_what_the_caller_may_read() {
    let space = library(HANDLERS).await;
    open(&space, &["price_list"]).await;
    space.run(set_rule(&space, "lines", "@request.auth.id != ''").expect(200)).await;
    let price = json!({"name": "price", "readRule": "@request.auth.id = 'ann' && id = 1"});
    space.rules("book", json!({"listRule": "author_id = 1", "fields": [price]})).await;
    let (ann, bob) = (Who::user("ann"), Who::user("bob"));
    for (who, rest, accepted, body) in [
        (&ann, "book", "text/plain", "1=10.50;2=;"),
        (&bob, "book", "text/plain", "1=;2=;"),
        (&ann, "book?select=price", LINES, "{\"price\": 10.50}\n{\"price\": null}\n"),
        (&bob, "book?select=price", LINES, "{\"price\": null}\n{\"price\": null}\n"),
        (&bob, "author?id=eq.2&select=book(id)", LINES, "{\"book\": []}\n"),
    ] {
        let reply = space.run(accept(rest, accepted).by(who).expect(200)).await;
        assert_eq!(reply.text(), body, "{rest}");
    }
    space
        .check([
            accept("book", LINES).expect(401).json(code("42501")),
            accept("vault", LINES).by(&ann).expect(403).lacks("sesame"),
            accept("book?select=vault(code)", LINES).by(&ann).expect(403).lacks("sesame"),
        ])
        .await;
}

#[tokio::test]
async fn a_tenant_gets_its_own_rows_and_no_plan() {
    let sql = r#"
        CREATE TABLE parcel (id int PRIMARY KEY, tenant text NOT NULL);
        INSERT INTO parcel VALUES (1, 'a'), (2, 'b');
        CREATE DOMAIN "text/plain" AS text;
        CREATE FUNCTION add(text, parcel) RETURNS "text/plain" IMMUTABLE
            LANGUAGE sql AS 'SELECT concat($1, $2.id)';
        CREATE AGGREGATE ids(parcel) (SFUNC = add, STYPE = "text/plain");
    "#;
    let space = Space::attached("post", sql).await;
    let share = async |common: &[&str]| {
        let tenant = json!({"column": "tenant", "value": "b", "common": common});
        space.configure(json!({"attach": [{"schema": space.schema, "tenant": tenant}]})).await;
    };
    let parcels = |accepted: &str| accept("parcel", accepted).by(&Who::Operator);
    share(&[]).await;
    space.run(parcels("text/plain").expect(406)).await;
    share(&["ids"]).await;
    assert_eq!(space.run(parcels("text/plain").expect(200)).await.text(), "2");
    let root = superuser(&space).await;
    space
        .check([
            parcels(PLAN).expect(200).contains("parcel"),
            parcels(PLAN).by(&root).expect(406).contains("shared tables"),
        ])
        .await;
}

#[tokio::test]
async fn a_superuser_gets_the_plan_and_nothing_is_written() {
    let space = library(HANDLERS).await;
    let root = superuser(&space).await;
    let analyzed = format!("{PLAN}+json; options=analyze|costs off");
    space
        .check([
            accept("book", PLAN).expect(406).json(code("PGRST107")),
            accept("book", PLAN).by(&Who::user("ann")).expect(406),
            accept("book?id=eq.1", &format!("{PLAN}+text; for=\"text/csv\"; options=;"))
                .by(&root)
                .expect(200)
                .header("content-type", &format!("{PLAN}+text; for=\"text/csv\"; charset=utf-8"))
                .contains("on book")
                .lacks("actual"),
            accept("book?nope=eq.1", PLAN).by(&root).expect(400).json(code("42703")),
            accept("book", &format!("{PLAN}; for=\"audio/ogg\"")).by(&root).expect(406),
            accept("rpc/cheap", PLAN).by(&root).expect(403),
            accept("rpc/cheap", PLAN).by(&Who::Operator).expect(200).contains("on book"),
            delete("/rest/v1/note?id=gt.0")
                .header("accept", analyzed)
                .by(&root)
                .expect(200)
                .header("content-type", "<re:\\+json; for=\"application/json\"; options=analyze; >")
                .json(json!([{"Plan": {"Actual Rows": "<any>"}}])),
            read("note").expect(200).count(3),
        ])
        .await;
}

#[tokio::test]
async fn rows_with_a_shape_are_geojson_features() {
    let sql = "
        CREATE TABLE town (id int PRIMARY KEY, name text);
        CREATE TABLE well (
            id int PRIMARY KEY,
            spot extensions.geometry,
            globe extensions.geography,
            depth int,
            town_id int REFERENCES town
        );
        INSERT INTO town VALUES (1, 'Ely');
        INSERT INTO well VALUES
            (1, 'POINT(1 2)', 'POINT(3 4)', 9, 1), (2, NULL, NULL, 8, 1), (3, 'POINT(5 6)', NULL, 7, 1);
    ";
    let space = with_extensions(&["postgis"], sql).await;
    let hidden =
        json!([{"name": "depth", "readRule": null}, {"name": "globe", "readRule": "id = 2"}]);
    space.rules("well", json!({"listRule": "id < 3", "fields": hidden})).await;
    space.rules("town", json!({"listRule": ""})).await;
    let geo = |request: Request| request.header("accept", "application/geo+json");
    let point = |x: i32, y: i32| json!({"type": "Point", "coordinates": [x, y]});
    let collection = |features: &[(serde_json::Value, serde_json::Value)]| {
        let features = features.iter().map(|(geometry, properties)| {
            json!({"type": "Feature", "geometry": geometry, "properties": properties})
        });
        json!({"type": "FeatureCollection", "features": features.collect::<Vec<_>>()})
    };
    space
        .check([
            geo(read("well"))
                .expect(200)
                .header("content-type", "application/geo+json; charset=utf-8")
                .header("content-range", "0-1/*")
                .exactly(collection(&[
                    (point(1, 2), json!({"id": 1, "town_id": 1})),
                    (json!(null), json!({"id": 2, "globe": null, "town_id": 1})),
                ])),
            geo(read("well?id=eq.1&select=town(name),spot"))
                .expect(200)
                .exactly(collection(&[(point(1, 2), json!({"town": {"name": "Ely"}}))])),
            geo(read_as_admin("well?id=eq.1&select=globe"))
                .expect(200)
                .exactly(collection(&[(point(3, 4), json!({}))])),
            geo(read("well?id=eq.1&select=globe"))
                .expect(200)
                .exactly(collection(&[(json!(null), json!({}))])),
            geo(read("well?id=eq.3")).expect(200).exactly(collection(&[])),
            geo(read("town")).expect(400).json(code("22023")),
            geo(delete("/rest/v1/well?id=eq.3&select=spot,id"))
                .header("prefer", "return=representation")
                .by(&Who::Operator)
                .expect(200)
                .exactly(collection(&[(point(5, 6), json!({"id": 3}))])),
        ])
        .await;
}
