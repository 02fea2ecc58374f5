//! The limits on a tenant's SQL, tested through the two entry points.

use postern_model::catalog::ManagedSchema;
use postern_model::definition::Definition;
use serde_json::{Value, json};

use super::{Error, View, index, view};

fn definition(body: &Value) -> Definition {
    Definition::submitted(body.as_object().unwrap(), &[]).unwrap()
}

fn posts() -> Definition {
    let fields = json!([
        {"name": "title", "type": "text"},
        {"name": "notes", "type": "text", "hidden": true},
    ]);
    definition(&json!({"name": "posts", "fields": fields}))
}

fn translate(query: &str) -> Result<View, Error> {
    let users = definition(&json!({"name": "users", "type": "auth"}));
    view(query, &ManagedSchema::of_space("app"), &[posts(), users])
}

#[track_caller]
fn assert_refused(query: &str, reason: &str) {
    let message = translate(query).unwrap_err().to_string();
    assert!(message.contains(reason), "{message}");
}

fn selecting(expression: &str) -> String {
    format!("SELECT id, {expression} AS x FROM posts")
}

#[test]
fn length_is_limited() {
    let query = selecting("title");
    let padded = |length: usize| query.clone() + &" ".repeat(length - query.len());
    assert!(translate(&padded(16_384)).is_ok());
    assert_refused(&padded(16_385), "longer than 16384 bytes");
}

#[test]
fn parentheses_are_limited() {
    let nested = |depth| selecting(&format!("{}1{}", "(".repeat(depth), ")".repeat(depth)));
    assert!(translate(&nested(16)).is_ok());
    assert_refused(&nested(17), "nests too deeply");
}

#[test]
fn chains_of_operators_are_limited() {
    assert!(translate(&selecting(&["1"; 20].join(" + "))).is_ok());
    assert_refused(&selecting(&["1"; 202].join(" + ")), "chains too many operators");
    assert_refused(&["SELECT id, 1 FROM posts"; 202].join(" UNION "), "chains too many operators");
}

#[test]
fn a_short_query_cannot_double_a_value_again_and_again() {
    let doubled = |times| {
        let start = "SELECT id, title AS x FROM posts".to_owned();
        (0..times).fold(start, |inner, _| format!("SELECT id, x || x AS x FROM ({inner})"))
    };
    assert!(translate(&doubled(3)).is_ok());
    assert_refused(&doubled(11), "repeats or enlarges values");
}

#[test]
fn a_replacement_cannot_multiply_a_value_without_bound() {
    let replaced = format!("replace(title, 'a', '{}')", "b".repeat(1000));
    assert_refused(&selecting(&replaced), "repeats or enlarges values");
    assert_refused(&selecting("replace(title, 'a', title)"), "takes quoted text");
}

#[test]
fn columns_and_index_keys_are_limited() {
    assert_refused(&selecting(&["1"; 500].join(", ")), "more than 500 columns");
    let keys = |count| format!("CREATE INDEX i ON posts ({})", vec!["title"; count].join(", "));
    assert!(index(&keys(32), &posts()).is_ok());
    assert!(matches!(index(&keys(33), &posts()), Err(Error::Shape(_))));
}

#[test]
fn only_one_select_over_the_space_is_translated() {
    for (query, reason) in [
        ("DELETE FROM posts", "exactly one SELECT"),
        ("SELECT id FROM posts; SELECT id FROM posts", "exactly one SELECT"),
        ("SELECT id FROM other.posts", "qualified name"),
        ("SELECT id FROM pg_class", "no collection \"pg_class\""),
        ("SELECT id, version() AS x FROM posts", "the function `version`"),
        ("SELECT id, password FROM users", "is a secret"),
        ("WITH RECURSIVE a AS (SELECT 1 AS id) SELECT id FROM a", "WITH RECURSIVE"),
    ] {
        assert_refused(query, reason);
    }
}

#[test]
fn a_literal_is_escaped() {
    let sql = translate(&selecting(r"'it''s \'")).unwrap().sql;
    assert!(sql.contains(r"E'it''s \\'"), "{sql}");
}

#[test]
fn a_hidden_field_is_tracked_through_functions() {
    let view = translate(&selecting("length(upper(notes))")).unwrap();
    assert!(view.withheld[0].is_empty());
    assert!(view.withheld[1].contains("posts.notes"));
}
