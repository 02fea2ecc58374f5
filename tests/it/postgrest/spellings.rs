//! How values are spelt: representations of domains, dates, booleans, casts and paths into `json`.

use serde_json::json;

use super::functions::set_rule;
use super::{code, read};
use crate::harness::{Space, Who, get, patch, post, put};

const SHOWN: &str = "return=representation";

/// A ticket number is stored as `7`, and shown and sent as `T-7`.
const TICKETS: &str = "
    CREATE DOMAIN ticket AS int;
    CREATE FUNCTION show(ticket) RETURNS json IMMUTABLE LANGUAGE sql AS $$SELECT to_json('T-' || $1)$$;
    CREATE FUNCTION parse(text) RETURNS ticket IMMUTABLE
        LANGUAGE sql AS $$SELECT replace(upper($1), 'T-', '')::int$$;
    CREATE FUNCTION parse(json) RETURNS ticket IMMUTABLE
        LANGUAGE sql AS $$SELECT parse($1 #>> '{}')$$;
    CREATE CAST (ticket AS json) WITH FUNCTION show(ticket) AS IMPLICIT;
    CREATE CAST (text AS ticket) WITH FUNCTION parse(text) AS IMPLICIT;
    CREATE CAST (json AS ticket) WITH FUNCTION parse(json) AS IMPLICIT;
    CREATE TABLE bug (id ticket PRIMARY KEY, cause ticket REFERENCES bug);
    INSERT INTO bug VALUES (1, NULL), (2, 1);
";

#[tokio::test]
async fn a_domain_is_shown_and_read_through_its_casts() {
    let space = Space::attached("tracker", TICKETS).await;
    let rules = json!({"listRule": "", "updateRule": "", "createRule": "@request.body.id != 13"});
    space.rules("bug", rules).await;
    let insert = || post("/rest/v1/bug").header("prefer", SHOWN);
    space
        .check([
            read("bug?id=eq.t-2").expect(200).exactly(json!([{"id": "T-2", "cause": "T-1"}])),
            read("bug?select=id::text,cause(id)&id=not.in.(T-1,T-9)")
                .expect(200)
                .exactly(json!([{"id": "\"T-2\"", "cause": {"id": "T-1"}}])),
            read("bug?select=id.sum()").expect(200).column("sum", [3]),
            read("bug?id=eq.T-x").expect(400).json(code("22P02")),
            insert()
                .body(json!([{"id": "T-4", "cause": null}, {"id": "t-3", "cause": "T-1"}]))
                .expect(201)
                .exactly(json!([{"id": "T-4", "cause": null}, {"id": "T-3", "cause": "T-1"}])),
            // The rule judges the value that would be stored.
            insert().body(json!({"id": "t-13"})).expect(401),
            insert().body(json!({"id": "T-x"})).expect(400).json(code("22P02")),
            insert().body(json!({"id": "T-x", "oops": 1})).expect(400).json(code("PGRST204")),
            patch("/rest/v1/bug?id=eq.T-4").body(json!({"cause": "T-2"})).expect(204),
            put("/rest/v1/bug?id=eq.T-5").body(json!({"id": "T-5", "cause": "T-4"})).expect(204),
            read("bug?id=gt.T-3").expect(200).column("cause", ["T-2", "T-4"]),
            // The other dialects keep the stored form.
            get("/api/collections/bug/records/5")
                .by(&Who::Operator)
                .expect(200)
                .json(json!({"cause": 4})),
        ])
        .await;
}

#[tokio::test]
async fn dates_and_booleans_have_all_of_their_spellings() {
    let sql = "
        CREATE TABLE visit (id int PRIMARY KEY, day date, at timestamptz, paid bool, days date[]);
        CREATE FUNCTION next_day(day date) RETURNS date IMMUTABLE RETURN day + 1;";
    let space = Space::attached("clinic", sql).await;
    let rule = "@request.body.day != '2001-02-03' && @request.body.paid != false";
    space.rules("visit", json!({"listRule": "", "createRule": rule})).await;
    let insert = |row| post("/rest/v1/visit").header("prefer", SHOWN).body(row);
    let next_day = || read("rpc/next_day?day=Feb 3 2001");
    space
        .check([
            insert(json!({
                "id": 1, "day": "January 8, 1999", "at": "1/8/1999 04:05 PM PST", "paid": "Yes",
                "days": ["J2451187", null],
            }))
            .expect(201)
            .exactly(json!([{
                "id": 1, "day": "1999-01-08", "at": "1999-01-09T00:05:00+00:00", "paid": true,
                "days": ["1999-01-08", null],
            }])),
            insert(json!({"id": 2, "day": "March 15, 44 BC"}))
                .expect(201)
                .contains("0044-03-15 BC"),
            insert(json!({"id": 3, "day": "Feb 3 2001"})).expect(401),
            insert(json!({"id": 3, "paid": "of"})).expect(401),
            insert(json!({"id": 3, "day": "Smarch 1"})).expect(400).json(code("22007")),
            read("visit?day=eq.08-Jan-1999&at=gt.19990109 00:00&paid=eq.on").expect(200).ids([1]),
            read("visit?day=in.(epoch,1999.008)").expect(200).ids([1]),
            read("visit?day=eq.Smarch").expect(400).json(code("22007")),
            read("visit?paid=eq.o").expect(400).json(code("22P02")),
            next_day().by(&Who::Operator).expect(200).exactly(json!("2001-02-04")),
            set_rule(&space, "next_day", "@request.body.day != '2001-02-03'").expect(200),
            next_day().expect(400).json(code("22007")),
        ])
        .await;
}

#[tokio::test]
async fn casts_and_paths_reach_what_postgresql_has() {
    let sql = r#"
        CREATE TYPE mood AS ENUM ('glad', 'sad');
        CREATE DOMAIN lookup AS regclass;
        CREATE TYPE wrapped AS (inner_name regrole[]);
        CREATE TABLE hidden (secret text);
        CREATE TABLE thing (id int PRIMARY KEY, word text, ids bigint[], raw json);
        INSERT INTO thing VALUES (1, 'sad', '{1,2}', '{"a": {"z":1.50,"b":[1,2]}, "c": [[1,2,3],[4,5]]}');"#;
    let space = Space::attached("things", sql).await;
    space.rules("thing", json!({"listRule": ""})).await;
    let select = |items: &str| read("thing").query("select", items);
    let mut scenarios = vec![
        select("word::mood,ids::_text,id::OID,n:id::double precision,c:word::char")
            .expect(200)
            .exactly(json!([{"word": "sad", "ids": ["1", "2"], "id": "1", "n": 1, "c": "s"}])),
        select("raw->a->>b,raw->a").expect(200).contains(r#""b":"[1,2]","a":{"z":1.50,"b":[1,2]}"#),
        select("raw->a->z,count()").query("order", "raw->a->z").expect(200).column("count", [1]),
        read("thing?raw->a->b=eq.[1, 2]").expect(200).ids([1]),
        select("raw->c->-1->-1").expect(200).column("c", [5]),
    ];
    let refused =
        ["regclass", "_regtype", "aclitem", "lookup", "wrapped", "hidden", "pg_class", "nope"];
    scenarios
        .extend(refused.map(|ty| select(&format!("word::{ty}")).expect(400).json(code("42704"))));
    space.check(scenarios).await;
    space.sql("CREATE TYPE late AS ENUM ('sad')").await;
    space.check([select("word::late").expect(200).column("word", ["sad"])]).await;
}

#[tokio::test]
async fn an_index_serves_a_path_in_either_notation() {
    let sql = "
        CREATE TABLE thing (id int PRIMARY KEY, info jsonb);
        INSERT INTO thing SELECT n, jsonb_build_object('a', n, 'b', jsonb_build_object('c', n), 'd', n)
        FROM generate_series(1, 3000) AS n;
        CREATE INDEX by_arrow ON thing ((info ->> 'a'));
        CREATE INDEX by_arrows ON thing ((info -> 'b' -> 'c'));
        CREATE INDEX by_path ON thing ((info #>> '{b,c}'));
        CREATE INDEX by_json_path ON thing ((info #> '{d}'));
        ANALYZE thing;";
    let space = Space::attached("things", sql).await;
    for (path, index) in [
        ("info->>a", "by_arrow "),
        ("info->b->c", "by_arrows "),
        ("info->b->>c", "by_path "),
        ("info->d", "by_json_path "),
    ] {
        let things = || read("thing").query("limit", "5").by(&Who::Operator);
        let plan = || things().header("accept", "application/vnd.pgrst.plan");
        space
            .check([
                things().query(path, "eq.7").expect(200).ids([7]),
                plan().query(path, "eq.7").expect(200).contains(index),
                plan().query("order", path).expect(200).contains(index),
            ])
            .await;
    }
}
