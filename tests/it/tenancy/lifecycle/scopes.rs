//! Creating, listing and deleting orgs and projects.

use serde_json::json;

use super::{HEALTH, OPERATOR, ORG, PROD, SHOP, key, make, set, space_at};
use crate::harness::{Gateway, Launch, Space, delete, get, post, put};

#[tokio::test]
async fn orgs_projects_and_spaces_are_listed_in_pages() {
    let gateway = Launch::with_database().await.start();
    for path in ["b/x/1", "a/y/1", "a/x/2", "a/x/1", "c/x/1"] {
        gateway.send(put(format!("/admin/v1/spaces/{path}")).by(OPERATOR)).await.expect(201);
    }
    for (list, expected) in [
        ("orgs?", "a b c"),
        ("orgs?scope=b&", "b"),
        ("projects?", "a/x a/y b/x c/x"),
        ("projects?scope=a&", "a/x a/y"),
        ("spaces?scope=a&", "a/x/1 a/x/2 a/y/1"),
        ("spaces?scope=a/x&", "a/x/1 a/x/2"),
        ("spaces?scope=nobody&", ""),
    ] {
        assert_eq!(walk(&gateway, list).await, expected, "{list}");
    }
}

/// The paths in a list, read two to a page.
async fn walk(gateway: &Gateway, list: &str) -> String {
    let (mut paths, mut after) = (Vec::new(), String::new());
    loop {
        let request = get(format!("/admin/v1/{list}limit=2{after}")).by(OPERATOR);
        let page = gateway.send(request).await.expect(200).json();
        for item in page["items"].as_array().unwrap() {
            let slugs = ["org", "project", "space"].map(|level| item[level]["slug"].as_str());
            paths.push(slugs.into_iter().flatten().collect::<Vec<_>>().join("/"));
        }
        let Some(next) = page["next"].as_str() else { return paths.join(" ") };
        after = format!("&after={next}");
    }
}

#[tokio::test]
async fn terms_are_checked_and_changed_field_by_field() {
    let space = Space::new().await;
    let change = |fields| put(ORG).body(fields).by(OPERATOR);
    let unset = json!({"spaces": 1, "maxSpaces": null, "quota": {}, "spaceDefaults": null});
    space
        .check([
            get(ORG).by(OPERATOR).expect(200).json(unset),
            change(json!({"maxSpaces": 5})).expect(200),
            change(json!({"quota": {"requests": 9}})).expect(200).json(json!({"maxSpaces": 5})),
            change(json!({"maxSpaces": null})).expect(200).json(json!({"quota": {"requests": 9}})),
            change(json!({"quota": {"requests": -1}})).expect(400).contains("negative"),
            change(json!({"quota": {"storedRows": 1}})).expect(400).contains("spaceDefaults"),
            change(json!({"spaceDefaults": {"maxRows": 0}})).expect(400).contains("maxRows"),
            change(json!({"spaceDefaults": {"attach": []}})).expect(400).contains("attach"),
            put("/admin/v1/projects/{org}/blog")
                .by(OPERATOR)
                .expect(201)
                .json(json!({"spaces": 0})),
            put("/admin/v1/orgs/Acme").by(OPERATOR).expect(400).contains("slug"),
            get("/admin/v1/projects/{org}/none").by(OPERATOR).expect(404),
            get("/admin/v1/projects?scope=a/b/c").by(OPERATOR).expect(400),
        ])
        .await;
}

#[tokio::test]
async fn a_request_to_create_only_leaves_an_existing_project_as_it_is() {
    const BLOG: &str = "/admin/v1/projects/{org}/blog";
    let create = |most: u32| {
        put(BLOG).header("if-none-match", "*").body(json!({"maxSpaces": most})).by(OPERATOR)
    };
    let kept = get(BLOG).by(OPERATOR).expect(200).json(json!({"maxSpaces": 1}));
    let space = Space::new().await;
    space.check([create(1).expect(201), create(2).expect(412).contains("exists"), kept]).await;
}

#[tokio::test]
async fn spaces_go_with_their_org_only_when_that_is_asked_for() {
    let space = Space::new().await;
    make(&space, "blog/prod").await;
    let customer = key(&space, ORG).await.holder;
    space
        .check([
            delete(SHOP).by(OPERATOR).expect(409).contains("cascade"),
            delete(ORG).by(OPERATOR).expect(409),
            get(HEALTH).expect(200),
            delete(space_at("blog/prod")).by(OPERATOR).expect(204),
            delete("/admin/v1/projects/{org}/blog").by(OPERATOR).expect(204),
            delete(format!("{ORG}?cascade=true")).by(OPERATOR).expect(204),
            get(HEALTH).expect(404),
            get(SHOP).by(OPERATOR).expect(404),
            delete(ORG).by(OPERATOR).expect(404),
            // Its keys do not come back with its name.
            put(PROD).by(OPERATOR).expect(201),
            get(PROD).by(&customer).expect(401),
        ])
        .await;
    let left = format!("SELECT nspname FROM pg_namespace WHERE nspname = '{}'", space.schema);
    assert_eq!(space.select(&left).await, json!([]));
}

#[tokio::test]
async fn a_key_deletes_no_project_that_the_operator_has_a_hand_on() {
    let space = Space::new().await;
    for path in ["blog/prod", "wiki/a", "wiki/b"] {
        make(&space, path).await;
    }
    let customer = key(&space, ORG).await.holder;
    set(&space, SHOP, json!({"quota": {"requests": 10}})).await;
    let wipe = |route: &str| delete(format!("{route}?cascade=true")).by(&customer);
    space
        .check([
            post(space_at("wiki/b/suspend")).by(OPERATOR).expect(200),
            wipe(ORG).expect(403),
            wipe(SHOP).expect(403).contains("terms"),
            wipe("/admin/v1/projects/{org}/wiki").expect(403).contains("suspended"),
            wipe("/admin/v1/projects/{org}/blog").expect(204),
            get(ORG).by(&customer).expect(200).json(json!({"spaces": 3})),
        ])
        .await;
}
