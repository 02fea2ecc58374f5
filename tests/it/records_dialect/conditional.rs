//! Entity tags, `If-None-Match` and `If-Match`.

use futures_util::future::join_all;
use serde_json::json;

use super::{add, change, define, id, with_docs};
use crate::harness::{Space, Who, delete, get, patch};

pub(super) async fn tag_of(space: &Space, path: &str) -> String {
    let reply = space.run(get(path).by(&Who::Operator).expect(200)).await;
    reply.header("etag").unwrap().to_owned()
}

#[tokio::test]
async fn a_tag_changes_with_every_write() {
    let space = with_docs().await;
    let doc = add(&space, "docs", "a", json!({"owner": "ann"})).await;
    let mut tags = vec![tag_of(&space, &doc).await];
    change(&space, &doc, json!({})).await;
    tags.push(tag_of(&space, &doc).await);
    space.sql("UPDATE docs SET title = title").await;
    tags.push(tag_of(&space, &doc).await);

    let unless = |tag: &str| get(&doc).by(&Who::Operator).header("if-none-match", tag);
    space
        .check([
            unless(&tags[0]).expect(200),
            unless(&tags[1]).expect(200),
            unless(&tags[2]).expect(304).header("etag", &tags[2]).lacks("data"),
            unless(&format!("\"x\", {}", &tags[2][2..])).expect(304),
            unless("*").expect(304),
            unless("*").by(&Who::user("bob")).expect(403).header("etag", "<absent>"),
        ])
        .await;
}

#[tokio::test]
async fn an_expanded_record_counts_for_reads_but_not_for_writes() {
    let space = Space::new().await;
    let authors =
        define(&space, "authors", "", json!([{"name": "name", "type": "text"}]), json!({})).await;
    let relation = json!([{"name": "author", "type": "relation", "collectionId": authors}]);
    define(&space, "posts", "", relation, json!({})).await;
    let author = add(&space, "authors", "a", json!({"name": "Ann"})).await;
    let post = add(&space, "posts", "p", json!({"author": id("a")})).await;
    let expanded = format!("{post}?expand=author");
    let tag = tag_of(&space, &expanded).await;
    space
        .check([
            get(&expanded).header("if-none-match", &tag).expect(304),
            patch(&author).body(json!({"name": "Anna"})).expect(200),
            get(&expanded).header("if-none-match", &tag).expect(200).contains("Anna"),
            patch(&post).header("if-match", &tag).body(json!({})).expect(200),
        ])
        .await;
}

#[tokio::test]
async fn if_match_comes_after_the_rule_and_fails_closed() {
    let space = with_docs().await;
    let doc = add(&space, "docs", "a", json!({"owner": "ann"})).await;
    let (ann, bob) = (Who::user("ann"), Who::user("bob"));
    let tag = space.run(get(&doc).by(&ann).expect(200)).await.header("etag").unwrap().to_owned();
    let write = |who, tag: &str| patch(&doc).by(who).header("if-match", tag).body(json!({}));
    space
        .check([
            write(&ann, "\"1-1\"").expect(412).header("etag", &tag),
            write(&ann, "").expect(412),
            write(&ann, "junk").expect(412),
            write(&bob, "\"1-1\"").expect(403).header("etag", "<absent>"),
            write(&bob, &tag).expect(403),
            delete("/api/v1/docs/none").by(&ann).header("if-match", "*").expect(404),
            write(&ann, &tag[2..]).expect(200),
            delete(&doc).by(&ann).header("if-match", &tag).expect(412),
            delete(&doc).by(&ann).header("if-match", "*").expect(200),
        ])
        .await;
}

async fn assert_one_winner(space: &Space, path: &str, field: &str) {
    let tag = tag_of(space, path).await;
    let writes = (0..50).map(|n| {
        space.send(patch(path).by(&Who::Operator).header("if-match", &tag).body(json!({field: n})))
    });
    let replies = join_all(writes).await;
    let with = |status| replies.iter().filter(|reply| reply.status == status).count();
    assert_eq!((with(200), with(412)), (1, 49));
}

#[tokio::test]
async fn of_fifty_racing_writes_one_wins() {
    let space = Space::new().await;
    define(&space, "counters", "", json!([{"name": "n", "type": "number"}]), json!({})).await;
    let counter = add(&space, "counters", "a", json!({})).await;
    assert_one_winner(&space, &counter, "n").await;
    assert_one_winner(&space, &counter, "n+").await;
}

#[tokio::test]
async fn of_fifty_racing_writes_to_an_attached_table_one_wins() {
    let sql =
        "CREATE TABLE counters (id int PRIMARY KEY, n int); INSERT INTO counters VALUES (1, 0)";
    assert_one_winner(&Space::attached("shop", sql).await, "/api/v1/counters/1", "n").await;
}
