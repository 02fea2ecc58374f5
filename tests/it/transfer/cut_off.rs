//! A restore or a move whose node is killed, at each of its steps, leaves the space whole in one place.

use std::process::Stdio;

use nix::sys::signal::Signal;
use postern_model::catalog::Layout;
use serde_json::json;

use super::moves::{assert_has_left, traces};
use super::neighbour::Neighbour;
use super::{OPERATOR, back_up, backups_of, restore, route, shop};
use crate::harness::{Launch, Source, Space, Traffic, connect, eventually, get};

/// The statements that clear a space's old source, in each layout. It takes writes again by then.
const DROP_SCHEMA: &str = "DROP SCHEMA IF EXISTS";
const BEGIN_ERASURE: &str = "INSERT INTO postern.erasures";

/// Runs a command until it waits for the locks that `obstacle` takes in the database at `url`, kills
/// the node, and returns the space on a new one.
async fn kill_at(
    space: Space,
    neighbour: &Neighbour,
    traffic: &Traffic,
    line: &str,
    url: &str,
    obstacle: &str,
) -> Space {
    // PostgreSQL shows only the first kilobyte of a statement.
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
    if [DROP_SCHEMA, BEGIN_ERASURE].contains(&step) {
        traffic.until_written().await
    } else {
        traffic.until_refused().await
    }
    neighbour.assert_takes_writes(gateway).await;
    gateway.process().signal(Signal::SIGKILL);
    assert!(!command.wait().unwrap().success());
    locks.batch_execute("ROLLBACK").await.unwrap();
    let space = space.via(&gateway.relaunch().env("DATABASE_URL", gateway.database_url()).start());
    traffic.add(&space);
    traffic.until_written().await;
    space
}

async fn stocked(layout: Layout) -> (Space, Neighbour) {
    let gateway = Launch::with_database().await.start();
    let space = shop::stock(Space::in_layout(&gateway, layout, json!({})).await).await;
    Traffic::prepare(&space).await;
    let neighbour = Neighbour::of(&space).await;
    (space, neighbour)
}

async fn files_can_be_read(space: &Space) {
    assert_eq!(shop::portrait(space).await["files"].as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn a_killed_restore_changes_nothing() {
    Box::pin(kill_restores(Layout::Schema)).await;
}

#[tokio::test]
async fn a_killed_restore_of_a_pooled_space_changes_nothing() {
    Box::pin(kill_restores(Layout::Pooled)).await;
}

async fn kill_restores(layout: Layout) {
    let (mut space, neighbour) = stocked(layout).await;
    space.run(back_up("a.tar").expect(204)).await;
    let (traffic, url) = (Traffic::start(&space), space.gateway.database_url().to_owned());
    let line = format!("backup restore {} a.tar --yes", space.path());
    // Each is a lock, and the statement of the restore that waits for it.
    let history = "LOCK TABLE postern.history IN EXCLUSIVE MODE";
    let backups = "LOCK TABLE postern.backups IN EXCLUSIVE MODE -- INSERT INTO postern.backups";
    let obstacles = if space.is_pooled() {
        vec![format!("{history} -- DELETE FROM postern.history"), backups.to_owned()]
    } else {
        vec![
            format!("{history} -- DELETE FROM postern.collections"),
            backups.to_owned(),
            format!("LOCK TABLE {}.empty IN ACCESS SHARE MODE -- DROP SCHEMA", space.schema),
        ]
    };
    for obstacle in obstacles {
        space = kill_at(space, &neighbour, &traffic, &line, &url, &obstacle).await;
        assert_eq!(backups_of(&space).await, ["a.tar"]);
    }
    assert_eq!(traffic.missing_in(&space).await, [].into());
    files_can_be_read(&space).await;
    space.run(restore("a.tar").expect(204)).await;
    files_can_be_read(&space).await;
    neighbour.assert_untouched(&space.gateway).await;
}

#[tokio::test]
async fn a_killed_move_is_undone_or_finished() {
    Box::pin(kill_moves(Layout::Schema)).await;
}

#[tokio::test]
async fn a_killed_move_of_a_pooled_space_is_undone_or_finished() {
    Box::pin(kill_moves(Layout::Pooled)).await;
}

async fn kill_moves(layout: Layout) {
    let (mut space, neighbour) = stocked(layout).await;
    let (source, main) =
        (Source::on(&space.gateway).await, space.gateway.database_url().to_owned());
    let (traffic, line) =
        (Traffic::start(&space), format!("space move {} --source {}", space.path(), source.name));
    let row = format!("SELECT FROM postern.spaces WHERE id = '{}'", space.id);
    let (loading, clearing) = if space.is_pooled() {
        (
            "LOCK TABLE postern.history -- DELETE FROM postern.history",
            format!("LOCK TABLE postern.erasures IN SHARE MODE -- {BEGIN_ERASURE}"),
        )
    } else {
        (
            "LOCK TABLE postern.history -- postern.collections",
            format!("LOCK TABLE {}.empty IN ACCESS SHARE MODE -- {DROP_SCHEMA}", space.schema),
        )
    };
    for (url, obstacle, home, other) in [
        (&source.url, loading, "main", &source.url),
        (&main, &format!("{row} FOR NO KEY UPDATE -- ^SELECT o.id"), "main", &source.url),
        (&main, &clearing, &source.name, &main),
    ] {
        space = kill_at(space, &neighbour, &traffic, &line, url, obstacle).await;
        let is_settled = async || !traces(&main, &space).await.contains(&"moves".to_owned());
        eventually("the move is settled", is_settled).await;
        assert_has_left(other, &space).await;
        space
            .run(get(route(&space.path())).by(OPERATOR).expect(200).json(json!({"source": home})))
            .await;
    }
    assert_eq!(traffic.missing_in(&space).await, [].into());
    files_can_be_read(&space).await;
    neighbour.assert_untouched(&space.gateway).await;
}
