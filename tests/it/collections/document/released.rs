//! Documents that releases have written, which keep their meaning. They are never rewritten.

use serde_json::{Value, json};

use super::{ADMIN, apply, entry, export, plan};
use crate::harness::{Space, get};

fn version_1() -> Value {
    serde_json::from_str(include_str!("../../../documents/version-1.json")).unwrap()
}

fn docs_with(logo_is_protected: bool) -> Value {
    json!({"fields": [{}, {}, {"protected": logo_is_protected}, {"protected": true}, {"readRule": null}]})
}

#[tokio::test]
async fn version_1_keeps_its_open_files_and_gets_a_note_for_a_trusted_proxy() {
    let (space, mut document) = (Space::new().await, version_1());
    document["settings"]["trustedProxy"] = json!({"useLeftmostIP": true});
    let notes = json!({"notes": ["<re:trustedProxy>"]});
    let settings = json!({"backups": {"cron": "0 0 * * *"}, "rateLimits": {"enabled": true}, "logs": {"maxDays": 7}});
    space
        .check([
            plan(&space, &document).expect(200).json(notes.clone()),
            apply(&space, &document).expect(200).json(notes),
            apply(&space, &document).expect(200).json(json!({"applied": false})),
            get("/api/collections/docs").by(ADMIN).expect(200).json(docs_with(false)),
            get("/api/settings").by(ADMIN).expect(200).json(settings),
        ])
        .await;
    let exported = export(&space).await;
    space.run(apply(&space, &exported).expect(200).json(json!({"applied": false}))).await;
}

#[tokio::test]
async fn version_2_protects_files_and_refuses_a_trusted_proxy() {
    for (compat, is_protected) in [("standard", true), ("pocketbase", false)] {
        let (space, mut document) = (Space::with(json!({"compat": compat})).await, version_1());
        (document["version"], document["compat"]) = (json!(2), json!(compat));
        document["settings"]["trustedProxy"] = json!({"useLeftmostIP": true});
        space.run(apply(&space, &document).expect(400).contains("trustedProxy")).await;
        document["settings"] = json!({});
        space.run(apply(&space, &document).expect(200)).await;
        space
            .run(get("/api/collections/docs").by(ADMIN).expect(200).json(docs_with(is_protected)))
            .await;

        entry(&mut document["collections"], "docs")["fields"][1]["readrule"] = Value::Null;
        space.run(apply(&space, &document).expect(400).contains("readRule")).await;
    }
}

#[tokio::test]
async fn version_1_keeps_its_presets_and_what_its_views_show() {
    let gitlab = json!({"name": "gitlab", "clientId": "id", "clientSecret": "secret"});
    let collections = json!([
        {"name": "users", "type": "auth", "oauth2": {"enabled": true, "providers": [gitlab]}},
        {"name": "people", "type": "view", "viewQuery": "SELECT id, email FROM users"},
    ]);
    for (version, scope, hidden) in [(1, "scope=openid", false), (2, "scope=read_user", true)] {
        let space = Space::new().await;
        let document = json!({"version": version, "collections": collections});
        let people = json!({"fields": [{}, {"name": "email", "hidden": hidden}]});
        space
            .check([
                apply(&space, &document).expect(200),
                get("/api/collections/users/auth-methods").expect(200).contains(scope),
                get("/api/collections/people").by(ADMIN).expect(200).json(people),
            ])
            .await;
        let exported = export(&space).await;
        space.run(apply(&space, &exported).expect(200).json(json!({"applied": false}))).await;
    }
}
