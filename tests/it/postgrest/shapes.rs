//! The less usual shapes of requests: embeds under several keys, odd bodies, and bare patterns.

use serde_json::json;

use super::functions::opened;
use super::{code, library, read, read_as_admin};
use crate::harness::{get, patch, post};

#[tokio::test]
async fn embeds_go_by_their_keys_and_aliases() {
    library("CREATE TABLE word (text text); INSERT INTO word VALUES ('b'), ('c'), ('a')")
        .await
        .check([
            read("author?select=book(id),dear:book(id)&book.price=lt.9&dear.price=gt.9&id=eq.1")
                .expect(200)
                .exactly(json!([{"book": [{"id": 2}], "dear": [{"id": 1}]}])),
            read("book?select=id,author(who:name)&order=author(who).desc.nullslast")
                .expect(200)
                .ids([3, 1, 2, 4]),
            read("spot?select=count(),...book(...author(who:name))&order=book(who).desc")
                .expect(200)
                .column("count", [1, 2]),
            read("shelf?select=id(book_id)&id=eq.2")
                .expect(200)
                .exactly(json!([{"id": [{"book_id": 1}]}])),
            read("book?select=nope,nowhere(id)").expect(400).json(code("PGRST200")),
            read("book?select=id,author(id))&id=eq.1").expect(200).ids([1]),
            read("book?title=like.%Maps").expect(200).ids([3]),
            read("book?title=ilike(any).{%salt%,%run%}").expect(200).ids([1, 2]),
            get("/api/collections/book/records?filter=title~'%Maps'").expect(400).contains("%25"),
            // Rows without a key come in the order in which they are stored.
            read_as_admin("word?limit=2&offset=1").expect(200).column("text", ["c", "a"]),
        ])
        .await;
}

#[tokio::test]
async fn an_upsert_returns_rows_as_sent_and_resets_what_is_missing() {
    let space = library("UPDATE note SET body = 'old'").await;
    let upsert = |query: &str, prefer: &str, rows| {
        let prefer = format!("resolution=merge-duplicates,return=representation{prefer}");
        post(format!("/rest/v1/note?on_conflict=slug&{query}")).header("prefer", prefer).body(rows)
    };
    let reset = |rows| upsert("columns=id,slug,body", ",missing=default", rows);
    let mixed = || json!([{"slug": "c"}, {"slug": "z"}, {"slug": "a"}]);
    space
        .check([
            upsert("select=slug,...book(title)", "", mixed())
                .expect(201)
                .column("slug", ["c", "z", "a"]),
            upsert("order=slug", "", mixed()).expect(200).column("slug", ["a", "c", "z"]),
            reset(json!([{"slug": "b"}, {"slug": "a", "body": "new"}]))
                .expect(200)
                .ids([2, 1])
                .column("body", ["empty", "new"]),
            patch("/rest/v1/note").body(json!({})).expect(204).header("content-range", "*/*"),
            patch("/rest/v1/note?id=eq.1")
                .body(json!([]))
                .expect(204)
                .header("content-range", "*/*"),
            patch("/rest/v1/note").body(json!({"body": "all"})).expect(400).json(code("21000")),
        ])
        .await;
    // A reset counts as sending the field.
    space.rules("note", json!({"updateRule": "@request.body.body:isset = false"})).await;
    space
        .check([
            reset(json!({"slug": "c"})).expect(401),
            patch("/rest/v1/note?id=eq.3&columns=body")
                .header("prefer", "missing=default")
                .body(json!({}))
                .expect(204),
            read("note?id=eq.3").expect(200).column("body", ["old"]),
        ])
        .await;
}

#[tokio::test]
async fn a_function_takes_the_first_row_of_a_list() {
    let call = |name: &str| post(format!("/rest/v1/rpc/{name}"));
    let rows = json!([{"a": 1, "b": 2}, {"a": 5, "b": 5}]);
    opened(&["plus", "echo"])
        .await
        .check([
            call("plus").body(&rows).expect(200).exactly(json!(3)),
            call("plus?columns=a").body(&rows).expect(200).exactly(json!(11)),
            call("plus").raw("text/csv", "a,b\n1,2\n5,5").expect(200).exactly(json!(3)),
            call("plus").body(json!([1, 2])).expect(404).json(code("PGRST202")),
            call("echo").body(&rows).expect(200).exactly(rows.clone()),
        ])
        .await;
}
