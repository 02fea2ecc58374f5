//! The table of cases. Each is a test with a snapshot of the same name in `snapshots/`.
//!
//! To add one, copy a line, run `INSTA_UPDATE=always cargo test -p postern-compiler`, and read the
//! new snapshot. The collections and their rules are in `space.json`.

use postern_query::{Argument, SqlOperator, Style};
use serde_json::json;

use crate::case::{Case, delete, insert, insert_all, list, select, update, upsert, view, whole};

macro_rules! cases {
    ($($name:ident: $case:expr,)*) => {$(
        #[test]
        fn $name() {
            Case::check(&$case, stringify!($name));
        }
    )*};
}

cases! {
    // Rules. `rule` replaces the collection's rule for the action.
    rule_locked: list("secrets"),
    rule_owner_or_published: list("posts"),
    rule_on_one_record: view("posts", "p1"),
    rule_on_a_claim: list("tags").rule("@request.auth.role = 'editor'"),
    rule_through_a_relation: list("comments").rule("post.author = @request.auth.id"),
    rule_through_a_back_relation: list("posts")
        .rule("comments_via_post.author ?= @request.auth.id"),
    rule_on_another_collection: list("tags")
        .rule("@collection.secrets.owner ?= @request.auth.id && @collection.secrets.code ?= name"),
    rule_on_a_header: list("tags").rule("name = @request.headers.x_team"),
    rule_on_the_clock: list("posts").rule("due > @now"),

    // Filters in the rule language.
    filter_comparisons: list("tags").filter("uses >= 10 && (name != 'old' || name = null)"),
    filter_contains: list("tags").filter("name ~ 'a_b' || name !~ 'c%'"),
    filter_on_list_items: list("tags").filter("colors:each ?= 'red' && colors:length > 1"),
    filter_inside_json: list("tags").filter("meta.size > 2"),
    filter_obeys_the_related_rule: list("comments").filter("post.title = 'Hello'"),
    filter_on_a_hidden_field: list("tags").filter("notes = 'x'"),
    filter_of_the_wrong_type: list("tags").filter("uses = 'many'"),

    // Filters of the form `column=op.value`. A new `SqlOperator` gets a line here.
    operator_greater: list("tags").operator("uses", SqlOperator::Gt, "5"),
    operator_ilike: list("tags").operator("name", SqlOperator::ILike, "ru%"),
    operator_match: list("tags").operator("name", SqlOperator::Match, "^ru"),
    operator_overlaps: list("tags").operator("colors", SqlOperator::Overlaps, "{red,blue}"),
    operator_in: list("tags")
        .predicate("uses", SqlOperator::Eq, Argument::Any(vec!["1".into(), "2".into()])),

    // Related rows and order.
    embed_to_one: list("comments").embed("posts"),
    embed_to_many: list("posts").rule("").embed("comments"),
    expand_to_one: list("comments").expand("author"),
    sort_at_random: list("tags").shuffled(),

    // Functions of an attached schema, which is in `attached.rs`.
    computed_field: select("people", &["grade"]).operator("grade", SqlOperator::Gt, "2"),
    computed_relationship: select("people", &["id"]).embed("boss"),
    domain_representation: select("people", &["badge"])
        .predicate("badge", SqlOperator::Eq, Argument::Any(vec!["B-1".into(), "B-2".into()])),
    media_type_handler: whole("people", Style::Postgrest).handled_by("roster", "text/plain"),
    under_a_role: whole("leads", Style::PocketBase),

    // Writes.
    insert_keeps_its_order: insert_all("people", &[json!({"id": 2}), json!({"id": 1})]),
    insert_returns_one_record: insert_all("posts", &[json!({"title": "Hello", "author": "u1"})]),
    insert_checked_while_planning: insert("posts", &json!({"title": "Hello", "author": "u1"})),
    insert_checked_in_sql: insert("comments", &json!({"post": "p1", "author": "u1"})),
    upsert_by_id: upsert("posts", &json!({"id": "p1", "title": "Hello", "author": "u1"})),
    update_of_a_guarded_field: update("posts", "p1", &json!({"status": "published"})),
    delete_by_id: delete("posts", "p1"),

    // The pooled layout, in which every table of a statement is confined to the space.
    pooled_read: list("comments").rule("post.author = @request.auth.id").embed("posts").pooled(),
    pooled_update: update("posts", "p1", &json!({"status": "published"})).pooled(),
    pooled_upsert: upsert("posts", &json!({"id": "p1", "title": "Hello", "author": "u1"})).pooled(),
}
