//! The limits of scripts, and what keeps them apart.

use std::fs;

use futures_util::future::join_all;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;

use super::put as put_hooks;
use crate::harness::{Gateway, Space, Who, eventually, get, post, put};

const RUNAWAYS: &str = r#"
const add = (name, run) => routerAdd("GET", `/${name}`, (e) => e.json(200, run() ?? "done"))
const stubborn = (run) => () => { for (;;) try { run() } catch {} }
const recurse = () => recurse() + 1
const kept = []
add("fine", () => "fine")
add("loop", stubborn(() => { for (;;); }))
add("memory", stubborn(() => kept.push(Array(99999).fill(0))))
add("calls", stubborn(() => $app.store().get("x")))
add("store", stubborn(() => $app.store().set(Math.random(), "x".repeat(99999))))
add("message", () => "x".repeat(17 << 20))
add("buffer", () => new ArrayBuffer(1 << 30).byteLength)
add("stack", recurse)
add("roomy", () => new Uint8Array(48 << 20).fill(1).length)
onRecordCreate((e) => { $app.save(new Record(e.record.collection())); e.next() }, "echoes")
"#;

const COUNTER: &str = r#"
$app.store().set("count", 0)
$app.store().set("double", (n) => 2 * n)
routerAdd("POST", "/count", (e) => {
  globalThis.mark = Object.prototype.mark = "marked"
  $app.store().setFunc("count", (old) => old + 1)
  e.noContent(204)
})
routerAdd("GET", "/count", (e) => {
  const store = $app.store()
  e.json(200, [store.get("count"), store.get("double")(2), store.has("other")])
})
routerAdd("GET", "/mark", (e) => e.json(200, [globalThis.mark ?? null, {}.mark ?? null]))
"#;

async fn with_hooks(space: Space, source: &str) -> Space {
    put_hooks(&space, &[("main.pb.js", source)]).await;
    space
}

/// Another space of the same org, which may therefore use the same workers.
async fn neighbour(space: &Space) -> Space {
    let create = put(format!("/admin/v1/spaces/{}/shop/next", space.org)).by(&Who::Operator);
    Space::of(&space.gateway, &space.run(create.expect(201)).await.json())
}

#[tokio::test]
async fn a_runaway_costs_its_own_request_and_nothing_else() {
    let space = with_hooks(Space::new().await, RUNAWAYS).await;
    let neighbour = with_hooks(neighbour(&space).await, COUNTER).await;
    space.collection(json!({"name": "echoes", "createRule": "", "listRule": ""})).await;
    neighbour.run(post("/count").expect(204)).await;
    let echoes = "/api/collections/echoes/records";
    for scenario in [
        get("/loop").expect(500).contains("2 s of processor time"),
        get("/memory").expect(500).contains("64 MB of memory"),
        get("/calls").expect(500).contains("10000 calls"),
        get("/store").expect(500).contains("1 MB in $app.store()"),
        get("/message").expect(500).contains("16 MB at once"),
        get("/buffer").expect(500).contains("memory").lacks("main.pb.js"),
        get("/stack").expect(500),
        post(echoes).body(json!({})).expect(500),
        get(echoes).expect(200).json(json!({"totalItems": 0})),
        get("/roomy").expect(200).exactly(json!(48 << 20)),
    ] {
        let alongside = get("/count").expect(200).exactly(json!([1, 4, false]));
        tokio::join!(space.run(scenario), neighbour.run(alongside));
        space.run(get("/fine").expect(200)).await;
    }
}

#[tokio::test]
async fn the_store_is_shared_by_a_spaces_workers_and_nothing_is_shared_with_another_space() {
    let space = with_hooks(Space::new().await, COUNTER).await;
    let neighbour = with_hooks(neighbour(&space).await, COUNTER).await;
    let count = |count| get("/count").expect(200).exactly(json!([count, 4, false]));
    let mark = |mark| get("/mark").expect(200).exactly(json!([mark, mark]));
    space.run(post("/count").expect(204)).await;
    neighbour.check([count(0), mark(None::<&str>)]).await;

    join_all((0..24).map(|_| space.run(post("/count").expect(204)))).await;
    space.run(count(25)).await;
    with_hooks(space, COUNTER).await.run(count(0)).await;
}

#[tokio::test]
async fn long_runs_take_turns_and_all_end() {
    let source = r#"routerAdd("GET", "/sum", (e) => {
        let sum = 0
        for (let n = 0; n < 1e7; n++) sum += n
        e.json(200, sum)
    })"#;
    let space = with_hooks(Space::new().await, source).await;
    let sum = || space.run(get("/sum").expect(200).exactly(json!(49_999_995_000_000_u64)));
    tokio::join!(sum(), sum(), sum());
}

/// The gateway's children that are workers.
fn workers(gateway: &Gateway) -> Vec<u32> {
    let pids = fs::read_dir("/proc").unwrap().flatten();
    let pids = pids.filter_map(|it| it.file_name().to_str()?.parse().ok());
    let parent = format!("PPid:\t{}\n", gateway.pid());
    pids.filter(|&pid| about(pid, "status").contains(&parent) && is_worker(pid)).collect()
}

fn is_worker(pid: u32) -> bool {
    about(pid, "cmdline") == "postern\0worker\0"
}

fn about(pid: u32, file: &str) -> String {
    fs::read_to_string(format!("/proc/{pid}/{file}")).unwrap_or_default()
}

#[tokio::test]
async fn workers_are_confined_keep_to_one_org_and_die_with_the_gateway() {
    let gateway = Gateway::shared().sibling().start();
    let space = Space::on(&gateway).await;
    space.run(get("/api/health").expect(200)).await;
    assert_eq!(workers(&gateway), [0; 0], "a node without hooks has no worker");

    let assert_idle = async |count| {
        let metrics = gateway.send(get("/metrics").by(&Who::Operator)).await.text();
        assert!(metrics.contains(&format!("workers{{state=\"idle\"}} {count}\n")), "{metrics}");
    };
    let space = with_hooks(space, RUNAWAYS).await;
    with_hooks(neighbour(&space).await, COUNTER).await;
    assert_idle(1).await;
    with_hooks(Space::on(&gateway).await, COUNTER).await;
    assert_idle(2).await;

    eventually("there are two spares", async || workers(&gateway).len() == 4).await;
    for pid in workers(&gateway) {
        eventually("it is confined", async || about(pid, "status").contains("Seccomp:\t2")).await;
        assert_eq!(about(pid, "environ"), "");
        assert!(about(pid, "status").contains("Threads:\t1\n"));
        kill(Pid::from_raw(pid.cast_signed()), Signal::SIGKILL).unwrap();
        eventually("it is dead", async || about(pid, "status").contains("zombie")).await;
    }
    space.run(get("/fine").expect(200)).await;

    // A worker in a loop does not read, so it would not notice that its pipe has closed.
    let runaway = tokio::spawn(reqwest::get(format!("{}/loop", space.url())));
    eventually("a worker is busy", async || {
        let metrics = gateway.send(get("/metrics").by(&Who::Operator)).await.text();
        metrics.contains("workers{state=\"busy\"} 1\n")
    })
    .await;
    let orphans = workers(&gateway);
    gateway.process().signal(Signal::SIGKILL);
    eventually("they are gone", async || !orphans.iter().any(|&pid| is_worker(pid))).await;
    assert!(runaway.await.unwrap().is_err());
}
