//! Attachments with `roles`, whose grants and policies decide what each caller may do.

mod attaching;
mod hooks;
mod insight;
mod pipelines;
mod realtime;
mod requests;
mod settings;

use serde_json::{Value, json};

use crate::harness::{Gateway, Reply, Request, Space, Who, get, post, put, unique};

/// `app.sql`, attached as `app` with roles. Roles belong to the whole server, so each has its own.
pub struct App {
    pub space: Space,
    pub guest: String,
    pub user: String,
    pub service: String,
}

impl App {
    async fn new() -> Self {
        Self::on(&Gateway::shared()).await
    }

    pub async fn on(gateway: &Gateway) -> Self {
        let space = Space { schema: unique("app"), ..Space::on(gateway).await };
        let [guest, user, service] = ["anon", "authenticated", "service"].map(unique);
        let sql = include_str!("app.sql").replace("$schema", &space.schema);
        let sql = sql.replace("$guest", &guest).replace("$user", &user);
        let sql = sql.replace("$service", &service).replace("$private", &unique("private"));
        space.sql(&format!("CREATE SCHEMA {}; {sql}", space.schema)).await;
        let app = Self { space, guest, user, service };
        app.attach(json!({})).await;
        app
    }

    pub fn roles(&self) -> Value {
        let Self { guest, user, service, .. } = self;
        json!({"guest": guest, "user": user, "claim": "role", "allow": [user, service]})
    }

    /// A request to attach the schema with these keys.
    fn attaching(&self, mut entry: Value) -> Request {
        (entry["schema"], entry["as"]) = (json!(self.space.schema), json!("app"));
        let path = format!("/admin/v1/spaces/{}", self.space.path());
        put(path).body(json!({"attach": [entry]})).by(&Who::Operator)
    }

    /// Attaches the schema again, with these keys in its usual `roles`.
    async fn attach(&self, changes: Value) -> Reply {
        let mut roles = self.roles();
        roles.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        self.space.run(self.attaching(json!({"roles": roles})).expect(200)).await
    }

    /// The gateway's own role.
    async fn own_role(&self) -> String {
        let rows = self.space.select("SELECT current_user AS name").await;
        rows[0]["name"].as_str().unwrap().to_owned()
    }

    /// A token as Supabase's `service_role` key is: a role, and no subject.
    pub fn by_service(&self) -> Who {
        Who::Claims(json!({"role": self.service}))
    }

    /// Creates a superuser's account, and signs in to it.
    async fn superuser(&self) -> Who {
        let password = "correct-horse-battery";
        let account =
            json!({"email": "root@example.com", "password": password, "passwordConfirm": password});
        self.impersonate("_superusers", account).await
    }

    async fn impersonate(&self, collection: &str, account: Value) -> Who {
        let id = self.space.record(collection, account).await["id"].take();
        let path = format!("/api/collections/{collection}/impersonate/{}", id.as_str().unwrap());
        let impersonate = post(path).body(json!({})).by(&Who::Operator);
        Who::signed_in(&self.space.run(impersonate.expect(200)).await)
    }
}

pub fn rest(path: &str) -> Request {
    get(format!("/rest/v1/{path}"))
}

pub fn rpc(name: &str, arguments: Value) -> Request {
    post(format!("/rest/v1/rpc/{name}")).body(arguments)
}

fn denied() -> Value {
    json!({"code": "42501"})
}

#[tokio::test]
async fn supabase_js() {
    let App { space, guest, user, service } = App::new().await;
    let entry = json!({
        "schema": space.schema,
        "as": "public",
        "roles": {"guest": guest, "user": user, "claim": "role", "allow": [user, service]},
    });
    space.configure(json!({"attach": [entry]})).await;
    let key = |role: &str| space.token(&json!({"iss": "supabase", "role": role}));
    let session = |sub| space.token(&json!({"aud": "authenticated", "sub": sub, "role": user}));
    let tokens = [key(&guest), key(&service), session("ann"), session("bob")];
    let names = ["ANON_KEY", "SERVICE_KEY", "ANN_TOKEN", "BOB_TOKEN"];
    let variables: Vec<_> = names.into_iter().zip(tokens.iter().map(String::as_str)).collect();
    space.client("supabase.mjs", &variables).await;
    let added = space.select("SELECT id, owner FROM teams WHERE id = 3").await;
    assert_eq!(added, json!([{"id": 3, "owner": "bob"}]));
}
