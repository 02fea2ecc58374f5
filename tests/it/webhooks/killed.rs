//! Webhooks and cron jobs when a node is killed, and when no request comes.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use nix::sys::signal::Signal;
use serde_json::json;
use tokio::task::JoinSet;

use super::{Receiver, Webhook, with_orders};
use crate::harness::{Gateway, Launch, Source, Space, eventually};
use crate::hooks;

/// More than one node runs at once for a space, so while all hang, each node has some.
const CRONS: usize = 6;

/// Gives the space cron jobs that post their numbers to `receiver`, and that are never due by
/// themselves.
async fn add_crons(space: &Space, receiver: &Receiver, count: usize) {
    let add = |number| {
        let send =
            format!(r#"$http.send({{url: "{}", method: "POST", body: "{number}"}})"#, receiver.url);
        format!(r#"cronAdd("job{number}", "0 0 31 2 *", () => {send});"#)
    };
    hooks::put(space, &[("main.pb.js", &(0..count).map(add).collect::<String>())]).await;
}

/// Creates orders until it is dropped. A write that fails may or may not have been committed.
fn write_through(nodes: &[Space]) -> JoinSet<()> {
    let write = |space: &Space| {
        let (url, key) =
            (format!("{}/api/v1/orders", space.url()), space.gateway.admin_key().to_owned());
        async move {
            let client = reqwest::Client::builder().no_proxy().build().unwrap();
            while client.post(&url).bearer_auth(&key).json(&json!({})).send().await.is_ok() {}
        }
    };
    nodes.iter().map(write).collect()
}

async fn count_orders(space: &Space) -> u64 {
    space.select("SELECT count(*) FROM orders").await[0]["count"].as_u64().unwrap()
}

async fn wait_for_more_orders(space: &Space) {
    let before = count_orders(space).await;
    eventually("more orders are written", async || count_orders(space).await > before + 30).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn no_webhook_is_lost_and_no_cron_run_starts_twice_when_either_node_is_killed() {
    let first = Launch::with_database().await.start();
    let space = with_orders(Space::created(&first, json!({"rateLimit": null})).await).await;
    let webhooks = join_all((0..3).map(|_| Webhook::new(&space, json!({})))).await;
    let started = Receiver::start().await;
    add_crons(&space, &started, CRONS).await;

    let mut nodes = vec![space.clone()];
    // The older node is killed in the first round, and the newer one in the second.
    for victim in 0..2 {
        nodes.push(space.via(&first.sibling().start()));
        let mut writers = write_through(&nodes);
        wait_for_more_orders(&space).await;
        // What is being sent when the node dies has not been accepted, and so must be sent again.
        webhooks.iter().map(|it| &it.receiver).chain([&started]).for_each(Receiver::hang);
        space.sql("UPDATE postern.crons SET next_run = now()").await;
        started.wait_for(CRONS * (victim + 1)).await;

        let killed = nodes.remove(victim);
        killed.gateway.process().signal(Signal::SIGKILL);
        killed.gateway.process().wait();
        let last_job = space.select("SELECT last_value FROM postern.jobs_id_seq").await;
        webhooks.iter().map(|it| &it.receiver).chain([&started]).for_each(|it| it.answer(204));
        wait_for_more_orders(&space).await;
        writers.shutdown().await;
        // The leases of the dead node run out.
        let expire = "UPDATE postern.jobs SET due = now() WHERE id <=";
        space.sql(&format!("{expire} {}", last_job[0]["last_value"])).await;
        for webhook in &webhooks {
            eventually("all is sent", async || webhook.is_settled().await).await;
        }
    }

    let is_idle = async || space.select("SELECT id FROM postern.jobs").await == json!([]);
    eventually("no job is left", is_idle).await;
    let orders = space.select("SELECT id FROM orders").await;
    let orders: BTreeSet<_> =
        orders.as_array().unwrap().iter().map(|it| it["id"].to_string()).collect();
    for webhook in &webhooks {
        let bodies = webhook.bodies().await;
        let received = bodies.iter().map(|it| it["data"]["record"]["id"].to_string());
        assert_eq!(received.collect::<BTreeSet<_>>(), orders);
        let accepted = "SELECT count(*) FROM postern.webhook_deliveries WHERE response = 204";
        let accepted = space.select(&format!("{accepted} AND webhook_id = '{}'", webhook.id)).await;
        assert_eq!(accepted[0]["count"], orders.len());
    }
    let mut runs: Vec<_> = started.requests().into_iter().map(|it| it.body).collect();
    runs.sort();
    let once_a_round = (0..CRONS).flat_map(|it| [it.to_string(), it.to_string()]);
    assert_eq!(runs, once_a_round.collect::<Vec<_>>());
}

#[tokio::test]
async fn an_idle_source_still_runs_its_cron_jobs_and_sends_its_webhooks() {
    let gateway = Gateway::shared();
    let idle_space = async || {
        let source = Source::on(&gateway).await;
        gateway.send(source.put(json!({"idleTimeout": 2}))).await.expect(200);
        source.space().await
    };
    let (with_cron, with_webhook) = tokio::join!(idle_space(), idle_space());
    let webhook = Webhook::new(&with_orders(with_webhook).await, json!({})).await;
    let started = Receiver::start().await;
    add_crons(&with_cron, &started, 1).await;
    with_cron.sql("UPDATE postern.crons SET next_run = now() + interval '3.5 seconds'").await;
    started.wait_for(1).await;
    webhook.space.sql("INSERT INTO orders (id, item) VALUES ('1', 'tea')").await;
    assert_eq!(webhook.heard("item").await, ["orders.create tea"]);
}
