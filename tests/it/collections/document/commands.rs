//! `postern schema`.

use std::path::Path;

use serde_json::json;

use super::{ADMIN, assert_renamed, blog, export, rename_posts};
use crate::harness::{Gateway, Space, delete, get, post, put};

/// Runs `postern schema` in `folder`, and gives all that it prints, as an error if it fails.
fn schema(space: &Space, folder: &Path, line: &str) -> Result<String, String> {
    let mut command = space.gateway.command();
    let line = line.replace("FILE", folder.join("schema.json").to_str().unwrap());
    let output = command.arg("schema").args(line.split(' ')).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    let text = text.replace(&space.org, "org");
    if output.status.success() { Ok(text) } else { Err(text) }
}

/// Another space in the same org, with the blog under ids of its own.
async fn sibling(of: &Space, project: &str, slug: &str) -> Space {
    let space = Space { project: project.to_owned(), slug: slug.to_owned(), ..of.clone() };
    of.run(put(format!("/admin/v1/spaces/{}", space.path())).by(ADMIN).expect(201)).await;
    blog(&space, slug).await;
    space
}

#[tokio::test]
async fn a_rollout_stops_at_a_failure_and_goes_on_when_run_again() {
    let (dev, folder) = (Space::new().await, tempfile::tempdir().unwrap());
    let run = |line: &str| schema(&dev, folder.path(), &line.replace("ORG", &dev.org));
    blog(&dev, "dev").await;
    let mut customers = Vec::new();
    for slug in ["a", "b", "c"] {
        customers.push(sibling(&dev, "saas", slug).await);
    }
    let other = sibling(&dev, "saas2", "a").await;
    let untouched = export(&other).await;
    let repeat = customers[1].record("posts", json!({"title": "Hello"})).await;

    run("export ORG/shop/prod FILE").unwrap();
    rename_posts(&dev).await;
    dev.rules("articles", json!({"indexes": ["CREATE UNIQUE INDEX one ON articles (headline)"]}))
        .await;
    // Twice, as the earlier names must outlast the export that found them.
    run("export ORG/shop/prod FILE").unwrap();
    run("export ORG/shop/prod FILE --omit settings.smtp,functions").unwrap();
    insta::assert_snapshot!(run("diff ORG/saas FILE").unwrap());

    let failure = run("apply ORG/saas FILE --jobs 1").unwrap_err();
    for part in ["org/saas/b: ", "Applied to 1 space.", "2 spaces still to do"] {
        assert!(failure.contains(part), "{failure}");
    }
    let failure = run("apply ORG/saas FILE --jobs 1 --keep-going").unwrap_err();
    assert!(
        failure.contains("1 up to date") && failure.contains("1 space still to do"),
        "{failure}"
    );
    assert!(run("diff ORG/saas FILE --check").unwrap_err().contains("differs"));

    let repeat = format!("/api/collections/posts/records/{}", repeat["id"].as_str().unwrap());
    customers[1].run(delete(repeat).by(ADMIN).expect(204)).await;
    assert!(run("apply ORG/saas FILE").unwrap().contains("Applied to 1 space."));
    let create = post("/admin/v1/projects/{org}/saas/keys").by(ADMIN).body(json!({"name": "ci"}));
    let key = dev.run(create.expect(201)).await.string("/key");
    let within = run(&format!("diff ORG FILE --check --admin-key {key}")).unwrap();
    assert!(within.contains("0 spaces to change, 3 up to date."), "{within}");
    assert!(run(&format!("diff ORG/saas2 FILE --admin-key {key}")).unwrap_err().contains("404"));
    for customer in &customers {
        assert_renamed(customer).await;
    }
    assert_eq!(export(&other).await, untouched);
    assert!(run("diff ORG FILE").unwrap().contains("1 space to change, 4 up to date."));
}

#[tokio::test]
async fn a_rollout_changes_a_pooled_projects_collections_once_and_the_settings_of_each_space() {
    let (first, folder) = (Space::pooled(&Gateway::shared()).await, tempfile::tempdir().unwrap());
    let spaces = [first.beside("second").await, first.beside("third").await, first];
    let document = json!({
        "version": 2, "collections": [{"name": "notes"}], "settings": {"meta": {"appName": "Shop"}},
    });
    std::fs::write(folder.path().join("schema.json"), document.to_string()).unwrap();
    let line = format!("apply {}/shop FILE", spaces[0].org);
    let printed = schema(&spaces[0], folder.path(), &line).unwrap();
    assert!(printed.contains("Applied to 3 spaces."), "{printed}");
    for space in &spaces {
        space.run(get("/api/settings").by(ADMIN).expect(200).contains("Shop")).await;
        space.record("notes", json!({})).await;
    }
}

#[tokio::test]
async fn the_commands_say_why_they_change_nothing() {
    let (space, folder) = (Space::new().await, tempfile::tempdir().unwrap());
    let run = |line: &str| schema(&space, folder.path(), &line.replace("SPACE", &space.path()));
    run("export SPACE FILE").unwrap();
    blog(&space, "dev").await;
    for (line, cause) in [
        ("apply SPACE FILE", "takes --allow-drop"),
        ("apply SPACE_gone FILE", "no such space"),
        ("apply SPACE FILE.missing", "cannot read"),
        ("export SPACE --omit setings", "cannot omit"),
    ] {
        let complaint = run(line).unwrap_err();
        assert!(complaint.contains(cause), "{line}: {complaint}");
    }
    assert!(
        run("apply SPACE FILE --allow-drop").unwrap().contains("- collection posts  (drops data)")
    );

    let without = run("export SPACE --omit collections._superusers.oauth2").unwrap();
    assert!(without.contains("\"mfa\"") && !without.contains("\"oauth2\""), "{without}");

    let file = folder.path().join("schema.json");
    std::fs::write(&file, "{\n\"version\": 1,,}").unwrap();
    assert!(run("diff SPACE FILE").unwrap_err().contains("line 2"));
    assert!(run("export SPACE FILE").unwrap_err().contains("left as it is"));
}
