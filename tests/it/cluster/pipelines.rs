//! Pipelines: quick statements of several requests that share a connection.

use std::collections::HashSet;
use std::time::Duration;

use futures_util::future::join_all;
use postern_pg::db::{Database, Error, Limits, Share, SqlState, StatementKind};

use crate::harness::{Launch, PATIENCE, Space, Who, eventually, post};

const BURST_SIZE: i32 = 12;

/// A statement that can be quick, slow or failing, and that reports where it ran.
struct Probe {
    database: Database,
    sql: String,
    /// Stands in for the schema's name, the only part in which the texts of one kind differ.
    tenant: u64,
}

#[derive(Debug)]
struct RunInfo {
    quotient: i32,
    backend: i32,
    was_pipelined: bool,
}

fn share() -> Share {
    Share::new(BURST_SIZE as usize, 100, PATIENCE)
}

impl Probe {
    fn new(space: &Space, connections: usize) -> Self {
        let limits = Limits { connections, wait: PATIENCE, statement: PATIENCE };
        let database = Database::new(space.gateway.database_url().parse().unwrap(), limits);
        let sql = format!(
            "WITH noted AS (INSERT INTO {}.runs SELECT $2 WHERE $2::float8 > 0)
             SELECT 27720 / $1::int, pg_backend_pid(), current_setting('statement_timeout') = '25ms'
             FROM pg_sleep($2)",
            space.schema
        );
        Self { database: database.unwrap(), sql, tenant: 0 }
    }

    fn of_a_new_tenant(&self) -> Self {
        Self { database: self.database.clone(), sql: self.sql.clone(), tenant: rand::random() }
    }

    async fn run(&self, share: &Share, divisor: i32, seconds: f64) -> Result<RunInfo, Error> {
        let tenant = format!("tenant_{}", self.tenant);
        let sql = format!("{} AS {tenant}", self.sql);
        let kind = StatementKind::of(&sql, &tenant);
        let row =
            self.database.query(share, kind, None, &sql, &[&divisor, &seconds]).await?.remove(0);
        Ok(RunInfo { quotient: row.get(0), backend: row.get(1), was_pipelined: row.get(2) })
    }

    /// Runs a burst of statements, of which the sixth fails, and checks that each gets its own
    /// result.
    async fn burst(&self, share: &Share) -> Vec<RunInfo> {
        let divisors = (1..=BURST_SIZE).map(|n| if n == 6 { 0 } else { n });
        let answers = join_all(divisors.clone().map(|n| self.run(share, n, 0.0))).await;
        let checked = divisors.zip(answers).filter_map(|(divisor, answer)| {
            if divisor == 0 {
                assert_eq!(answer.unwrap_err().code(), Some(&SqlState::DIVISION_BY_ZERO));
                return None;
            }
            answer.inspect(|ran| assert_eq!(ran.quotient * divisor, 27720)).map(Some).unwrap()
        });
        checked.collect()
    }

    /// Runs bursts until some statements of one have shared a connection.
    async fn start_pipelining(&self, share: &Share) {
        eventually("statements share a pipeline", async || {
            self.run(share, 1, 0.0).await.unwrap();
            let mut burst = self.burst(share).await;
            burst.retain(|ran| ran.was_pipelined);
            burst.iter().map(|ran| ran.backend).collect::<HashSet<_>>().len() < burst.len()
        })
        .await;
    }
}

async fn runs() -> Space {
    Space::attached("app", "CREATE TABLE runs (seconds float8)").await
}

#[tokio::test]
async fn only_a_burst_is_pipelined_and_a_failure_affects_no_other_statement() {
    let (probe, share) = (Probe::new(&runs().await, 4), share());
    for _ in 0..20 {
        assert!(!probe.run(&share, 1, 0.0).await.unwrap().was_pipelined);
    }
    probe.start_pipelining(&share).await;
}

#[tokio::test]
async fn a_slow_statement_is_sent_again_alone_and_takes_effect_once() {
    let space = runs().await;
    let (probe, share) = (Probe::new(&space, 4), share());
    probe.start_pipelining(&share).await;

    let other = self::share();
    let (slow, _) = tokio::join!(probe.run(&share, 1, 0.2), probe.burst(&other));
    assert!(!slow.unwrap().was_pipelined);
    assert_eq!(space.select("SELECT * FROM runs").await, serde_json::json!([{"seconds": 0.2}]));
}

#[tokio::test]
async fn a_new_text_goes_by_its_kind_until_it_has_been_slow() {
    let probe = Probe::new(&runs().await, 4);
    eventually("a text that never ran is in a pipeline", async || {
        probe.start_pipelining(&share()).await;
        probe.of_a_new_tenant().run(&share(), 1, 0.0).await.unwrap().was_pipelined
    })
    .await;

    let large = probe.of_a_new_tenant();
    large.run(&share(), 1, 0.05).await.unwrap();
    probe.start_pipelining(&share()).await;
    assert!(!large.run(&share(), 1, 0.01).await.unwrap().was_pipelined);
}

#[tokio::test]
async fn writes_share_only_if_their_commits_do_not_wait() {
    const TABLE: &str =
        "CREATE TABLE runs (timeout text DEFAULT current_setting('statement_timeout'))";
    let setter = Launch::with_database().await.start();
    for (setting, may_share) in [("off", true), ("on", false)] {
        let client = setter.connect().await;
        let name: String = client.query_one("SELECT current_catalog", &[]).await.unwrap().get(0);
        let sql = format!("ALTER DATABASE {name} SET synchronous_commit = {setting}");
        client.batch_execute(&sql).await.unwrap();
        let space = Space::on(&setter.sibling().start()).await.attach("app", TABLE).await;
        let insert = || post("/rest/v1/runs").by(&Who::Operator).raw("application/json", "{}");
        let some_share = async || {
            space.run(insert().expect(201)).await;
            join_all((0..32).map(|_| space.run(insert().expect(201)))).await;
            space.select("SELECT FROM runs WHERE timeout = '25ms'").await != serde_json::json!([])
        };
        if may_share {
            eventually("writes share a pipeline", some_share).await;
        } else {
            for _ in 0..10 {
                assert!(!some_share().await);
            }
        }
    }
}

#[tokio::test]
async fn a_space_with_a_shorter_timeout_keeps_it() {
    let probe = Probe::new(&runs().await, 4);
    probe.start_pipelining(&share()).await;
    let strict = Share::new(1, 1, Duration::from_millis(5));
    assert!(matches!(probe.run(&strict, 1, 0.015).await, Err(Error::TimedOut)));
}

#[tokio::test]
async fn a_busy_pipeline_gives_up_the_only_connection_with_its_timeout_restored() {
    let (probe, share) = (Probe::new(&runs().await, 1), share());
    probe.start_pipelining(&share).await;
    let endless = join_all((0..BURST_SIZE).map(async |_| {
        loop {
            probe.run(&share, 1, 0.0).await.unwrap();
        }
    }));
    let waiting = async {
        let mut connection = probe.database.get().await.unwrap();
        connection.query_one("SHOW statement_timeout", &[]).await.unwrap().get::<_, String>(0)
    };
    tokio::select! {
        biased;
        _ = endless => {}
        timeout = waiting => assert_eq!(timeout, "1min"),
    }
}
