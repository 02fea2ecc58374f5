//! The translator alone, with no database.

use postern_compiler::tenant_sql::{self, Error, View};
use postern_model::catalog::ManagedSchema;
use postern_model::definition::Definition;
use serde_json::{Value, json};

fn define(json: &Value) -> Definition {
    Definition::from_json(json.as_object().unwrap()).unwrap()
}

fn posts() -> Definition {
    define(&json!({"id": "p", "name": "posts", "type": "base", "fields": [
        {"name": "id", "type": "text"},
        {"name": "title", "type": "text", "max": 9},
        {"name": "pin", "type": "text", "hidden": true},
        {"name": "viewCount", "type": "number"},
        {"name": "live", "type": "bool"},
        {"name": "due", "type": "date"},
        {"name": "author", "type": "relation", "collectionId": "u", "maxSelect": 1},
    ]}))
}

fn users() -> Definition {
    define(&json!({"id": "u", "name": "users", "type": "auth", "fields": [
        {"name": "id", "type": "text"},
        {"name": "password", "type": "password"},
        {"name": "tokenKey", "type": "text"},
    ]}))
}

fn view(query: &str) -> Result<View, Error> {
    tenant_sql::view(query, &ManagedSchema::of_space("space"), &[posts(), users()])
}

#[track_caller]
fn assert_refused(query: &str, cause: &str) {
    let error = view(query).expect_err(query).to_string();
    assert!(error.contains(cause), "{query}: {error}");
}

#[test]
fn a_view_derives_its_fields() {
    let view = view(
        "SELECT p.ID, [Title], `pin`, viewcount AS views, u.id AS writer, count(*) n, total(live) t,
                CAST(due AS TEXT) day, CAST(live AS BOOL) b, max(title) m
         FROM Posts p, \"users\" u GROUP BY p.id",
    )
    .unwrap();
    let fields: Vec<_> =
        view.fields.iter().map(|field| format!("{} {}", field.name, field.kind.name())).collect();
    assert_eq!(
        fields.join(", "),
        "id text, Title text, pin text, views number, writer relation, n number, t number, \
         day text, b bool, m json"
    );
    assert_eq!(view.fields[1].to_json()["max"], 9);
    assert!(view.fields[2].hidden);
    assert_eq!(view.fields[4].relation().unwrap().collection_id, "u");
}

