//! One app, on PocketBase and in a space.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::harness::{PocketBase, Reply, Request, Space, Who, post};
use crate::hooks;

const PASSWORD: &str = "a-members-password";
/// The keys whose values no two servers share. Only whether they are empty is compared.
const VOLATILE: &[&str] = &["created", "updated", "token"];

/// Besides what is given here, it has the auth collection `members`, with Ann and Bob. Their ids
/// are `ann000000000000` and `bob000000000000`, and the collection's is `members00000000`.
#[derive(Default)]
pub(crate) struct App<'a> {
    pub files: &'a [(&'a str, &'a str)],
    pub env: &'a [(&'a str, &'a str)],
    pub collections: Vec<Value>,
    /// Made by a superuser, under the hooks. Give each an id.
    pub records: Vec<(&'a str, Value)>,
}

pub(crate) struct Pair {
    pub real: PocketBase,
    pub space: Space,
    /// Each caller, on PocketBase and on Postern.
    callers: BTreeMap<&'static str, [Who; 2]>,
}

/// A request that both servers must answer alike, and with the given status.
pub(crate) struct Case {
    request: Box<dyn Fn() -> Request>,
    status: u16,
    caller: &'static str,
    headers: Vec<&'static str>,
    compares_wording: bool,
}

pub(crate) fn case(status: u16, request: impl Fn() -> Request + 'static) -> Case {
    let headers = vec!["content-type"];
    Case { request: Box::new(request), status, caller: "guest", headers, compares_wording: true }
}

impl Case {
    /// `ann`, `bob` or `superuser`.
    pub(crate) fn by(self, caller: &'static str) -> Self {
        Self { caller, ..self }
    }

    /// Also compares this header.
    pub(crate) fn header(mut self, name: &'static str) -> Self {
        self.headers.push(name);
        self
    }

    /// For an error that the server words, and not the hook. Its codes are still compared.
    pub(crate) fn in_other_words(self) -> Self {
        Self { compares_wording: false, ..self }
    }

    fn essence(&self, reply: &Reply) -> Value {
        let body = serde_json::from_slice(&reply.body).map(|json| self.normalized(json));
        let mut body = body.unwrap_or_else(|_| format!("{:?}", reply.body).into());
        if let Some(error) = body.as_object_mut().filter(|it| it.get("code") == it.get("status")) {
            // Postern repeats an error's status for older clients.
            error.remove("code");
        }
        let headers: Vec<_> = self.headers.iter().map(|name| reply.header(name)).collect();
        json!({"status": reply.status, "headers": headers, "body": body})
    }

    fn normalized(&self, json: Value) -> Value {
        let entry = |(key, value): (String, Value)| {
            let is_wording = !self.compares_wording && ["message", "params"].contains(&&*key);
            let is_volatile = VOLATILE.contains(&&*key) && value.is_string();
            let value = if is_volatile { (value == "").into() } else { self.normalized(value) };
            (!is_wording).then_some((key, value))
        };
        match json {
            Value::Object(object) => object.into_iter().filter_map(entry).collect(),
            Value::Array(items) => items.into_iter().map(|it| self.normalized(it)).collect(),
            Value::Number(number) => number.as_f64().into(),
            other => other,
        }
    }
}

impl Pair {
    pub(crate) async fn start(app: App<'_>) -> Self {
        let real = PocketBase::with_hooks(app.files, app.env).await;
        let space = Space::with(json!({"compat": "pocketbase"})).await;
        let callers = [("guest", Who::Guest), ("superuser", Who::Operator)];
        let callers = callers.map(|(name, who)| (name, [who.clone(), who])).into();
        let mut pair = Self { real, space, callers };

        let members = json!({
            "id": "members00000000", "name": "members", "type": "auth",
            "listRule": "", "viewRule": "", "createRule": "", "updateRule": "id = @request.auth.id",
            "authAlert": {"enabled": false}, "fields": [{"name": "name", "type": "text"}],
        });
        for collection in std::iter::once(members).chain(app.collections) {
            pair.real.collection(collection.clone()).await;
            pair.space.collection(collection).await;
        }
        let [files, env] =
            [app.files, app.env].map(|it| it.iter().copied().collect::<BTreeMap<_, _>>());
        let push = hooks::change(&pair.space, json!({"files": files, "env": env}));
        pair.space.run(push.expect(200)).await;
        for name in ["ann", "bob"] {
            pair.add_member(name).await;
        }
        for (collection, record) in app.records {
            pair.record(collection, record).await;
        }
        pair
    }

    async fn record(&self, collection: &str, record: Value) {
        self.real.record(collection, record.clone()).await;
        self.space.record(collection, record).await;
    }

    async fn add_member(&mut self, name: &'static str) {
        let email = format!("{name}@example.com");
        let member = json!({
            "id": format!("{name:0<15}"), "name": name, "email": email,
            "password": PASSWORD, "passwordConfirm": PASSWORD,
        });
        self.record("members", member).await;
        let body = json!({"identity": email, "password": PASSWORD});
        let sign_in = || post("/api/collections/members/auth-with-password").body(&body);
        let replies = [self.real.send(sign_in()).await, self.space.send(sign_in()).await];
        self.callers.insert(name, replies.map(|reply| Who::signed_in(&reply.expect(200))));
    }

    /// Sends each request to both servers, in order, and reports all whose replies differ.
    pub(crate) async fn agree(&self, cases: impl IntoIterator<Item = Case>) {
        let mut failures = Vec::new();
        for case in cases {
            let [on_real, on_ours] = &self.callers[case.caller];
            let real = self.real.send((case.request)().by(on_real)).await;
            let ours = self.space.send((case.request)().by(on_ours)).await;
            let mut found = Vec::new();
            differences("", &case.essence(&real), &case.essence(&ours), &mut found);
            if real.status != case.status {
                found.push(format!("expected {}, but PocketBase says {real}", case.status));
            }
            if !found.is_empty() {
                failures.push(format!(
                    "{} ({})\n  {}",
                    (case.request)(),
                    case.caller,
                    found.join("\n  ")
                ));
            }
        }
        assert!(failures.is_empty(), "\n{}\n", failures.join("\n\n"));
    }
}

fn differences(path: &str, real: &Value, ours: &Value, found: &mut Vec<String>) {
    match (real.as_object(), ours.as_object()) {
        _ if real == ours => {}
        (Some(left), Some(right))
            if left.len() == right.len() && left.keys().all(|key| right.contains_key(key)) =>
        {
            for (key, value) in left {
                differences(&format!("{path}/{key}"), value, &right[key], found);
            }
        }
        _ => found.push(format!("{path}: PocketBase has {real}, and Postern {ours}")),
    }
}
