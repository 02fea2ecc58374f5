//! A space with something of every kind in it, all of it marked as its own.
//!
//! Every tenant has the same names, and the same ids for its accounts, so a credential of one would
//! fit the other but for its keys. Whoever is signed in may do anything, so one that did fit would
//! find the marks.

use reqwest::multipart::{Form, Part};
use serde_json::{Value, json};

use crate::harness::{Space, Who, eventually, get, patch, post, put, unique};

pub const EMAIL: &str = "ann@example.com";
const ACCOUNT_ID: &str = "sameineveryspac";
const SIGNED_IN: &str = "@request.auth.id != ''";

pub const SHOP: &str = "
    CREATE TABLE orders (id text PRIMARY KEY, tenant_id text NOT NULL, title text);
    CREATE FUNCTION all_orders() RETURNS SETOF orders STABLE BEGIN ATOMIC SELECT * FROM orders; END;";

pub struct Tenant {
    pub space: Space,
    /// In each of its records, its key, its file and its settings, and never in a request of the walk.
    pub mark: String,
    /// That of one record in each of its collections.
    pub record: String,
    pub docs_id: String,
    pub file: String,
    pub file_token: String,
    pub password: String,
    /// Its schema as a document.
    pub schema: Value,
    /// A key of its org.
    pub key: String,
    pub key_id: String,
    /// The ids of a webhook, and of one of its deliveries.
    pub webhook: String,
    pub delivery: String,
}

impl Tenant {
    /// `space.schema` has been made from [`SHOP`], and `attach` is its entry.
    pub async fn new(space: Space, attach: Value) -> Self {
        Self::with_ids(space, attach, unique("id").replace('_', "0"), unique("docs")).await
    }

    /// A tenant in another space of the same pooled project, whose records have the same ids.
    pub async fn twin(&self, space: Space, attach: Value) -> Self {
        Self::with_ids(space, attach, self.record.clone(), self.docs_id.clone()).await
    }

    async fn with_ids(space: Space, attach: Value, record: String, docs_id: String) -> Self {
        space.configure(json!({"attach": [attach], "rateLimit": null})).await;
        let mark = unique("mark");
        let key = post(format!("/admin/v1/orgs/{}/keys", space.org)).body(json!({"name": mark}));
        let key = space.run(key.by(&Who::Operator).expect(201)).await;
        let mut tenant = Self {
            key: key.string("/key"),
            key_id: key.string("/id"),
            space,
            mark,
            record,
            docs_id,
            schema: Value::Null,
            file: String::new(),
            file_token: String::new(),
            webhook: String::new(),
            delivery: String::new(),
            password: unique("password"),
        };
        tenant.define().await;
        tenant.fill().await;
        tenant.add_webhook().await;
        let schema = get(format!("/admin/v1/spaces/{}/schema", tenant.space.path()));
        tenant.schema = tenant.space.send(schema.by(&Who::Operator)).await.json();
        let token = post("/api/files/token").by(&Who::Token(tenant.sign_in("users").await));
        tenant.file_token = tenant.space.run(token.expect(200)).await.string("/token");
        tenant
    }

    async fn define(&self) {
        let Self { space, mark, docs_id, .. } = self;
        let title = json!({"name": "title", "type": "text"});
        let file = json!({"name": "file", "type": "file", "protected": true});
        let definitions = [
            json!({"id": docs_id, "name": "docs", "fields": [title, file], "history_enabled": true}),
            json!({
                "id": "users_id", "name": "users", "type": "auth", "fields": [title],
                // Long enough for the slowest walk.
                "fileToken": {"duration": 3600},
            }),
            json!({"id": "news_id", "name": "news", "fields": [title], "listRule": "", "viewRule": ""}),
        ];
        let import = put("/api/collections/import").body(json!({"collections": definitions}));
        space.run(import.by(&Who::Operator).expect(204)).await;
        let actions = ["list", "view", "create", "update", "delete"].into_iter();
        let rules: Value = actions.map(|action| (format!("{action}Rule"), SIGNED_IN)).collect();
        for collection in ["docs", "users", "orders"] {
            space.rules(collection, rules.clone()).await;
        }
        for collection in ["users", "_superusers"] {
            space.rules(collection, json!({"authAlert": {"enabled": false}})).await;
        }
        let settings =
            json!({"meta": {"senderName": mark}, "batch": {"enabled": true, "timeout": 60}});
        let function = format!("/admin/v1/spaces/{}/functions/all_orders", space.path());
        let changes = [
            patch("/api/settings").body(settings),
            patch(function).body(json!({"rule": SIGNED_IN})),
        ];
        space.check(changes.map(|change| change.by(&Who::Operator).expect(200))).await;
    }

