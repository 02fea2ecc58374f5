//! Restoring a backup in place.

use serde_json::json;

use super::neighbour::Neighbour;
use super::{
    OPERATOR, PASSWORD, back_up, backups_of, create, download, fresh_path, import, key, restore,
    run, shop, sign_in, upload,
};
use crate::harness::{
    Gateway, Space, Traffic, Who, delete, eventually, files_under, get, patch, post,
};
use crate::hooks;
use crate::realtime::Subscriber;
use crate::settings::change;
use crate::webhooks::Receiver;

#[tokio::test]
async fn a_restore_brings_everything_back_and_signs_nobody_out() {
    let space = shop::stock(Space::new().await).await;
    let ann =
        Who::signed_in(&space.run(sign_in("users", "ann@example.com", PASSWORD).expect(200)).await);
    let original = shop::portrait(&space).await;
    let stored = files_under(&space.gateway.data_dir().join("storage").join(&space.id));
    space.run(back_up("a.tar").expect(204)).await;
    // One file is lost, and comes back. The others are used again.
    std::fs::remove_file(&stored[0]).unwrap();
    space.run(restore("a.tar").expect(204)).await;
    shop::assert_alike(&shop::portrait(&space).await, &original);

    space.collection(json!({"name": "later"})).await;
    space
        .check([
            delete("/api/collections/counts").by(OPERATOR).expect(204),
            delete("/api/collections/notes").by(OPERATOR).expect(204),
            change(json!({"meta": {"appName": "Changed"}})).expect(200),
        ])
        .await;
    let unswept = format!(
        "SELECT name FROM postern.files WHERE space_id = '{}' AND due IS NOT NULL",
        space.id
    );
    eventually("the files are swept", async || space.select(&unswept).await == json!([])).await;
    let command = format!("backup restore {} a.tar", space.path());
    run(&space.gateway, &command).assert_says(&["--yes"]);
    let printed = run(&space.gateway, &format!("{command} --yes"));
    assert!(printed.succeeded, "{}", printed.remarks);
    shop::assert_alike(&shop::portrait(&space).await, &original);
    space.run(get("/api/collections/notes/records").by(&ann).expect(200).count(2)).await;
    let export = get(format!("{}/export", super::route(&space.path()))).by(OPERATOR);
    space
        .run(export.expect(200).contains("the client's secret").contains("the mail's secret"))
        .await;
}

#[tokio::test]
async fn every_acknowledged_write_is_in_the_space_or_in_the_backup_that_the_restore_made() {
    Box::pin(restore_under_writes(Space::new().await)).await;
}

#[tokio::test]
async fn a_pooled_restore_loses_no_acknowledged_write_and_leaves_the_neighbour() {
    Box::pin(restore_under_writes(Space::pooled(&Gateway::shared()).await)).await;
}

async fn restore_under_writes(space: Space) {
    // A neighbour needs the shop's collections.
    let space = if space.is_pooled() { shop::stock(space).await } else { space };
    Traffic::prepare(&space).await;
    let neighbour = Neighbour::of(&space).await;
    space.run(back_up("empty.tar").expect(204)).await;
    let mut subscriber = Subscriber::to(&space, OPERATOR, &["_superusers/*"]).await;
    let traffic = Traffic::start(&space);
    traffic.until_written().await;
    space.run(restore("empty.tar").expect(204)).await;
    subscriber.ends().await;

    let missing = traffic.missing_in(&space).await;
    let replaced = download(&space, &backups_of(&space).await[0]).await;
    let (copy, _) = create(&space.gateway, import(&fresh_path(), &replaced)).await;
    assert!(!missing.is_empty());
    assert_eq!(missing, Traffic::stored_in(&copy).await);
    neighbour.assert_untouched(&space.gateway).await;
}

