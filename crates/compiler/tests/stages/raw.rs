//! The statements of scripts: what they wrote, and the SQL and values that it becomes.

use postern_compiler::{plan, sql};
use postern_model::catalog::Action;
use serde_json::json;

use crate::{space, text};

const STATEMENTS: &[(&str, &str)] = &[
    ("select", "SELECT status, count(*) FROM posts WHERE author = ?1 GROUP BY 1 LIMIT ?2"),
    ("insert", "INSERT OR IGNORE INTO tags (name, colors) VALUES (?1, '[\"red\"]') RETURNING id"),
    (
        "upsert",
        "INSERT INTO tags (id, uses) VALUES ('a', ?2) \
         ON CONFLICT (id) DO UPDATE SET uses = uses + excluded.uses",
    ),
    ("update", "UPDATE posts SET author = ?1, due = '' WHERE author != ?1"),
    ("delete", "DELETE FROM comments WHERE post IN (SELECT id FROM posts WHERE author = ?1)"),
];

#[test]
fn a_statement_is_written_anew_and_only_for_a_superuser() {
    let catalog = space::catalog("posts", Action::List, None);
    let [(_, guest), (_, user), (_, superuser)] = space::requests();
    let values = [json!("u1"), json!(5)];
    for (name, statement) in STATEMENTS {
        for request in [&guest, &user] {
            assert!(plan::raw(&catalog, request, statement, &values).is_err(), "{name}");
        }
        let raw = plan::raw(&catalog, &superuser, statement, &values).unwrap();
        let sql = sql::compile(&raw.plan);
        let binds = (1..).zip(&sql.binds);
        let binds = binds.map(|(number, it)| format!("${number} = {}", text::value(it.as_deref())));
        let head = format!("{statement}\n-- columns\n{:?}\n-- SQL", raw.columns);
        let lines: Vec<_> = [head, text::wrapped(&sql.text)].into_iter().chain(binds).collect();
        insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!(format!("raw_{name}"), lines.join("\n"));
        });
    }
}
