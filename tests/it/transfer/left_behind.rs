//! What was made in SQL in a space's schema is not carried, and is named.

use serde_json::json;

use super::{OPERATOR, create, fresh_path, route, run, shop};
use crate::harness::{Gateway, Space, put};

const MADE_IN_SQL: &str = "
    CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NEW; END $$;
    CREATE TRIGGER audited BEFORE INSERT ON notes FOR EACH ROW EXECUTE FUNCTION audit();
    CREATE INDEX by_title ON notes (title);
    CREATE VIEW titles AS SELECT title FROM notes;
    CREATE POLICY everyone ON notes USING (true);
    ALTER TABLE notes ADD extra int CONSTRAINT positive CHECK (extra > 0)";

#[tokio::test]
async fn an_export_an_import_and_a_clone_name_each_object() {
    let space = shop::stock(Space::new().await).await;
    space.sql(MADE_IN_SQL).await;
    let notes = [
        "column extra of table notes",
        "constraint positive on table notes",
        "function audit()",
        "index by_title",
        "policy everyone on table notes",
        "trigger audited on table notes",
        "view titles",
    ]
    .map(|object| format!("left behind, as it was made in SQL: {object}"));

    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("shop.tar");
    for line in [
        format!("space export {} {}", space.path(), file.display()),
        format!("space import {} {}", fresh_path(), file.display()),
    ] {
        let printed = run(&space.gateway, &line);
        assert!(printed.succeeded, "{}", printed.remarks);
        printed.assert_says(&notes.each_ref().map(String::as_str));
    }
    let clone = put(route(&fresh_path())).body(json!({"cloneFrom": space.path()})).by(OPERATOR);
    assert_eq!(create(&space.gateway, clone).await.1["notes"], json!(notes));
}

#[tokio::test]
async fn what_postern_makes_for_a_pooled_project_is_not_named() {
    let space = shop::stock(Space::pooled(&Gateway::shared()).await).await;
    let clone = put(route(&fresh_path())).body(json!({"cloneFrom": space.path()})).by(OPERATOR);
    assert_eq!(create(&space.gateway, clone).await.1["notes"], json!([]));
}
