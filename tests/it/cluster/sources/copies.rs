//! A main database that was restored from a dump, while its sources have lived on.

use std::process::Command;

use serde_json::json;

use super::{notes, source, with_notes};
use crate::harness::{Gateway, Source, Space};
use crate::transfer::move_to;

/// A node on a copy of the gateway's main database.
async fn restored(gateway: &Gateway) -> Gateway {
    let copy = gateway.create_database().await;
    let mut shell = Command::new("bash");
    let script = r#"set -o pipefail; pg_dump "$0" | psql --quiet --set ON_ERROR_STOP=1 "$1""#;
    let output = shell.args(["-c", script, gateway.database_url(), &copy]).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    gateway.sibling().env("DATABASE_URL", copy).start()
}

#[tokio::test]
async fn a_copy_uses_a_source_only_once_it_is_given_its_url() {
    let source = source().await;
    let space = with_notes(source.space().await).await;
    let copy = space.via(&restored(&source.gateway).await);
    copy.check([
        notes().expect(503),
        source.put(json!({"connections": 5})).expect(200),
        notes().expect(503),
    ])
    .await;
    assert!(copy.gateway.log().contains("restored from a dump"), "{}", copy.gateway.log());
    space.run(notes().expect(200).count(1)).await;

    copy.check([source.put(json!({"url": source.url})).expect(200), notes().expect(200).count(1)])
        .await;
}

#[tokio::test]
async fn a_move_does_not_erase_a_copy_that_the_directory_has_forgotten() {
    let Source { gateway, name, url } = source().await;
    let space = with_notes(Space::created(&gateway, json!({"source": "main"})).await).await;
    let copy = Source { gateway: restored(&gateway).await, name, url };
    space.run(move_to(&space, &copy.name).expect(200)).await;
    space.record("notes", json!({"title": "second"})).await;

    space
        .via(&copy.gateway)
        .check([
            copy.put(json!({"url": copy.url})).expect(200),
            move_to(&space, &copy.name).expect(409).contains("already has a copy"),
        ])
        .await;
    space.run(notes().expect(200).count(2)).await;
}
