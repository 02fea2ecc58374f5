//! Opens what each release has stored, from `tests/releases`. `scripts/fixture.sh` writes one.

mod parts;

use std::{fs, path::Path, process::Command};

use serde::Deserialize;
use serde_json::{Value, json};

use crate::harness::{
    Gateway, Launch, Request, Who, assert_subset, connect, get, patch, post, root,
};

const ADMIN_KEY: &str = "the-admin-key-of-the-fixture";
const SPACE: &str = "/t/acme/shop/prod";
const API: &str = "/t/acme/shop/prod/api";
const NOTE: &str = "kept00000000000";
/// Settings that the first fixture has not set, and whose defaults depend on the gateway or its version.
const FOLLOW_DEFAULTS: [&str; 4] =
    ["/meta/appURL", "/rateLimits/rules", "/logs/minLevel", "/logs/logAuthId"];

/// What the release itself answered.
#[derive(Deserialize)]
struct Kept {
    path: String,
    token: String,
    reply: Value,
}

async fn start_on(release: &Path) -> Gateway {
    let url = Gateway::shared().create_database().await;
    let dump = fs::read_to_string(release.join("database.sql")).unwrap();
    connect(&url).await.batch_execute(&dump).await.unwrap();
    let launch = Launch::new().env("DATABASE_URL", url).env("POSTERN_ADMIN_KEY", ADMIN_KEY);
    let data = launch.folder().join("postern_data");
    assert!(Command::new("cp").arg("-R").args([release, &data]).status().unwrap().success());
    launch.start()
}

async fn answers_as_it_did(gateway: &Gateway, release: &Path) {
    let replies = fs::read_to_string(release.join("replies.jsonl")).unwrap();
    assert!(!replies.is_empty());
    let defaults = if release.ends_with("0.1.0") { FOLLOW_DEFAULTS.as_slice() } else { &[] };
    for line in replies.lines() {
        let Kept { path, token, mut reply } = serde_json::from_str(line).unwrap();
        // An account's token lasts three years at most, so its holder signs in again.
        let is_account = jsonwebtoken::decode_header(&token).is_ok_and(|it| it.kid.is_some());
        let space = path.split('/').take(5).collect::<Vec<_>>().join("/");
        let who =
            if is_account { sign_in(gateway, &space, "ann").await } else { Who::Token(token) };
        for default in defaults {
            reply.pointer_mut(default).into_iter().for_each(|value| *value = "<any>".into());
        }
        assert_subset(&gateway.send(get(path).by(&who)).await.expect(200).json(), &reply);
    }
}

async fn sign_in(gateway: &Gateway, space: &str, name: &str) -> Who {
    let (identity, password) = (format!("{name}@example.com"), format!("{name}'s password"));
    let request = post(format!("{space}/api/collections/users/auth-with-password"))
        .body(json!({"identity": identity, "password": password}));
    Who::signed_in(&gateway.send(request).await.expect(200))
}

async fn goes_on_working(gateway: &Gateway) {
    let ann = sign_in(gateway, SPACE, "ann").await;
    let as_ann = async |request: Request| gateway.send(request.by(&ann)).await;
    let note = format!("{API}/v1/notes/{NOTE}");

    let name = as_ann(get(&note)).await.string("/data/attachment");
    let file = || get(format!("{API}/files/notes/{NOTE}/{name}"));
    assert!(as_ann(file()).await.expect(200).text().starts_with("Kept since version"));
    gateway.send(file()).await.expect(404);

    as_ann(patch(&note).body(json!({"title": "OF BOB"}))).await.expect(422);
    as_ann(patch(&note).body(json!({"stars+": 1}))).await.expect(200);
    let history = as_ann(get(format!("{note}/history"))).await.json();
    let stars = |stars| json!({"snapshot": {"stars": stars}});
    assert_subset(&history["data"]["data"], &json!([stars(5.5), stars(4.5), stars(4.5)]));

    let undelete = format!("{API}/v1/notes/gone00000000000/restore?at=9999999999&undelete=true");
    gateway.send(post(undelete).by(&Who::Operator)).await.expect(200);
    for (from, to) in [("users", "people"), ("people", "users")] {
        let rename = patch(format!("{API}/collections/{from}")).body(json!({"name": to}));
        gateway.send(rename.by(&Who::Operator)).await.expect(200);
    }

    // A new table's triggers call functions that the release's migrations have made.
    let tags = json!({"name": "tags", "createRule": "", "fields": []});
    gateway
        .send(post(format!("{API}/collections")).body(tags).by(&Who::Operator))
        .await
        .expect(200);
    as_ann(post(format!("{API}/collections/tags/records")).body(json!({}))).await.expect(200);
}

#[tokio::test]
async fn what_every_release_has_stored_is_read_and_written() {
    let releases = root().join("tests/releases");
    assert!(releases.join(env!("CARGO_PKG_VERSION")).exists(), "run `make fixture`");
    for release in fs::read_dir(releases).unwrap().map(|entry| entry.unwrap().path()) {
        let gateway = start_on(&release).await;
        answers_as_it_did(&gateway, &release).await;
        goes_on_working(&gateway).await;
        parts::go_on_working(&gateway, &release).await;
    }
}