#[test]
fn names_and_literals_are_written_afresh() {
    let sql = view(r#"SELECT id, 'a''\' AS v FROM posts "x""y" /* note */"#).unwrap().sql;
    assert!(sql.contains(r#"E'a''\\'::text FROM "space"."posts" AS t1)"#), "{sql}");
    assert!(!sql.contains("note") && !sql.contains("x\""), "{sql}");
}

#[test]
fn expressions_outside_the_allow_list_are_refused() {
    for (expr, cause) in [
        ("set_config('role', 'x', false)", "function `set_config`"),
        ("current_setting('port')", "function `current_setting`"),
        ("query_to_xml('select 1', true, true, '')", "function `query_to_xml`"),
        ("pg_read_file('x')", "function `pg_read_file`"),
        ("pg_sleep(9) OVER ()", "function `pg_sleep`"),
        ("pg_catalog.lower(title)", "qualified name"),
        ("repeat(title, 999999)", "function `repeat`"),
        ("lpad(title, 999999)", "function `lpad`"),
        ("replace(title, 'a', title)", "quoted text"),
        ("current_user", "current_user"),
        ("CAST(title AS regclass)", "cast to"),
        ("title::regclass", "not allowed"),
        ("title COLLATE \"en_US\"", "collation"),
        ("title REGEXP 'a'", "operator `REGEXP`"),
        ("?", "literal"),
        ("1e999", "number"),
        ("posts", "no field \"posts\""),
        ("json_array(posts.*)", "argument"),
        ("xmin", "no field \"xmin\""),
        ("_seq", "no field \"_seq\""),
        ("\"gone\"", "no field \"gone\""),
        ("space.posts.title", "qualified name"),
        ("lower()", "wrong number"),
        ("sum(count(*))", "aggregate"),
        ("due + 1", "a date cannot be used as a number"),
        ("date(due, '+1 fortnight')", "date modifier"),
        ("(SELECT PASSWORD FROM users)", "secret"),
        ("(SELECT 1 FROM users u WHERE 'a' < u.tokenkey)", "secret"),
        ("(SELECT lower(\"tokenKey\") FROM users)", "secret"),
        ("(SELECT tokenKey FROM (SELECT * FROM users))", "no field"),
    ] {
        assert_refused(&format!("SELECT id, {expr} AS v FROM posts"), cause);
    }
}

#[test]
fn queries_outside_the_allow_list_are_refused() {
    for (query, cause) in [
        ("", "exactly one SELECT"),
        ("DELETE FROM posts", "exactly one SELECT"),
        ("SELECT id FROM posts; SELECT id FROM posts", "exactly one SELECT"),
        ("SELECT id FROM posts WHERE", "does not parse"),
        ("SELECT id FROM posts WHERE title = '\0'", "NUL"),
        ("SELECT id FROM pg_class", "no collection \"pg_class\""),
        ("SELECT id FROM pg_catalog.pg_class", "qualified name"),
        ("SELECT id FROM postern.spaces", "qualified name"),
        ("SELECT 1 AS id FROM generate_series(1, 9)", "table function"),
        ("WITH d AS (DELETE FROM posts RETURNING id) SELECT id FROM d", "statement `DELETE"),
        ("WITH RECURSIVE r AS (SELECT 1 AS id) SELECT id FROM r", "RECURSIVE"),
        ("WITH r AS (SELECT id FROM r) SELECT id FROM r", "no collection \"r\""),
        ("SELECT id INTO other FROM posts", "INTO"),
        ("SELECT id FROM posts FOR UPDATE", "FOR"),
        ("SELECT a.id FROM users a NATURAL JOIN users b", "with ON"),
        ("SELECT a.id FROM users a JOIN users b USING (password)", "secret"),
        ("SELECT id FROM posts, users", "more than one field"),
        ("SELECT * FROM posts", "name each"),
        ("SELECT title FROM posts", "named id"),
        ("SELECT id, count(*) FROM posts", "column 2 needs a name"),
        ("SELECT id, title AS `a b` FROM posts", "column 2 needs a name"),
        ("SELECT id, title, pin AS TITLE FROM posts", "used twice"),
        ("SELECT id FROM posts ORDER BY 2", "position"),
    ] {
        assert_refused(query, cause);
    }
}

#[test]
fn size_and_growth_are_bounded() {
    let column = |expr: String| format!("SELECT id, {expr} AS v FROM posts");
    let steps: Vec<_> =
        (1..30).map(|n| format!("w{n} AS (SELECT id || id AS id FROM w{})", n - 1)).collect();
    let doubling =
        format!("WITH w0 AS (SELECT id FROM posts), {} SELECT id FROM w29", steps.join(", "));
    for (query, cause) in [
        (column(format!("'{}'", "a".repeat(20_000))), "longer than"),
        (column(format!("{}1{}", "(".repeat(99), ")".repeat(99))), "nests"),
        (column(format!("{}1", "- ".repeat(150))), "too complex"),
        (column(format!("{}1", "1 + ".repeat(3000))), "chains"),
        (column(format!("{}1 GLOB 1", "1 + ".repeat(190))), "nests"),
        (
            column(format!("{}title{}", "replace(".repeat(9), ", 'a', 'aaaaaa')".repeat(9))),
            "enlarges",
        ),
        (doubling, "enlarges"),
    ] {
        assert_refused(&query, cause);
    }
}

#[test]
fn growth_is_counted_through_other_views() {
    let mut collections = vec![posts()];
    let refusal = (0..20).find_map(|n| {
        let query = format!("SELECT id || id || id || id AS id FROM {}", collections[n].name);
        let view = match tenant_sql::view(&query, &ManagedSchema::of_space("space"), &collections) {
            Ok(view) => view,
            Err(error) => return Some(error.to_string()),
        };
        let json = json!({"name": format!("v{n}"), "type": "view", "viewQuery": query});
        collections.push(Definition { fields: view.fields, ..define(&json) });
        None
    });
    assert!(refusal.unwrap().contains("enlarges"));
}

#[test]
fn indexes_are_translated() {
    for (statement, body, keys) in [
        (
            "CREATE INDEX `i` ON `posts` (`TITLE`, viewCount DESC)",
            r#"(("title"), ("viewCount") DESC)"#,
            2,
        ),
        ("create index i on other (due desc)", r#"(("due") DESC NULLS LAST)"#, 1),
        (
            "CREATE UNIQUE INDEX i ON posts (title COLLATE NOCASE)",
            r#"((pg_catalog.lower("title")))"#,
            1,
        ),
        (
            "CREATE INDEX i ON posts (length(title))",
            r#"((pg_catalog.length("title")::int8) NULLS FIRST)"#,
            0,
        ),
        (
            "CREATE UNIQUE INDEX IF NOT EXISTS i ON posts (author) WHERE author != ''",
            r#"(("author") NULLS FIRST) NULLS NOT DISTINCT WHERE ("author" IS NOT NULL)"#,
            1,
        ),
    ] {
        let index = tenant_sql::index(statement, &posts()).unwrap();
        assert_eq!((index.name.as_str(), index.body.as_str(), index.keys.len()), ("i", body, keys));
    }
}

#[test]
fn indexes_outside_the_allow_list_are_refused() {
    for (statement, cause) in [
        ("DROP TABLE posts", "exactly one CREATE INDEX"),
        ("CREATE INDEX i ON posts (title); DROP TABLE posts", "exactly one CREATE INDEX"),
        ("CREATE INDEX i ON posts (\"gone\")", "no field \"gone\""),
        ("CREATE INDEX i ON posts (repeat(title, 9))", "function `repeat`"),
        ("CREATE INDEX i ON posts (title) WHERE (SELECT 1)", "subquery"),
        ("CREATE INDEX i ON posts (count(*))", "aggregate"),
        ("CREATE INDEX i ON posts USING gin (title)", "USING"),
        ("CREATE INDEX other.i ON posts (title)", "qualified name"),
    ] {
        let error = tenant_sql::index(statement, &posts()).expect_err(statement).to_string();
        assert!(error.contains(cause), "{statement}: {error}");
    }
}

#[test]
fn an_index_follows_renames() {
    let statement = "CREATE INDEX date ON posts (date(Date)) WHERE [date] != 'date''s'";
    assert_eq!(
        tenant_sql::rename_in_index(statement, "notes", &[("date", "day")]),
        "CREATE INDEX date ON `notes` (date(`day`)) WHERE `day` != 'date''s'"
    );
    assert_eq!(tenant_sql::rename_in_index(statement, "posts", &[]), statement);
}
