//! Which check of its reply's size a read gets: the fewer rows it can have, the cheaper.

use postern_compiler::plan::{self, Caller, Request};
use postern_compiler::sql;
use postern_model::catalog::{Action, Layout};
use postern_query::{Item, Query, Read, Style, parse_expr};

use crate::space;

/// Whether the statement for a small reply adds up the sizes of its rows.
fn checks_a_total(layout: Layout, filter: &str) -> bool {
    let catalog = space::catalog_in(layout, "posts", Action::List, Some(""));
    let posts = catalog.find("posts").unwrap();
    let read = Read { filter: parse_expr(filter).ok(), ..Read::of(vec![Item::column("id")]) };
    let (request, query) = (Request::new(Caller::default()), Query::list(Style::Table, read));
    let plan = plan::read(&catalog, &request, posts, &query).unwrap();
    sql::compile_for_small_reply(&plan, posts).is_none_or(|it| it.text.contains("pg_column_size"))
}

#[test]
fn only_a_read_that_gives_a_whole_key_goes_without_a_total() {
    for layout in [Layout::Schema, Layout::Pooled] {
        for (filter, expected) in [
            ("id = 'p1'", false),
            ("title = 'a' && id = 'p1'", false),
            ("id = 'p1' || id = 'p2'", true),
            ("id = 'p1' || title = 'a'", true),
            ("id != 'p1'", true),
            ("id = title", true),
            ("title = 'a'", true),
        ] {
            assert_eq!(checks_a_total(layout, filter), expected, "{filter}");
        }
    }
}
