//! Lists, single records and their errors.

use serde_json::json;

use super::{add, define, id, with_docs};
use crate::harness::{Space, Who, delete, get, patch, post, put};

#[tokio::test]
async fn lists_filter_sort_and_page() {
    let space = Space::new().await;
    let fields = json!([{"name": "title", "type": "text"}]);
    define(&space, "notes", "", fields, json!({})).await;
    for (word, title) in [("b", "one"), ("c", "two"), ("a", "three")] {
        add(&space, "notes", word, json!({"title": title})).await;
    }
    let list = |name, value| get("/api/v1/notes").query(name, value);
    let first = space.run(list("cursor", "").query("perPage", "2").expect(200).count(2)).await;
    space
        .check([
            get("/api/notes")
                .expect(200)
                .ids(["a", "c", "b"].map(id))
                .json(json!({"totalItems": 3})),
            list("sort", "created_at").expect(200).ids(["b", "c", "a"].map(id)),
            list("filter", "title=two || created<1000").expect(200).ids([id("c")]),
            list("skipTotal", "1").expect(200).json(json!({"totalItems": -1, "totalPages": -1})),
            list("fields", "title").expect(200).ids(["a", "c", "b"].map(id)).lacks("created"),
            list("cursor", &first.string("/nextCursor")).expect(200).ids([id("b")]),
            list("page", "x").expect(400).json(json!({"code": 400, "details": {}})),
        ])
        .await;
}

#[tokio::test]
async fn refusals_have_their_statuses() {
    let space = with_docs().await;
    let doc = add(&space, "docs", "a", json!({"owner": "ann"})).await;
    let (ann, bob) = (Who::user("ann"), Who::user("bob"));
    space
        .check([
            get(&doc).by(&ann).expect(200).json(json!({"data": {"pin": "<absent>"}})),
            get(&doc).expect(401),
            get(&doc).by(&bob).expect(403),
            get(&doc).by(&Who::Token("junk".into())).expect(401),
            patch(&doc).by(&bob).body(json!({})).expect(403),
            delete(&doc).expect(401),
            post("/api/v1/docs").by(&bob).body(json!({"owner": "ann"})).expect(403),
            post("/api/v1/docs")
                .by(&ann)
                .body(json!({"owner": "ann", "id": "short"}))
                .expect(422)
                .json(json!({"details": {"id": "<any>"}})),
            patch(&doc).by(&ann).raw("application/json", "[").expect(400),
            put(&doc).by(&ann).expect(405),
            post(&doc).by(&ann).expect(405),
            get("/api/v1/docs/search").by(&ann).expect(404),
            get("/api/v1/docs/%00").by(&ann).expect(404),
            get("/api/v1/docs/%00/history").by(&ann).expect(404),
            get("/api/v1/%ff").expect(404).json(json!({"code": 404})),
            get("/api/v1/_superusers").by(&ann).expect(403),
        ])
        .await;
}

#[tokio::test]
async fn a_name_that_pocketbase_has_answers_under_v1_alone() {
    let space = Space::new().await;
    define(&space, "logs", "", json!([]), json!({})).await;
    space.check([get("/api/v1/logs").expect(200), get("/api/logs").expect(401)]).await;
}

#[tokio::test]
async fn a_blocked_delete_counts_what_blocks_it() {
    let space = Space::new().await;
    let to = |target: &str, on_delete, max| {
        json!([{"name": "to", "type": "relation", "collectionId": target, "onDelete": on_delete,
                "maxSelect": max}])
    };
    let teams = define(&space, "teams", "", json!([]), json!({})).await;
    let boards = define(&space, "boards", "", to(&teams, "cascade", 1), json!({})).await;
    define(&space, "cards", "", to(&boards, "restrict", 1), json!({})).await;
    define(&space, "bills", "", to(&teams, "restrict", 5), json!({})).await;
    define(&space, "fans", "", to(&teams, "setNull", 1), json!({})).await;
    let team = add(&space, "teams", "t", json!({})).await;
    add(&space, "teams", "u", json!({})).await;
    add(&space, "boards", "b", json!({"to": id("t")})).await;
    add(&space, "fans", "f", json!({"to": id("t")})).await;
    add(&space, "bills", "x", json!({"to": [id("u"), id("t")]})).await;
    for word in ["c", "d"] {
        add(&space, "cards", word, json!({"to": id("b")})).await;
    }
    let reply = space.run(delete(team).expect(409)).await;
    assert_eq!(reply.json()["details"], json!({"bills": 1, "cards": 2}));
}

#[tokio::test]
async fn attached_tables_answer_too() {
    let sql = "CREATE TABLE shelf (code int PRIMARY KEY, size int NOT NULL CHECK (size > 0));
        CREATE TABLE book (id int PRIMARY KEY, shelf int REFERENCES shelf);
        INSERT INTO shelf VALUES (1, 5); INSERT INTO book VALUES (7, 1), (8, 1)";
    let space = Space::attached("shop", sql).await;
    let root = Who::Operator;
    space
        .check([
            get("/api/v1/book?expand=shelf").by(&root).expect(200).ids([7, 8]).contains("size"),
            get("/api/v1/shelf/x").by(&root).expect(404),
            post("/api/v1/shelf").by(&root).body(json!({"code": 2, "size": 1})).expect(201),
            post("/api/v1/shelf").by(&root).body(json!({"code": 3})).expect(422).contains("size"),
            patch("/api/v1/shelf/1").by(&root).body(json!({"size": 0})).expect(422),
            delete("/api/v1/shelf/1").by(&root).expect(409).json(json!({"details": {"book": 2}})),
            get("/api/v1/shelf/1/history").by(&root).expect(404),
        ])
        .await;
}

#[tokio::test]
async fn a_key_that_is_not_finite_leads_to_its_row() {
    let sql = "CREATE TABLE rates (level float8, until timestamptz, title text, PRIMARY KEY (level, until));
        INSERT INTO rates VALUES ('NaN', 'infinity', 'open'), (1, '2030-01-01', 'closed')";
    let space = Space::attached("shop", sql).await;
    let view = get("/api/v1/rates/NaN,infinity").by(&Who::Operator);
    space.run(view.expect(200).json(json!({"data": {"title": "open"}}))).await;
}
