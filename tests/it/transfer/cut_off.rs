//! A restore or a move whose node is killed, at each of its steps, leaves the space whole in one place.

use std::process::Stdio;

use nix::sys::signal::Signal;
use serde_json::json;

use super::moves::traces;
use super::{OPERATOR, back_up, backups_of, restore, route, shop};
use crate::harness::{Launch, Source, Space, Traffic, connect, eventually, get};

/// Runs a command until it waits for the locks that `obstacle` takes in the database at `url`, kills
/// the node, and returns the space on a new one.
async fn kill_at(space: Space, traffic: &Traffic, line: &str, url: &str, obstacle: &str) -> Space {
    const WAITS: &str =
        "SELECT FROM pg_stat_activity WHERE $1 = ANY (pg_blocking_pids(pid)) AND query ~ $2";
    let (obstacle, step) = obstacle.split_once(" -- ").unwrap();
    let (locks, watcher, gateway) = (connect(url).await, connect(url).await, &space.gateway);
    locks.batch_execute(&format!("BEGIN; {obstacle}")).await.unwrap();
    let pid: i32 = locks.query_one("SELECT pg_backend_pid()", &[]).await.unwrap().get(0);
    let mut command =
        gateway.command().args(line.split(' ')).stderr(Stdio::null()).spawn().unwrap();
    eventually(step, async || !watcher.query(WAITS, &[&pid, &step]).await.unwrap().is_empty())
        .await;
    if step == "DROP SCHEMA IF EXISTS" {
        traffic.until_written().await
    } else {
        traffic.until_refused().await
    }
    gateway.process().signal(Signal::SIGKILL);
    assert!(!command.wait().unwrap().success());
    locks.batch_execute("ROLLBACK").await.unwrap();
    let space = space.via(&gateway.relaunch().env("DATABASE_URL", gateway.database_url()).start());
    traffic.add(&space);
    traffic.until_written().await;
    space
}

async fn stocked() -> Space {
    let space =
        shop::stock(Space::created(&Launch::with_database().await.start(), json!({})).await).await;
    Traffic::prepare(&space).await;
    space
}

async fn files_can_be_read(space: &Space) {
    assert_eq!(shop::portrait(space).await["files"].as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn a_killed_restore_changes_nothing() {
    let mut space = stocked().await;
    space.run(back_up("a.tar").expect(204)).await;
    let (traffic, url) = (Traffic::start(&space), space.gateway.database_url().to_owned());
    let line = format!("backup restore {} a.tar --yes", space.path());
    // Each is a lock, and the statement of the restore that waits for it.
    for obstacle in [
        "LOCK TABLE postern.history IN EXCLUSIVE MODE -- DELETE FROM postern.collections",
        "LOCK TABLE postern.backups IN EXCLUSIVE MODE -- INSERT INTO postern.backups",
        &format!("LOCK TABLE {}.empty IN ACCESS SHARE MODE -- DROP SCHEMA", space.schema),
    ] {
        space = kill_at(space, &traffic, &line, &url, obstacle).await;
        assert_eq!(backups_of(&space).await, ["a.tar"]);
    }
    assert_eq!(traffic.missing_in(&space).await, [].into());
    files_can_be_read(&space).await;
    space.run(restore("a.tar").expect(204)).await;
    files_can_be_read(&space).await;
}

#[tokio::test]
async fn a_killed_move_is_undone_or_finished() {
    let mut space = stocked().await;
    let (source, main) =
        (Source::on(&space.gateway).await, space.gateway.database_url().to_owned());
    let (traffic, line) =
        (Traffic::start(&space), format!("space move {} --source {}", space.path(), source.name));
    let (row, table) = (
        format!("SELECT FROM postern.spaces WHERE id = '{}'", space.id),
        format!("{}.empty", space.schema),
    );
    for (url, obstacle, home, other) in [
        (&source.url, "LOCK TABLE postern.history -- postern.collections", "main", &source.url),
        (&main, &format!("{row} FOR NO KEY UPDATE -- FOR NO KEY UPDATE OF"), "main", &source.url),
        (
            &main,
            &format!("LOCK TABLE {table} IN ACCESS SHARE MODE -- DROP SCHEMA IF EXISTS"),
            &source.name,
            &main,
        ),
    ] {
        space = kill_at(space, &traffic, &line, url, obstacle).await;
        let is_settled = async || !traces(&main, &space).await.contains(&"moves".to_owned());
        eventually("the move is settled", is_settled).await;
        assert_eq!(traces(other, &space).await, [""; 0]);
        space
            .run(get(route(&space.path())).by(OPERATOR).expect(200).json(json!({"source": home})))
            .await;
    }
    assert_eq!(traffic.missing_in(&space).await, [].into());
    files_can_be_read(&space).await;
}
