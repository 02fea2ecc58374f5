//! The database goes away or is busy, a client hangs up, the gateway is told to stop.

use std::fs;

use nix::sys::signal::Signal;
use tokio::task::JoinHandle;
use tokio_postgres::Client;
use url::Url;

use crate::harness::{
    Gateway, Launch, Postgres, Reply, Request, Space, Who, connect, eventually, get, operators,
    unique,
};

async fn shop(launch: Launch) -> Space {
    let sql = "CREATE TABLE items (id int PRIMARY KEY); INSERT INTO items VALUES (1)";
    let space = Space::on(&launch.start()).await.attach("shop", sql).await;
    space.run(list().expect(200).ids([1])).await;
    space
}

fn list() -> Request {
    get(operators("shop/items?pg=0&ps=9")).by(&Who::Operator)
}

/// Holds up every request for the table, until the connection is dropped.
async fn lock_items(space: &Space) -> Client {
    let holder = space.connect().await;
    holder.batch_execute("BEGIN; LOCK items").await.unwrap();
    holder
}

async fn waiters(holder: &Client) -> usize {
    let sql =
        "SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))";
    holder.query(sql, &[]).await.unwrap().len()
}

async fn blocked_request(space: &Space, holder: &Client) -> JoinHandle<Reply> {
    let space = space.clone();
    let request = tokio::spawn(async move { space.send(list()).await });
    eventually("the request waits for the lock", async || waiters(holder).await == 1).await;
    request
}

#[tokio::test]
async fn a_start_waits_for_a_server_that_has_no_connection_to_spare() {
    let mut url = Url::parse(&Gateway::shared().create_database().await).unwrap();
    let (role, owner) = (unique("role"), connect(url.as_str()).await);
    let grant = format!("GRANT CREATE ON DATABASE {} TO {role}", &url.path()[1..]);
    let create = format!("CREATE ROLE {role} LOGIN CONNECTION LIMIT 0; {grant}");
    owner.batch_execute(&create).await.unwrap();
    url.set_username(&role).unwrap();

    let launch = Launch::new().env("DATABASE_URL", url.as_str());
    let folder = launch.folder().to_owned();
    let start = tokio::task::spawn_blocking(|| launch.start());
    let is_waiting = async || {
        let mut logs = fs::read_dir(&folder).unwrap().flat_map(|it| fs::read_to_string(it?.path()));
        logs.any(|log| log.contains("waiting for the database"))
    };
    eventually("it waits", is_waiting).await;
    owner.batch_execute(&format!("ALTER ROLE {role} CONNECTION LIMIT -1")).await.unwrap();
    start.await.unwrap().send(get("/readyz")).await.expect(200);
}

#[tokio::test]
async fn a_database_that_is_down_is_503_until_it_is_back() {
    let mut postgres = Postgres::create();
    postgres.start(&[]);
    let space = shop(Launch::new().env("DATABASE_URL", postgres.url())).await;

    postgres.stop();
    space.run(list().expect(503).header("retry-after", "<any>").lacks("127.0.0.1")).await;
    space.gateway.send(get("/readyz")).await.expect(503);
    space.gateway.send(get("/healthz")).await.expect(200);

    postgres.start(&[]);
    space.run(list().expect(200).ids([1])).await;
    space.gateway.send(get("/readyz")).await.expect(200);
}

#[tokio::test]
async fn a_restart_between_requests_goes_unnoticed() {
    let mut postgres = Postgres::create();
    postgres.start(&[]);
    let space = shop(Launch::new().env("DATABASE_URL", postgres.url())).await;
    postgres.stop();
    postgres.start(&[]);
    space.run(list().expect(200).ids([1])).await;
}

#[tokio::test]
async fn a_connection_lost_in_a_statement_is_503() {
    let space = shop(Launch::with_database().await).await;
    let holder = lock_items(&space).await;
    let request = blocked_request(&space, &holder).await;
    let terminate = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity
                     WHERE datname = current_database() AND wait_event_type = 'Lock'";
    holder.batch_execute(terminate).await.unwrap();
    request.await.unwrap().expect(503);
}

#[tokio::test]
async fn an_exhausted_pool_is_503_after_a_bounded_wait() {
    let launch = Launch::with_database().await.args(["--pool-size=1", "--pool-timeout=5"]);
    let space = shop(launch.args(["--statement-timeout=600"])).await;
    let holder = lock_items(&space).await;
    let first = blocked_request(&space, &holder).await;
    space.run(list().expect(503).header("retry-after", "<any>")).await;

    drop(holder);
    first.await.unwrap().expect(200);
    space.run(list().expect(200)).await;
}

#[tokio::test]
async fn hanging_up_cancels_the_statement() {
    let launch = Launch::with_database().await.args(["--pool-size=1", "--statement-timeout=600"]);
    let space = shop(launch).await;
    let holder = lock_items(&space).await;
    for _ in 0..3 {
        blocked_request(&space, &holder).await.abort();
        eventually("the statement is cancelled", async || waiters(&holder).await == 0).await;
    }
    drop(holder);
    space.run(list().expect(200).ids([1])).await;
}

#[tokio::test]
async fn a_request_in_flight_is_finished_at_shutdown() {
    let space = shop(Launch::new()).await;
    let holder = lock_items(&space).await;
    let request = blocked_request(&space, &holder).await;
    space.gateway.process().signal(Signal::SIGTERM);
    eventually("it shuts down", async || space.gateway.log().contains("shutting down")).await;

    drop(holder);
    request.await.unwrap().expect(200);
    assert!(space.gateway.process().wait().success());
}
