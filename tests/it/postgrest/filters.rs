//! Filters, `select` and `order`.

use serde_json::json;

use super::{code, library, read};

#[tokio::test]
async fn each_operator_means_what_it_does_in_sql() {
    let cases: &[(&str, &str, &[i32])] = &[
        ("price", "eq.10.5", &[1]),
        ("price", "neq.7", &[1, 3]),
        ("price", "not.gte.10.50", &[2]),
        ("price", "isdistinct.7", &[1, 3, 4]),
        ("title", "like.S*", &[2, 3]),
        ("title", "ilike(any).{*rivers, \"sal_\"}", &[1, 2]),
        ("title", "like(all).{S*,*Maps}", &[3]),
        ("title", "imatch.^s.*t$", &[2]),
        ("title", "eq.=SUM(A1)", &[4]),
        ("title", "in.(Salt,\"=SUM(A1)\")", &[2, 4]),
        ("title", "plfts(english).run river", &[1]),
        ("id", "in.( 1, 3 )", &[1, 3]),
        ("id", "in.()", &[]),
        ("id", "gt(all).{1,2}", &[3, 4]),
        ("in_print", "is.TRUE", &[1, 4]),
        ("in_print", "not.is.false", &[1, 3, 4]),
        ("in_print", "is.unknown", &[3]),
        ("tags", "not.is.not_null", &[4]),
        ("tags", "cs.{maps}", &[1, 3]),
        ("pages", "sl.[100,101)", &[1]),
        ("pages", "sr.[1,100)", &[2]),
        ("facts->year", "gt.1999", &[2]),
        ("facts->by->-1->>n", "eq.x", &[1]),
        ("\"order\"", "lt.3", &[3, 4]),
        ("or", "(order.eq.1, and(price.lt.20, tags.cs.{water,maps}))", &[1, 4]),
        ("not.or", "(title.eq.\"=SUM(A1)\",not.and(id.gt.1,id.lt.4))", &[2, 3]),
        ("apikey", "anything", &[1, 2, 3, 4]),
    ];
    let scenario = |&(name, value, ids): &(&str, &str, &[i32])| {
        read("book?order=id").query(name, value).expect(200).ids(ids.iter().copied())
    };
    library("").await.check(cases.iter().map(scenario)).await;
}

#[tokio::test]
async fn select_names_casts_and_groups() {
    library("")
        .await
        .check([
            read("book?id=eq.1&select=name:title,price::text,facts->>year::int,facts->by->0")
                .expect(200)
                .exactly(
                    json!([{"name": "Running Rivers", "price": "10.50", "year": 1990, "by": {"n": "x"}}]),
                ),
            read("book?select=author_id,count(),top:price.max()&order=author_id.desc.nullslast")
                .expect(200)
                .json(json!([{"author_id": 2, "count": 1, "top": 31}, {"count": 2}, {"top": null}])),
            read("book?select=count").expect(200).exactly(json!([{"count": 4}])),
            read("shelf?select=").expect(200).column("label", ["Front", ""]),
            read("book?order=order").expect(200).ids([4, 3, 2, 1]),
        ])
        .await;
}

#[tokio::test]
async fn a_parameter_that_a_rule_reads_is_no_filter() {
    let space = library("").await;
    space.rules("note", json!({"listRule": "slug = @request.query.pass"})).await;
    space
        .check([read("note?pass=b").expect(200).ids([2]), read("note").expect(200).count(0)])
        .await;
}

#[tokio::test]
async fn bad_input_is_refused_with_its_cause() {
    let deep = |open: &str| format!("{}id.eq.1{}", open.repeat(500), ")".repeat(500));
    // The quotes hide parentheses from anything but the grammar itself.
    let disguised = format!("({})", deep("or(title.eq.\")\","));
    let cases = [
        ("id", "equals.1", "PGRST100", "an operator"),
        ("id", "in.1,2", "PGRST100", "parentheses"),
        ("id", "eq(any).{1,NULL}", "PGRST100", "is.null"),
        ("title", "eq.a\0b", "PGRST100", "NUL"),
        ("or", "(id.eq.1", "PGRST100", "closing parenthesis"),
        ("or", &disguised, "PGRST100", "deeper than 16"),
        ("select", &deep("a("), "PGRST100", "deeper than 16"),
        ("select", "id::regclass", "42704", "regclass"),
        ("order", "id.up", "PGRST100", "nullsfirst"),
        ("limit", "ten", "PGRST100", "whole number"),
        ("select", "titel", "42703", "title"),
        ("id", "eq.one", "22P02", "one"),
        ("title", "match.(", "2201B", "regular expression"),
    ];
    let scenario = |(name, value, expected, cause): (&str, &str, &str, &str)| {
        read("book").query(name, value).expect(400).json(code(expected)).contains(cause)
    };
    let space = library("").await;
    space.check(cases.map(scenario)).await;
    space
        .check([
            read("book?id=eq.99999999999999999999").expect(400),
            read("book?id=like.1").expect(404).json(code("42883")),
            read("book?select=title.sum()").expect(404).json(code("42883")),
            read("book?select=title::int").expect(400).json(code("22P02")),
            read("book?title=fts(klingon).x").expect(400),
            read("book?offset=99999999999999999999&limit=99999999999999999999")
                .expect(200)
                .count(0),
            read(&format!("book?{}", "id=gt.0&".repeat(300))).expect(400).contains("256"),
            read("%ff").expect(404),
            read("a%00b").expect(404).json(code("PGRST205")),
            read("book/1").expect(404).json(code("PGRST125")),
        ])
        .await;
}
