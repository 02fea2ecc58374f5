//! What happens to a request before it reaches a dialect, and the operator's routes.

mod admin;
mod attached;
mod crypto;
mod dependents;
mod domains;
mod identity;
mod lifecycle;
mod naming;
mod rate_limits;
mod rate_rules;
mod server;
mod shared_tables;

use serde_json::json;

use crate::harness::{Request, Space, get, operators};

/// Answers in any space, with no collection needed.
const HEALTH: &str = "/api/health";

/// A space whose notes 1 and 2 belong to `ann`, 3 to `bob`, 4 to `7` and 5 to nobody.
async fn notes_under(list_rule: &str) -> Space {
    let sql = "CREATE TABLE notes (id int PRIMARY KEY, owner text);
        INSERT INTO notes VALUES (1, 'ann'), (2, 'ann'), (3, 'bob'), (4, '7'), (5, NULL)";
    let space = Space::attached("shop", sql).await;
    space.rules("notes", json!({"listRule": list_rule})).await;
    space
}

fn notes() -> Request {
    get(operators("shop/notes?pg=0&ps=10"))
}

fn admin_path(space: &Space) -> String {
    format!("/admin/v1/spaces/{}", space.path())
}
