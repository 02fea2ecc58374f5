//! Computed fields and computed relationships, and the rules that hold through them.

use serde_json::json;

use super::functions::set_rule;
use super::{code, library, read};
use crate::harness::{Space, Who, delete, get, patch, post};

/// The bodies name tables without their schema, so they need the `search_path`.
const FUNCTIONS: &str = "
    CREATE FUNCTION shout(book) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT upper($1.title)';
    CREATE FUNCTION shout(note) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT upper($1.slug)';
    CREATE FUNCTION copies(book) RETURNS bigint STABLE
        LANGUAGE sql AS 'SELECT count(*) FROM spot WHERE book_id = $1.id';
    CREATE FUNCTION label(book) RETURNS text IMMUTABLE
        LANGUAGE sql AS $$SELECT concat($1.title, ' at ', $1.price)$$;
    CREATE FUNCTION picky(book) RETURNS bool STABLE COST 0.01 LANGUAGE plpgsql
        AS $$BEGIN IF $1.id = 3 THEN RAISE 'not %', $1.title; END IF; RETURN true; END$$;
    CREATE FUNCTION spoil(book) RETURNS int LANGUAGE sql AS 'DELETE FROM note RETURNING 1';
    CREATE FUNCTION dearer(book) RETURNS SETOF book STABLE
        LANGUAGE sql AS 'SELECT * FROM book WHERE price > $1.price ORDER BY price DESC';
    CREATE FUNCTION writer(book) RETURNS author STABLE
        LANGUAGE sql AS 'SELECT * FROM author WHERE id = $1.author_id';
    CREATE FUNCTION shelf(book) RETURNS SETOF shelf ROWS 1 STABLE
        LANGUAGE sql AS 'SELECT * FROM shelf ORDER BY id DESC';
    CREATE FUNCTION secrets(book) RETURNS SETOF vault STABLE LANGUAGE sql AS 'SELECT * FROM vault';
    CREATE FUNCTION secret(book) RETURNS vault STABLE LANGUAGE sql AS 'SELECT * FROM vault';
    CREATE FUNCTION cheapest() RETURNS SETOF book STABLE
        LANGUAGE sql AS 'SELECT * FROM book ORDER BY price LIMIT 1';
";

async fn opened(names: &[&str]) -> Space {
    let space = library(FUNCTIONS).await;
    space.check(names.iter().map(|name| set_rule(&space, name, "").expect(200))).await;
    space
}

#[tokio::test]
async fn a_function_of_a_row_is_a_field_or_an_embed() {
    let space = opened(&["shout", "copies", "spoil", "dearer", "writer", "cheapest"]).await;
    let shown = "return=representation";
    space
        .check([
            read("book?select=shout,n:copies::text&id=eq.1")
                .expect(200)
                .exactly(json!([{"shout": "RUNNING RIVERS", "n": "2"}])),
            read("book?id=eq.1").expect(200).lacks("shout"),
            read("book?copies=gt.0&order=copies").expect(200).ids([3, 1]),
            read("book?select=copies,count()&order=copies.desc&limit=1")
                .expect(200)
                .exactly(json!([{"copies": 2, "count": 1}])),
            read("rpc/cheapest?select=shout,writer(id)")
                .expect(200)
                .exactly(json!([{"shout": "SALT", "writer": {"id": 1}}])),
            read("book?select=dearer(id),...writer(name)&id=eq.2")
                .expect(200)
                .exactly(json!([{"dearer": [{"id": 3}, {"id": 1}], "name": "Ada"}])),
            read("book?select=writer(id)&id=eq.4").expect(200).exactly(json!([{"writer": null}])),
            read("book?select=id,dearer!inner()&order=writer(id)").expect(400),
            read("book?select=id,dearer!inner(),writer()&order=writer(id),id.desc")
                .expect(200)
                .ids([2, 1]),
            post("/rest/v1/note?select=shout")
                .header("prefer", shown)
                .body(json!([{"slug": "y"}, {"slug": "x"}]))
                .expect(201)
                .column("shout", ["Y", "X"]),
            patch("/rest/v1/note?shout=eq.X&select=shout")
                .header("prefer", shown)
                .body(json!({"slug": "z"}))
                .expect(200)
                .column("shout", ["Z"]),
            delete("/rest/v1/note?shout=in.(Y,Z)").expect(204),
            // A read runs in a read-only transaction.
            read("book?select=spoil").expect(405).json(code("25006")),
            read("note").expect(200).ids([1, 2, 3]),
            // A function replaces a foreign key of its name only once it is open.
            read("book?select=shelf(id)&id=eq.3")
                .by(&Who::Operator)
                .expect(200)
                .exactly(json!([{"shelf": [{"id": 1}]}])),
            set_rule(&space, "shelf", "").expect(200),
            read("book?select=shelf(id)&id=eq.3")
                .expect(200)
                .exactly(json!([{"shelf": {"id": 2}}])),
            get("/api/collections/book/records?filter=copies>0").expect(400),
        ])
        .await;
}

