//! Archives between the layouts, and backups of one pooled space.

use serde_json::json;

use super::{NOTES, OPERATOR, SAME, has_titles, pair};
use crate::harness::{Gateway, Space, get, unique};
use crate::hooks;
use crate::transfer::{back_up, create, export, import, restore};

#[tokio::test]
async fn an_archive_of_either_layout_imports_into_the_other_if_the_collections_agree() {
    let (gateway, [a, b]) = (Gateway::shared(), pair().await);
    b.record("notes", json!({"title": "child", "parent": SAME})).await;
    let elsewhere = format!("{}/shop/prod", unique("org"));
    let (alone, _) = create(&gateway, import(&elsewhere, &export(&b, OPERATOR).await)).await;
    has_titles(&alone, &["child", "second"]).await;

    let into_pool = async |slug: &str, from: &Space| {
        import(&format!("{}/{}/{slug}", a.org, a.project), &export(from, OPERATOR).await)
    };
    let (back, _) = create(&gateway, into_pool("back", &alone).await).await;
    has_titles(&back, &["child", "second"]).await;
    has_titles(&a, &["prod"]).await;

    alone.collection(json!({"name": "extra"})).await;
    a.run(into_pool("differs", &alone).await.expect(409).contains("extra")).await;
}

#[tokio::test]
async fn a_restore_changes_one_space_and_never_the_projects_collections() {
    let [a, b] = pair().await;
    hooks::put(&a, &[("main.pb.js", "// the vendor's own code")]).await;
    a.run(back_up("before.tar").expect(204)).await;
    let download = get("/api/backups/before.tar").by(OPERATOR);
    a.run(download.expect(200).contains("prod").lacks("vendor")).await;
    for space in [&a, &b] {
        space.record("notes", json!({"title": "later"})).await;
    }
    a.run(restore("before.tar").expect(204)).await;
    has_titles(&a, &["prod"]).await;
    has_titles(&b, &["later", "second"]).await;

    a.collection(json!({"name": "extra"})).await;
    a.check([restore("before.tar").expect(409).contains("extra"), get(NOTES).expect(200).count(1)])
        .await;
}
