//! An import that is killed halfway leaves nothing behind.

use std::process::{Child, Stdio};

use nix::sys::signal::Signal;
use tokio_postgres::Client;

use super::{OPERATOR, export, run, shop};
use crate::harness::{Gateway, Launch, Space, eventually};

const IMPORT: &str = "space import acme/shop/prod shop.tar";

/// An import whose tables, records and files are in, and which waits to load its history.
struct Halfway {
    gateway: Gateway,
    command: Child,
    obstacle: Client,
}

impl Halfway {
    async fn reach() -> Self {
        let archive = export(&shop::stock(Space::new().await).await, OPERATOR).await;
        let launch = Launch::with_database().await;
        std::fs::write(launch.folder().join("shop.tar"), archive).unwrap();
        let gateway = launch.start();
        let (obstacle, watcher) = (gateway.connect().await, gateway.connect().await);
        obstacle.batch_execute("BEGIN; LOCK TABLE postern.history").await.unwrap();
        let mut command = gateway.command();
        let command = command.args(IMPORT.split(' ')).stderr(Stdio::null()).spawn().unwrap();
        let waits = "SELECT FROM pg_stat_activity
            WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE 'COPY%'";
        let is_waiting = async || !watcher.query(waits, &[]).await.unwrap().is_empty();
        eventually("the import waits", is_waiting).await;
        assert_eq!(gateway.files_on_disk().len(), 2);
        Self { gateway, command, obstacle }
    }
}

async fn nothing_remains(gateway: &Gateway) {
    const LEFTOVERS: &str = "SELECT id FROM postern.orgs UNION ALL SELECT id FROM postern.spaces
        UNION ALL SELECT id FROM postern.collections UNION ALL SELECT name FROM postern.files
        UNION ALL SELECT nspname FROM pg_namespace WHERE nspname LIKE 'postern\\_%'";
    let client = gateway.connect().await;
    eventually("nothing remains", async || {
        client.query(LEFTOVERS, &[]).await.unwrap().is_empty() && gateway.files_on_disk().is_empty()
    })
    .await;
}

#[tokio::test]
async fn nothing_remains_when_the_command_is_killed() {
    let Halfway { gateway, mut command, obstacle } = Halfway::reach().await;
    command.kill().unwrap();
    command.wait().unwrap();
    nothing_remains(&gateway).await;
    obstacle.batch_execute("ROLLBACK").await.unwrap();
    run(&gateway, IMPORT).space(&gateway);
}

#[tokio::test]
async fn nothing_remains_when_the_gateway_is_killed() {
    let Halfway { gateway, mut command, obstacle } = Halfway::reach().await;
    gateway.process().signal(Signal::SIGKILL);
    assert!(!command.wait().unwrap().success());
    obstacle.batch_execute("ROLLBACK").await.unwrap();
    let gateway = gateway.relaunch().env("DATABASE_URL", gateway.database_url()).start();
    nothing_remains(&gateway).await;
    run(&gateway, IMPORT).space(&gateway);
}
