//! The backups that a space keeps: who may use them, what they hold, and their schedule.

use serde_json::json;

use super::{OPERATOR, back_up, backups_of, download, restore, route, run, shop, upload};
use crate::harness::{Launch, Space, Who, delete, eventually, files_under, get, post};
use crate::hooks;
use crate::settings::change;

#[tokio::test]
async fn pocketbases_sdk_drives_backups_crons_and_logs() {
    let space = Space::new().await;
    space.collection(json!({"name": "notes"})).await;
    space.client("operations.mjs", &[]).await;
}

#[tokio::test]
async fn a_backup_is_for_superusers_and_holds_no_secret() {
    let (space, other) = (shop::stock(Space::new().await).await, Space::new().await);
    space
        .run(hooks::change(&space, json!({"env": {"TOKEN": "the hook's secret"}})).expect(200))
        .await;
    let ann = Who::signed_in(
        &space.run(super::sign_in("users", "ann@example.com", super::PASSWORD).expect(200)).await,
    );
    let token = async |space: &Space, who| {
        space.run(post("/api/files/token").by(who).expect(200)).await.string("/token")
    };
    let fetch = |token: String| get("/api/backups/a.tar").query("token", token);
    let fault = |field: &str, code: &str| json!({"data": {field: {"code": code}}});
    space
        .check([
            back_up("a.tar").expect(204),
            back_up("a.tar").expect(400).json(fault("name", "validation_backup_name_exists")),
            back_up("../a.tar").expect(400).json(fault("name", "validation_match_invalid")),
            back_up("a").expect(400),
            upload("b.tar", b"not an archive")
                .expect(400)
                .json(fault("file", "validation_invalid_file")),
            back_up("b.tar").by(&ann).expect(403),
            restore("a.tar").by(&Who::Guest).expect(401),
            restore("b.tar").expect(404),
            get("/api/backups/a.tar").expect(403),
            fetch(token(&space, &ann).await).expect(403),
            fetch(token(&other, OPERATOR).await).expect(403),
            fetch(token(&space, OPERATOR).await)
                .expect(200)
                .header("content-disposition", r#"attachment; filename="a.tar""#)
                .contains("ann@example.com")
                .lacks("'s secret"),
            back_up("b.tar").expect(204),
        ])
        .await;
    let (first, second) = (download(&space, "a.tar").await, download(&space, "b.tar").await);
    assert_eq!(first.len(), second.len(), "a backup must not hold the earlier ones");
    space.run(upload("cut.tar", &first[..first.len() / 2]).expect(400).contains("cut short")).await;
    let exported = super::export(&space, OPERATOR).await;
    assert!(String::from_utf8_lossy(&exported).contains("'s secret"));
    space
        .check([
            upload("export.tar", &exported).expect(204),
            get("/api/backups/export.tar").by(OPERATOR).expect(200).lacks("'s secret"),
            restore("export.tar").expect(204),
        ])
        .await;
}

#[tokio::test]
async fn backups_count_toward_the_quota_until_they_are_deleted() {
    let space = Space::new().await;
    let usage = || get(format!("{}/usage", route(&space.path()))).by(OPERATOR).expect(200);
    let stored = async || space.run(usage()).await.json()["storedBytes"].as_u64().unwrap();
    let before = stored().await;
    assert!(run(&space.gateway, &format!("backup create {} a.tar", space.path())).succeeded);
    let size = download(&space, "a.tar").await.len() as u64;
    assert_eq!(stored().await, before + size);
    assert!(
        run(&space.gateway, &format!("backup list {}", space.path()))
            .output
            .ends_with(&format!("{size} a.tar\n"))
    );

    space.configure(json!({"quota": {"storedBytes": before + size + 100}})).await;
    let keys = post(format!("/admin/v1/orgs/{}/keys", space.org)).body(json!({"name": "customer"}));
    let customer = Who::Token(space.run(keys.by(OPERATOR).expect(201)).await.string("/key"));
    space.run(back_up("b.tar").by(&customer).expect(403).contains("storedBytes")).await;
    space.check([delete("/api/backups/a.tar").by(OPERATOR).expect(204)]).await;
    let folder = space.gateway.data_dir().join("storage").join(&space.id);
    eventually("the file is swept", async || files_under(&folder).is_empty()).await;
    space.run(back_up("b.tar").by(&customer).expect(204)).await;

    space.configure(json!({"quota": {"storedBytes": 1}})).await;
    space
        .check([
            restore("b.tar").by(&customer).expect(403).contains("storedBytes"),
            back_up("c.tar").by(OPERATOR).expect(204),
            restore("b.tar").by(OPERATOR).expect(204),
        ])
        .await;
}

#[tokio::test]
async fn a_schedule_keeps_its_newest_backups_and_reports_a_failure() {
    let space = Space::new().await;
    let schedule = |fields| change(json!({"backups": fields}));
    space
        .check([
            schedule(json!({"cron": "daily"})).expect(400).contains("validation_invalid_cron"),
            schedule(json!({"cron": "0 3 1 1 *", "cronMaxKeep": 0})).expect(400),
            schedule(json!({"s3": {"enabled": true}})).expect(400).contains("accessKey"),
            schedule(json!({"cron": "0 3 1 1 *", "cronMaxKeep": 1})).expect(200),
            back_up("mine.tar").expect(204),
        ])
        .await;
    // Storing hooks replaces their cron jobs, and must leave this one.
    hooks::put(&space, &[]).await;
    let make_due =
        format!("UPDATE postern.crons SET next_run = now() WHERE space_id = '{}'", space.id);
    for _ in 0..2 {
        let before = backups_of(&space).await;
        space.sql(&make_due).await;
        eventually("a backup is made", async || backups_of(&space).await != before).await;
        let names = backups_of(&space).await;
        assert!(
            matches!(&names[..], [auto, mine] if auto.starts_with("@auto_") && mine == "mine.tar"),
            "{names:?}"
        );
    }

    space.configure(json!({"quota": {"storedBytes": 1}})).await;
    space.sql(&make_due).await;
    let failures = || get("/api/logs").query("filter", "data.type = 'backup'").by(OPERATOR);
    eventually("the failure is logged", async || {
        space.send(failures()).await.text().contains("storedBytes")
    })
    .await;
    let metrics = space.gateway.send(get("/metrics").by(OPERATOR)).await.text();
    let failed = metrics
        .lines()
        .find_map(|it| it.strip_prefix(r#"postern_backups_total{outcome="failed"} "#));
    assert_ne!(failed.unwrap(), "0");
    space.run(schedule(json!({"cron": ""})).expect(200)).await;
    space.run(get("/api/crons").by(OPERATOR).expect(200).count(0)).await;
}

/// The queue finds this failure, as it does a timeout, which takes too long to wait for.
#[tokio::test]
async fn a_scheduled_backup_whose_last_attempt_never_ended_is_logged_and_counted() {
    // The metric counts the failures of all spaces, so the gateway is the test's own.
    let space = Space::on(&Launch::with_database().await.start()).await;
    let abandoned = format!(
        "INSERT INTO postern.jobs (kind, space_id, payload, due, attempts)
         VALUES ('backup', '{}', '__pbAutoBackup__', now(), 5)",
        space.id
    );
    space.sql(&abandoned).await;
    let failures = || get("/api/logs").query("filter", "data.type = 'backup'").by(OPERATOR);
    eventually("the failure is logged", async || {
        space.send(failures()).await.text().contains("did not report back")
    })
    .await;
    let metrics = space.gateway.send(get("/metrics").by(OPERATOR)).await.text();
    let counted = r#"postern_backups_total{outcome="failed"} 1"#;
    assert!(metrics.lines().any(|line| line == counted), "{metrics}");
}
