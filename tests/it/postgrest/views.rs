//! Views that repeat a key, and views that rules make writable.

use serde_json::json;

use super::{code, library, read};
use crate::harness::{delete, patch, post};

#[tokio::test]
async fn a_view_may_show_one_key_twice_or_repeat_it() {
    let space = library(
        "CREATE VIEW pair AS SELECT a.id, a.author_id AS first, b.author_id AS second
             FROM book a JOIN book b ON b.id = a.id + 1;
         CREATE VIEW credit AS
             SELECT author.id, title FROM author JOIN book ON book.author_id = author.id;",
    )
    .await;
    for view in ["pair", "credit"] {
        space.rules(view, json!({"listRule": ""})).await;
    }
    space
        .check([
            read("pair?select=a:author!first(id),b:author!second(id)&id=eq.2")
                .expect(200)
                .exactly(json!([{"a": {"id": 1}, "b": {"id": 2}}])),
            read("pair?select=author(id)").expect(300).json(code("PGRST201")),
            read("book?select=...credit!author_id(title)&id=eq.3")
                .expect(200)
                .exactly(json!([{"title": "Stone Maps"}])),
            read("book?select=...credit!author_id(title)&id=eq.1&credit.title=eq.Salt")
                .expect(200)
                .exactly(json!([{"title": "Salt"}])),
            read("book?select=id,...credit!author_id(title)").expect(500).json(code("21000")),
        ])
        .await;
    // The repeated key of a hidden parent is no error.
    space.rules("book", json!({"listRule": "author_id.name != 'Ada'"})).await;
    space.check([read("book?select=id,...credit!author_id(title)").expect(200).ids([3, 4])]).await;
}

#[tokio::test]
async fn a_view_is_written_through_its_instead_rules() {
    let space = library(
        "CREATE VIEW remark AS SELECT note.id, body, book.id AS book
             FROM note LEFT JOIN book ON book.id = book_id;
         CREATE RULE add AS ON INSERT TO remark DO INSTEAD
             INSERT INTO note (id, body, book_id) VALUES (new.id, new.body, new.book)
             RETURNING id, body, book_id;
         CREATE RULE edit AS ON UPDATE TO remark DO INSTEAD
             UPDATE note SET body = new.body WHERE id = old.id RETURNING note.id, note.body, book_id;
         CREATE RULE remove AS ON DELETE TO remark DO INSTEAD
             DELETE FROM note WHERE id = old.id RETURNING note.id, note.body, book_id;",
    )
    .await;
    let rules =
        json!({"listRule": "", "createRule": "", "updateRule": "id > 3", "deleteRule": "id > 3"});
    space.rules("remark", rules).await;
    let shown = "return=representation";
    space
        .check([
            post("/rest/v1/remark")
                .header("prefer", "return=headers-only")
                .body(json!({"id": 7}))
                .expect(201)
                .header("location", r"<re:/remark\?id=eq.7&book=is.null$>"),
            post("/rest/v1/remark")
                .header("prefer", shown)
                .body(json!([{"id": 9, "book": 1}, {"id": 8, "book": 2}]))
                .expect(201)
                .ids([9, 8]),
            patch("/rest/v1/remark?id=in.(1,8)")
                .header("prefer", shown)
                .body(json!({"body": "new"}))
                .expect(200)
                .exactly(json!([{"id": 8, "body": "new", "book": 2}])),
            delete("/rest/v1/remark?id=neq.8").expect(204),
            read("note").expect(200).ids([1, 2, 3, 8]),
        ])
        .await;
}