#[tokio::test]
async fn rules_hold_through_a_function_of_a_row() {
    let space = opened(&["label", "picky", "dearer", "secrets", "secret"]).await;
    let price = json!({"name": "price", "readRule": "@request.auth.id = 'ann'"});
    let listed = "author_id.name = 'Ada' || author_id = null";
    space.rules("book", json!({"listRule": listed, "fields": [price]})).await;
    let (ann, bob) = (Who::user("ann"), Who::user("bob"));
    let shout = || read("book?select=shout&id=eq.2");
    space
        .check([
            shout().expect(401).json(code("42501")),
            read("book?select=id&shout=eq.SALT").by(&ann).expect(403),
            read("book?select=writer(id)").by(&ann).expect(403),
            shout().by(&Who::Operator).expect(200),
            set_rule(&space, "shout", "@collection.note.owner ?= @request.auth.id").expect(200),
            shout().by(&bob).expect(200).contains("SALT"),
            shout().by(&Who::user("eve")).expect(403).json(code("42501")),
            // The function gets no field that the caller may not read.
            read("book?select=label&id=eq.2").by(&ann).expect(200).column("label", ["Salt at 7"]),
            read("book?select=label&id=eq.2").by(&bob).expect(200).column("label", ["Salt at "]),
            read("book?label=like.*7").by(&bob).expect(200).count(0),
            // It runs on no hidden row, and the rows that it returns are under their list rule.
            read("book?picky=is.true").expect(200).ids([1, 2, 4]),
            read("book?select=dearer(id)&id=eq.2")
                .by(&ann)
                .expect(200)
                .exactly(json!([{"dearer": [{"id": 1}]}])),
            read("book?select=secrets(code)").expect(401).lacks("sesame"),
            read("book?select=secret").expect(400).json(code("42703")),
            set_rule(&space, "cheapest", "").expect(200),
            read("rpc/cheapest?select=label").by(&bob).expect(200).column("label", ["Salt at "]),
        ])
        .await;
}

#[tokio::test]
async fn a_function_of_a_row_keeps_to_the_tenant_and_out_of_the_cache() {
    let sql = "
        CREATE TABLE job (id int PRIMARY KEY, org text);
        CREATE TABLE log (org text);
        INSERT INTO job VALUES (1, 'a'), (2, 'a'), (3, 'b');
        CREATE FUNCTION others(j job) RETURNS SETOF job STABLE
            LANGUAGE sql AS 'SELECT * FROM job WHERE id <> j.id';
        CREATE FUNCTION lines(job) RETURNS bigint STABLE LANGUAGE sql AS 'SELECT count(*) FROM log';
        CREATE FUNCTION total(job) RETURNS bigint STABLE LANGUAGE sql AS 'SELECT count(*) FROM job';";
    let space = Space::attached("work", sql).await;
    let tenant = json!({"column": "org", "value": "a", "common": ["others", "lines"]});
    let attach = json!({"schema": space.schema, "as": "work", "tenant": tenant, "cacheTtl": 600});
    space.configure(json!({"attach": [attach]})).await;
    space.rules("job", json!({"listRule": ""})).await;
    space.rules("log", json!({"createRule": ""})).await;
    let lines = || read("job?select=lines&id=eq.1").expect(200);
    space
        .check([
            set_rule(&space, "others", "").expect(200),
            set_rule(&space, "lines", "").expect(200),
            read("job?select=others(id)&id=eq.1")
                .expect(200)
                .exactly(json!([{"others": [{"id": 2}]}])),
            read("job?select=total").by(&Who::Operator).expect(400).json(code("42703")),
            lines().column("lines", [0]),
            lines().column("lines", [0]),
            post("/rest/v1/log").body(json!({})).expect(201),
            lines().column("lines", [1]),
            // Such a rule is about the arguments of a call, and cannot judge a stored row.
            set_rule(&space, "others", "@request.body.j = null").expect(200),
            read("job?select=others(id)").expect(401),
        ])
        .await;
}

#[tokio::test]
async fn a_list_cannot_multiply_the_rule_that_guards_a_function() {
    let words = "CREATE FUNCTION words(book) RETURNS text[] LANGUAGE sql RETURN ARRAY[$1.title];";
    let space = library(words).await;
    let clauses: Vec<_> = (0..100).map(|number| format!("title != 'x{number}'")).collect();
    space.rules("book", json!({"listRule": clauses.join(" && ")})).await;
    let among =
        |count| read("book").query("words", format!("in.({})", vec!["{Salt}"; count].join(",")));
    space
        .check([
            set_rule(&space, "words", "").expect(200),
            among(2).expect(200).column("title", ["Salt"]),
            among(3000).expect(400).contains("MiB"),
        ])
        .await;
}