    async fn fill(&mut self) {
        let Self { space, mark, record, password, .. } = &*self;
        let account = |id: &str, email: &str| json!({"id": id, "email": email, "password": password, "passwordConfirm": password, "title": mark});
        for collection in ["users", "_superusers"] {
            space.record(collection, account(ACCOUNT_ID, EMAIL)).await;
            space.record(collection, account(record, &format!("{mark}@example.com"))).await;
        }
        let order = format!("INSERT INTO orders VALUES ('{record}', '{}', '{mark}')", space.org);
        space.sql(&order).await;
        let form = Form::new()
            .text("id", record.clone())
            .text("title", mark.clone())
            .part("file", Part::text(mark.clone()).file_name("file.txt"));
        let upload = post("/api/collections/docs/records").by(&Who::Operator).multipart(form);
        self.file = space.run(upload.expect(200)).await.string("/file");
    }

    /// The webhook's endpoint is the gateway itself.
    async fn add_webhook(&mut self) {
        let Self { space, mark, .. } = &*self;
        let url = format!("{}/healthz?{mark}", space.gateway.url());
        let create = post("/api/webhooks").body(json!({"url": url, "collections": ["docs"]}));
        let webhook = space.run(create.by(&Who::Operator).expect(200)).await.string("/id");
        space.sql(&self.touch_docs()).await;
        let list = || get(format!("/api/webhooks/{webhook}/deliveries")).by(&Who::Operator);
        let has_one = async || space.send(list()).await.json()["totalItems"] == 1;
        eventually("the webhook has a delivery", has_one).await;
        self.delivery = space.send(list()).await.string("/items/0/id");
        self.webhook = webhook;
    }

    /// A statement that updates its one record of `docs`, and changes no value.
    pub fn touch_docs(&self) -> String {
        format!(
            "UPDATE {}.docs SET title = title WHERE {};",
            self.space.managed,
            self.space.own_rows()
        )
    }

    /// The token of its account in an auth collection.
    pub async fn sign_in(&self, collection: &str) -> String {
        let sign_in = post(format!("/api/collections/{collection}/auth-with-password"));
        let sign_in = sign_in.body(json!({"identity": EMAIL, "password": self.password}));
        self.space.run(sign_in.expect(200)).await.string("/token")
    }

    /// Every row that is the space's, read behind the gateway's back.
    pub async fn rows(&self) -> Value {
        let (Space { id, org, managed: schema, .. }, own) = (&self.space, self.space.own_rows());
        let managed =
            ["docs", "users", "news", "_superusers"].map(|it| format!("{schema}.{it} WHERE {own}"));
        let control =
            ["collections", "settings", "files", "history", "attached_tables", "function_rules"]
                .map(|table| format!("postern.{table} WHERE space_id = '{id}'"));
        let others = [
            format!("postern.spaces WHERE id = '{id}'"),
            format!("postern.webhooks WHERE space_id = '{id}'"),
            format!("orders WHERE tenant_id = '{org}'"),
        ];
        let each = |rows| format!("SELECT row::text FROM (SELECT * FROM {rows}) AS row");
        let all: Vec<_> = managed.into_iter().chain(control).chain(others).map(each).collect();
        self.space.select(&format!("{} ORDER BY 1", all.join(" UNION ALL "))).await
    }

    /// What the directory has on it.
    pub async fn entries(&self) -> Vec<String> {
        let Space { gateway, org, .. } = &self.space;
        let routes = [
            format!("orgs/{org}"),
            format!("keys?scope={org}"),
            format!("projects?scope={org}"),
            format!("spaces/{}", self.space.path()),
        ];
        let mut entries = Vec::new();
        for route in routes {
            let read = get(format!("/admin/v1/{route}")).by(&Who::Operator);
            entries.push(gateway.send(read).await.expect(200).text());
        }
        entries
    }
}
