//! Two users who keep writing and reading, while a space is restored, moved or upgraded.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::{Value, json};
use tokio::task::JoinHandle;

use super::{Reply, Space, Who, eventually, get};

const USERS: [&str; 2] = ["ann", "bob"];
const TICKS: &str = "/api/collections/ticks/records";
const PAUSE: Duration = Duration::from_millis(15);

/// It fails the test if a user is shown another's record, or gets any error but a 503 to a write.
pub struct Traffic {
    state: Arc<Mutex<State>>,
    task: JoinHandle<()>,
}

#[derive(Default)]
struct State {
    /// The base URL of the space on each node. A node that is down is passed over.
    urls: Vec<String>,
    acknowledged: BTreeSet<String>,
    refused: usize,
    reads: usize,
    faults: Vec<String>,
}

impl Traffic {
    /// Creates the collection that the traffic goes to.
    pub async fn prepare(space: &Space) {
        let (rule, fields) =
            ("owner = @request.auth.id", json!([{"name": "owner", "type": "text"}]));
        space
            .collection(
                json!({"name": "ticks", "fields": fields, "listRule": rule, "createRule": rule}),
            )
            .await;
    }

    pub fn start(space: &Space) -> Self {
        let state = Arc::new(Mutex::new(State { urls: vec![space.url()], ..State::default() }));
        let tokens = USERS.map(|user| space.token(&json!({"sub": user})));
        Self { task: tokio::spawn(run(Arc::clone(&state), tokens)), state }
    }

    /// Sends some of the traffic to another node too.
    pub fn add(&self, space: &Space) {
        self.state.lock().unwrap().urls.push(space.url());
    }

    pub async fn until_written(&self) {
        self.until("a write is acknowledged", |state| state.acknowledged.len()).await;
    }

    /// Waits until writes are refused, while reads are still answered.
    pub async fn until_refused(&self) {
        self.until("a write is refused", |state| state.refused).await;
        self.until("a read is answered", |state| state.reads).await;
    }

    async fn until(&self, what: &str, count: impl Fn(&State) -> usize) {
        let read = || {
            let state = self.state.lock().unwrap();
            assert!(state.faults.is_empty(), "{:#?}", state.faults);
            count(&state)
        };
        let before = read();
        eventually(what, async || read() >= before + 2).await;
    }

    /// Ends the traffic, and returns the ids of the acknowledged writes that `space` lacks.
    pub async fn missing_in(self, space: &Space) -> BTreeSet<String> {
        self.until_written().await;
        self.task.abort();
        let acknowledged = self.state.lock().unwrap().acknowledged.clone();
        &acknowledged - &Self::stored_in(space).await
    }

    pub async fn stored_in(space: &Space) -> BTreeSet<String> {
        let all = get("/rest/v1/ticks?select=id").by(&Who::Operator);
        let rows = space.run(all.expect(200)).await.json();
        rows.as_array().unwrap().iter().map(|row| row["id"].as_str().unwrap().to_owned()).collect()
    }
}

async fn run(state: Arc<Mutex<State>>, tokens: [String; 2]) {
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    for (user, token) in USERS.iter().zip(&tokens).cycle() {
        let urls = state.lock().unwrap().urls.clone();
        for url in urls {
            let write = client.post(format!("{url}{TICKS}")).json(&json!({"owner": user}));
            if let Some(reply) = send(write.bearer_auth(token)).await {
                state.lock().unwrap().note_write(&reply);
            }
            let read = client.get(format!("{url}{TICKS}?sort=-id&perPage=5"));
            if let Some(reply) = send(read.bearer_auth(token)).await {
                state.lock().unwrap().note_read(&reply, user);
            }
        }
        tokio::time::sleep(PAUSE).await;
    }
}

/// Returns `None` if the node is down, or dies before its reply is whole.
async fn send(request: reqwest::RequestBuilder) -> Option<Reply> {
    let response = request.send().await.ok()?;
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    Some(Reply { status, headers, body: response.bytes().await.ok()? })
}

impl State {
    fn note_write(&mut self, reply: &Reply) {
        match reply.status {
            200 => drop(self.acknowledged.insert(reply.string("/id"))),
            503 if reply.header("retry-after").is_some() => self.refused += 1,
            _ => self.faults.push(format!("a write got {reply}")),
        }
    }

    fn note_read(&mut self, reply: &Reply, user: &str) {
        let are_own = |items: &Vec<Value>| items.iter().all(|item| item["owner"] == user);
        if reply.status == 200 && reply.json()["items"].as_array().is_some_and(are_own) {
            self.reads += 1;
        } else {
            self.faults.push(format!("a read by {user} got {reply}"));
        }
    }
}
