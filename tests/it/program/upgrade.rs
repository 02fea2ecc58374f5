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

/// It follows the manual: nodes are replaced one at a time, but none of 0.1.0 may run beside a newer one.
#[tokio::test]
#[ignore = "it needs the last release in POSTERN_OLD_BIN: run `make test-upgrade`"]
async fn two_nodes_of_the_last_release_are_upgraded_under_writes() {
    let old = || Command::new(std::env::var("POSTERN_OLD_BIN").unwrap());
    let is_first_release = old().arg("--version").output().unwrap().stdout == b"postern 0.1.0\n";
    let first = Launch::with_database().await.run_by(old()).start();
    let second = first.sibling().run_by(old()).start();
    let space = Space::on(&first).await;
    Traffic::prepare(&space).await;
    let traffic = Traffic::start(&space);
    traffic.add(&space.via(&second));
    traffic.until_written().await;
    let mut upgraded = Vec::new();
    for nodes in [&first, &second].chunks(if is_first_release { 2 } else { 1 }) {
        for node in nodes {
            node.process().signal(Signal::SIGTERM);
            eventually("the node stops", async || node.process().exit_status().is_some()).await;
        }
        for node in nodes {
            upgraded.push(space.via(&node.sibling().start()));
            traffic.add(upgraded.last().unwrap());
            traffic.until_written().await;
        }
    }
    assert_eq!(traffic.missing_in(&upgraded[1]).await, [].into());
}
