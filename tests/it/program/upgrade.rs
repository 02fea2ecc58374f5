//! Upgrading nodes from one release to the next.

use std::process::Command;

use nix::sys::signal::Signal;

use crate::harness::{Launch, Space, Traffic, eventually, get};

#[tokio::test]
async fn a_node_that_is_too_old_for_the_database_is_not_ready() {
    let gateway = Launch::with_database().await.start();
    gateway.send(get("/readyz")).await.expect(200);
    let migrate = "INSERT INTO postern.migrations (version, file) VALUES (9999, '9999_later.sql')";
    gateway.connect().await.batch_execute(migrate).await.unwrap();
    eventually("the node is not ready", async || gateway.send(get("/readyz")).await.status == 503)
        .await;
    assert!(gateway.send(get("/readyz")).await.text().contains("upgrade this node"));
    gateway.send(get("/healthz")).await.expect(200);
}

/// It follows the manual, by which no node of 0.1.0 may run beside one of this release.
#[tokio::test]
#[ignore = "it needs the last release in POSTERN_OLD_BIN: run `make test-upgrade`"]
async fn two_nodes_of_the_last_release_are_upgraded_under_writes() {
    let old = |launch: Launch| {
        launch.run_by(Command::new(std::env::var("POSTERN_OLD_BIN").unwrap())).start()
    };
    let first = old(Launch::with_database().await);
    let second = old(first.sibling());
    let space = Space::on(&first).await;
    Traffic::prepare(&space).await;
    let traffic = Traffic::start(&space);
    traffic.add(&space.via(&second));
    for node in [&first, &second] {
        traffic.until_written().await;
        node.process().signal(Signal::SIGTERM);
        eventually("the node stops", async || node.process().exit_status().is_some()).await;
    }
    let mut upgraded = Vec::new();
    for _ in 0..2 {
        upgraded.push(space.via(&first.sibling().start()));
        traffic.add(upgraded.last().unwrap());
        traffic.until_written().await;
    }
    assert_eq!(traffic.missing_in(&upgraded[1]).await, [].into());
}
