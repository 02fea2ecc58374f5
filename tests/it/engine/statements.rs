//! The SQL that rules become, and the indexes that it uses.

use std::fmt::Write as _;
use std::time::Duration;

use postern_compiler::plan::{self, Caller, Privilege, Request};
use postern_compiler::sql::{self, Sql};
use postern_model::catalog::attached::Tenant;
use postern_model::catalog::{Action, Attachment, Catalog, Compat, Ident, ManagedSchema, Rule};
use postern_pg::db::{Database, Limits};
use postern_pg::loader::CatalogLoader;
use postern_query::{Item, Query, Read, Style, Window};
use serde_json::json;

use super::library;
use crate::harness::Space;

pub async fn catalog(space: &Space, tenant: Option<Tenant>) -> Catalog {
    let limits =
        Limits { connections: 1, wait: Duration::from_mins(1), statement: Duration::from_mins(1) };
    let database = Database::new(space.gateway.database_url().parse().unwrap(), limits).unwrap();
    let schema = Ident::new(&space.schema);
    let attachments = [Attachment {
        schema,
        db: "lib".into(),
        cache_ttl: Duration::ZERO,
        watch: false,
        tenant,
        row_security: None,
        roles: None,
    }];
    let source = CatalogLoader {
        space_id: "none",
        owner_id: "none",
        schema: ManagedSchema::of_space("none"),
        attachments: &attachments,
        compat: Compat::Standard,
    };
    let mut connection = database.get().await.unwrap();
    connection.begin().await.unwrap();
    source.load(&mut connection).await.unwrap()
}

/// A page of the ids of books under `rule`, for the user `id`.
fn compile(catalog: &Catalog, rule: &str, id: Option<&str>) -> Sql {
    let mut book = catalog.find("book").unwrap().as_ref().clone();
    book.rules.set(Action::List, Rule::new(Some(rule)));
    let claims = json!({ "roles": ["clerk", "buyer"] }).as_object().cloned().unwrap();
    let user = |id: &str| Caller {
        privilege: Privilege::User,
        id: Some(id.into()),
        claims,
        ..Caller::default()
    };
    let window = Window { limit: Some(30), ..Window::default() };
    let query = Query::list(Style::Table, Read { window, ..Read::of(vec![Item::column("id")]) });
    let request = Request::new(id.map(user).unwrap_or_default());
    sql::compile(&plan::read(catalog, &request, &book, &query).unwrap())
}

#[tokio::test]
async fn rules_become_the_sql_that_one_would_write() {
    let space = library().await;
    let catalog = catalog(&space, None).await;
    let mut report = String::new();
    for (rule, id) in [
        ("@request.auth.id != '' && reader_id = @request.auth.id", Some("7")),
        ("@request.auth.id != '' && reader_id = @request.auth.id", None),
        ("@request.auth.roles ?= 'clerk' || owner = @request.auth.id", Some("ann")),
        ("owner != '' && owner != 'bob'", None),
        ("reader_id.branch_id.manager = @request.auth.id", Some("ann")),
        ("reader_id.login != 'ann'", None),
        ("review_via_book_id.stars > 3", None),
        ("review_via_book_id.author != @request.auth.id", Some("ann")),
        (
            "@collection.review.author ?= @request.auth.id && @collection.review.book_id ?= id",
            Some("ann"),
        ),
        ("topics ?= 'food' && title ~ '50_' && notes.pages > 3", None),
    ] {
        let Sql { text, binds, .. } = compile(&catalog, rule, id);
        let (text, binds) =
            (text.replace(&space.schema, "lib"), binds.iter().flatten().collect::<Vec<_>>());
        writeln!(report, "{rule}\n  as {}\n  {text}\n  {binds:?}\n", id.unwrap_or("a guest"))
            .unwrap();
    }
    insta::assert_snapshot!(report);
}

#[tokio::test]
async fn rules_use_the_indexes() {
    let space = library().await;
    space
        .sql(
            "INSERT INTO branch SELECT n, 'city', 'manager' || n FROM generate_series(10, 3000) n;
             INSERT INTO reader SELECT n, 'reader' || n, 10 + n % 2990 FROM generate_series(10, 10000) n;
             INSERT INTO book (id, title, reader_id, topics)
                 SELECT n, 'book', 10 + n % 9990, ARRAY['topic' || n] FROM generate_series(10, 30000) n;
             INSERT INTO review SELECT n, n, 'reader' || n, 3 FROM generate_series(10, 30000) n;
             CREATE INDEX book_by_reader ON book (reader_id);
             CREATE INDEX book_by_topic ON book USING gin (topics);
             CREATE INDEX reader_by_branch ON reader (branch_id);
             CREATE INDEX branch_by_manager ON branch (manager);
             CREATE INDEX review_by_author ON review (author);
             ANALYZE branch, reader, book, review",
        )
        .await;
    let (catalog, client) = (catalog(&space, None).await, space.connect().await);
    let cases: [(&str, &str, &[&str]); 5] = [
        ("reader_id = @request.auth.id", "77", &["book_by_reader"]),
        (
            "reader_id.branch_id.manager = @request.auth.id",
            "manager77",
            &["branch_by_manager", "reader_by_branch", "book_by_reader"],
        ),
        (
            "@collection.review.author ?= @request.auth.id && @collection.review.book_id ?= id",
            "reader77",
            &["review_by_author", "book_pkey"],
        ),
        (
            "@collection.book.id ?= @request.auth.id && @collection.book.reader_id ?= reader_id",
            "77",
            &["book_pkey", "book_by_reader"],
        ),
        ("topics ?= @request.auth.id && id > 0", "topic77", &["book_by_topic"]),
    ];
    for (rule, id, indexes) in cases {
        let Sql { text, binds, .. } = compile(&catalog, rule, Some(id));
        let values: Vec<_> = binds.iter().flatten().map(|value| format!("'{value}'")).collect();
        client.batch_execute(&format!("DEALLOCATE ALL; PREPARE page AS {text}")).await.unwrap();
        let rows = client
            .query(&format!("EXPLAIN EXECUTE page({})", values.join(", ")), &[])
            .await
            .unwrap();
        let plan = rows.iter().map(|row| row.get::<_, &str>(0)).collect::<Vec<_>>().join("\n");
        assert!(!plan.contains("Seq Scan"), "{rule}\n{plan}");
        assert!(indexes.iter().all(|index| plan.contains(index)), "{rule}\n{plan}");
    }
}
