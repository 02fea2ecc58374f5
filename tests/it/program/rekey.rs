//! `postern rekey`.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::harness::{Gateway, Launch, Source, Space, Who, connect, eventually, get, post};
use crate::hooks;
use crate::settings::change;

const OPERATOR: &Who = &Who::Operator;
const NEW_KEY: &str = "the key that replaces the first";

/// Gives the space a secret of every kind.
async fn fill(space: &Space) {
    let provider = json!({"name": "google", "clientId": "app", "clientSecret": "hush-client"});
    space
        .collection(json!({"name": "users", "type": "auth", "oauth2": {"providers": [provider]}}))
        .await;
    let bucket = |secret: &str| json!({"enabled": true, "endpoint": "http://127.0.0.1:1", "bucket": secret, "region": "r", "accessKey": "k", "secret": secret});
    let settings = json!({"smtp": {"password": "hush-smtp"}, "s3": bucket("hush-files"), "backups": {"s3": bucket("hush-backups")}});
    space.run(change(settings).expect(200)).await;
    space.run(hooks::change(space, json!({"env": {"A": "hush-env"}})).expect(200)).await;
    let webhook = json!({"url": "http://127.0.0.1:1", "collections": ["users"], "enabled": false});
    assert!(space.send(post("/api/webhooks").body(webhook).by(OPERATOR)).await.status < 300);
    space.configure(json!({"jwtSecret": null, "overlap": 3600})).await;
}

/// Every sealed text in the control tables, wherever it is.
async fn sealed_texts(url: &str) -> Vec<String> {
    const TABLES: &str = "SELECT tablename::text FROM pg_tables WHERE schemaname = 'postern'";
    let (client, mut texts) = (connect(url).await, Vec::new());
    for row in client.query(TABLES, &[]).await.unwrap() {
        let sql = format!(
            r"SELECT (regexp_matches(t::text, 'v1\.[\w-]{{36,}}', 'g'))[1] FROM postern.{} t",
            row.get::<_, &str>(0)
        );
        texts.extend(
            client.query(&sql, &[]).await.unwrap().iter().map(|row| row.get::<_, String>(0)),
        );
    }
    texts
}

fn rekey(gateway: &Gateway, old: &str) -> String {
    let mut command = gateway.command();
    command.arg("rekey").env("DATABASE_URL", gateway.database_url());
    let output = command
        .env("POSTERN_ENCRYPTION_KEY", old)
        .env("POSTERN_NEW_ENCRYPTION_KEY", NEW_KEY)
        .output()
        .unwrap();
    String::from_utf8([output.stderr, output.stdout].concat()).unwrap()
}

#[tokio::test]
async fn every_secret_of_every_source_gets_the_new_key_even_after_a_failure() {
    let gateway = Launch::with_database().await.start();
    let (source, old) = (Source::on(&gateway).await, gateway.admin_key());
    let spaces = [Space::created(&gateway, json!({})).await, source.space().await];
    for space in &spaces {
        fill(space).await;
    }
    assert!(rekey(&gateway, old).contains("stop every node"));
    gateway.process().signal(Signal::SIGTERM);
    eventually("the node is gone", async || {
        rekey(&gateway, "a wrong key").contains("is not the key")
    })
    .await;
    let all_texts = async || {
        [sealed_texts(gateway.database_url()).await, sealed_texts(&source.url).await].concat()
    };
    let before = all_texts().await;

    // This fails the main database, after the source has been changed.
    let (main, relaunch) = (gateway.connect().await, || {
        gateway.relaunch().env("DATABASE_URL", gateway.database_url())
    });
    main.batch_execute("ALTER TABLE postern.hooks ADD CONSTRAINT obstacle CHECK (false) NOT VALID")
        .await
        .unwrap();
    assert!(rekey(&gateway, old).contains("obstacle"));
    assert!(relaunch().refusal().contains("run `postern rekey` again"));
    main.batch_execute("ALTER TABLE postern.hooks DROP CONSTRAINT obstacle").await.unwrap();
    let printed = rekey(&gateway, old);
    assert!(printed.starts_with("Encrypted"), "{printed}");
    assert!(rekey(&gateway, old).contains("already"));
    let after = all_texts().await;
    assert!(after.len() == before.len() && after.iter().all(|text| !before.contains(text)));

    assert!(relaunch().refusal().contains("another key"));
    let restarted = relaunch().env("POSTERN_ENCRYPTION_KEY", NEW_KEY).start();
    for space in spaces.map(|space| space.via(&restarted)) {
        let export =
            get(format!("/admin/v1/spaces/{}/export", space.path())).by(OPERATOR).expect(200);
        let secrets = [
            "hush-client",
            "hush-smtp",
            r#""secret": "hush-files"#,
            r#""secret": "hush-backups"#,
            "hush-env",
        ];
        space.run(secrets.into_iter().fold(export, crate::harness::Scenario::contains)).await;
        space.run(get("/api/v1/users").by(&Who::user("ann")).expect(403)).await;
    }
}

#[tokio::test]
async fn a_source_whose_url_cannot_be_read_leaves_the_old_key_in_force() {
    let gateway = Launch::with_database().await.start();
    let space = Space::created(&gateway, json!({})).await;
    space.run(change(json!({"smtp": {"password": "hush-smtp"}})).expect(200)).await;
    Source::on(&gateway).await;
    space.sql("UPDATE postern.sources SET sealed_url = 'x'").await;
    gateway.process().signal(Signal::SIGTERM);
    gateway.process().wait();
    let mut printed = String::new();
    eventually("its connections are gone", async || {
        printed = rekey(&gateway, gateway.admin_key());
        !printed.contains("stop every node")
    })
    .await;
    assert!(printed.contains("a source's URL cannot be read"), "{printed}");

    let restarted = gateway.relaunch().env("DATABASE_URL", gateway.database_url()).start();
    let export = get(format!("/admin/v1/spaces/{}/export", space.path())).by(OPERATOR);
    space.via(&restarted).run(export.expect(200).contains("hush-smtp")).await;
}