#[tokio::test]
async fn only_a_key_or_the_operator_restores_hooks_and_never_those_that_a_superuser_uploaded() {
    let space = Space::new().await;
    let account =
        json!({"email": "root@example.com", "password": PASSWORD, "passwordConfirm": PASSWORD});
    space.record("_superusers", account).await;
    let root = Who::signed_in(
        &space.run(sign_in("_superusers", "root@example.com", PASSWORD).expect(200)).await,
    );
    let deploy = async |word: &str| {
        let file = format!(
            r#"routerAdd("GET", "/word", (e) => e.string(200, "{word} " + $os.getenv("A")))"#
        );
        space
            .run(
                hooks::change(&space, json!({"files": {"a.pb.js": file}, "env": {"A": word}}))
                    .expect(200),
            )
            .await;
    };
    deploy("old").await;
    space.run(back_up("a.tar").expect(204)).await;
    deploy("new").await;
    space.configure(json!({"maxRows": 7})).await;
    let word = |text: &str| get("/word").expect(200).contains(text);
    space
        .check([
            restore("a.tar").by(&root).expect(204),
            word("new new"),
            upload("b.tar", &download(&space, "a.tar").await).by(&root).expect(204),
            restore("b.tar").expect(204),
            word("new new"),
            restore("a.tar").by(&key(&space).await).expect(204),
            word("old new"),
            get(super::route(&space.path())).by(OPERATOR).expect(200).json(json!({"maxRows": 7})),
        ])
        .await;
}

#[tokio::test]
async fn webhooks_outlast_a_restore_and_what_was_made_in_sql_stops_one() {
    let (space, receiver) = (Space::new().await, Receiver::start().await);
    space.collection(json!({"name": "notes", "fields": [{"name": "title", "type": "text"}]})).await;
    let webhook = json!({"url": receiver.url, "collections": ["notes"]});
    space.run(back_up("a.tar").expect(204)).await;
    assert!(space.send(post("/api/webhooks").body(webhook).by(OPERATOR)).await.status < 300);
    space
        .run(
            patch("/api/collections/notes").body(json!({"name": "memos"})).by(OPERATOR).expect(200),
        )
        .await;

    space.sql("CREATE INDEX by_hand ON memos (title)").await;
    space.run(restore("a.tar").expect(409).contains("by_hand")).await;
    let triggers = "SELECT tgname FROM pg_trigger WHERE tgrelid = 'memos'::regclass AND tgname = 'postern_fence'";
    assert_eq!(space.select(triggers).await, json!([]));
    space.sql("DROP INDEX by_hand").await;
    space.run(restore("a.tar").expect(204)).await;
    space.record("notes", json!({"title": "after"})).await;
    assert!(receiver.wait_for(1).await[0].body.contains("after"));
}

#[tokio::test]
async fn a_webhook_follows_a_collection_that_a_restore_brings_back_but_not_a_new_one() {
    let (space, receiver) = (Space::new().await, Receiver::start().await);
    let notes = json!({"name": "notes", "fields": [{"name": "title", "type": "text"}]});
    space.run(back_up("without.tar").expect(204)).await;
    space.collection(notes.clone()).await;
    let webhook = json!({"url": receiver.url, "collections": ["notes"]});
    let follows = |names: &[&str]| {
        get("/api/webhooks").by(OPERATOR).expect(200).column("collections", [json!(names)])
    };
    space
        .check([
            post("/api/webhooks").body(webhook).by(OPERATOR).expect(200),
            back_up("with.tar").expect(204),
            restore("without.tar").expect(204),
            follows(&[]),
            restore("with.tar").expect(204),
            follows(&["notes"]),
        ])
        .await;
    space.record("notes", json!({"title": "back"})).await;
    assert!(receiver.wait_for(1).await[0].body.contains("back"));

    space.run(restore("without.tar").expect(204)).await;
    space.collection(notes).await;
    space.run(follows(&[])).await;
}

#[tokio::test]
async fn a_webhook_whose_filter_the_backup_breaks_is_disabled() {
    let space = Space::new().await;
    space.run(back_up("empty.tar").expect(204)).await;
    space.collection(json!({"name": "items"})).await;
    space.run(back_up("early.tar").expect(204)).await;
    let late = json!({"fields": [{"name": "late", "type": "text"}]});
    space.run(patch("/api/collections/items").body(late).by(OPERATOR).expect(200)).await;
    let receiver = Receiver::start().await;
    let webhook = json!({"url": receiver.url, "collections": ["items"], "filter": "late != ''"});
    let disabled = json!({"items": [{"enabled": false}]});
    let list = || get("/api/webhooks").by(OPERATOR).expect(200);
    let id = space.run(post("/api/webhooks").body(webhook).by(OPERATOR).expect(200)).await;
    let enable =
        patch(format!("/api/webhooks/{}", id.string("/id"))).body(json!({"enabled": true}));
    space
        .check([
            restore("early.tar").expect(204),
            list().json(disabled.clone()).contains("broke its filter"),
            restore("empty.tar").expect(204),
            enable.by(OPERATOR).expect(200),
            restore("early.tar").expect(204),
            list().json(disabled).contains("broke its filter"),
        ])
        .await;
}
