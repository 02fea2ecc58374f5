//! A well-formed request to every route, for one tenant's things, with another's credentials.

use std::collections::BTreeSet;

use reqwest::Method;
use serde_json::{Value, json};

use super::routes::Route;
use super::tenant::{EMAIL, Tenant};
use crate::harness::{Reply, Request, Space, request};

const MALFORMED: [u16; 6] = [400, 405, 406, 415, 417, 424];

/// One way for a tenant to say who it is, as the headers that it sends.
pub struct Credential {
    pub kind: &'static str,
    headers: Vec<(&'static str, String)>,
}

impl Credential {
    pub fn bearer(kind: &'static str, token: &str) -> Self {
        Self { kind, headers: vec![("authorization", format!("Bearer {token}"))] }
    }

    /// The least powerful first, as the most powerful deletes what the others need.
    pub async fn all_of(tenant: &Tenant) -> Vec<Self> {
        let space = &tenant.space;
        let identity =
            vec![("x-server-key", space.server_key.clone()), ("x-user-id", "ann".into())];
        vec![
            Self::bearer("user", &tenant.sign_in("users").await),
            Self::bearer("outside token", &space.token(&json!({"sub": "ann"}))),
            Self { kind: "server key", headers: identity },
            Self::bearer("org key", &tenant.key),
            Self::bearer("superuser", &tenant.sign_in("_superusers").await),
        ]
    }

    pub fn on(&self, request: Request) -> Request {
        self.headers.iter().fold(request, |request, (name, value)| request.header(name, value))
    }
}

pub struct Walk<'a> {
    pub routes: &'a [Route],
    /// Whose password and file token the requests carry.
    pub walker: &'a Tenant,
    /// Whose records, file and key they name.
    pub target: &'a Tenant,
}

/// Each entry is a method and a route, and after a colon the details.
#[derive(Debug, Default)]
pub struct Findings {
    /// The reply held something of the target's.
    pub leaks: BTreeSet<String>,
    /// It succeeded where a guest is refused.
    pub admissions: BTreeSet<String>,
    /// The request was not turned away as malformed. These have no details.
    pub understood: BTreeSet<String>,
}

impl Walk<'_> {
    /// Sends every request to `space`.
    pub async fn through(&self, space: &Space, credentials: &[Credential]) -> Findings {
        let mut findings = Findings::default();
        for route in self.routes.iter().filter(|route| !route.is_stream()) {
            for collection in self.collections(route) {
                let mut is_open_to_guests = None;
                for credential in credentials {
                    let request = self.request(space, route, collection, &self.walker.file_token);
                    let reply = send(space, route, credential.on(request)).await;
                    let step = format!("{route}: {collection}, {}", credential.kind);
                    assert!(reply.status < 500, "{step}: {reply}");
                    if self.shows_target(route, &reply) {
                        findings.leaks.insert(format!("{step}: {reply}"));
                    }
                    if !MALFORMED.contains(&reply.status) {
                        findings.understood.insert(route.to_string());
                    }
                    if reply.status >= 400 || is_overview(route) {
                        continue;
                    }
                    if is_open_to_guests.is_none() {
                        let guest =
                            send(space, route, self.request(space, route, collection, "")).await;
                        is_open_to_guests = Some(guest.status < 400);
                    }
                    if is_open_to_guests == Some(false) {
                        findings.admissions.insert(step);
                    }
                }
            }
        }
        findings
    }

    fn shows_target(&self, route: &Route, reply: &Reply) -> bool {
        let Tenant { space, mark, .. } = self.target;
        // An error and the audit log repeat the names that the walker itself has sent.
        let is_listed = is_overview(route) && reply.status < 400 && !route.path.ends_with("/audit");
        let names = [&space.org, &space.id].into_iter().filter(|_| is_listed);
        let text = format!("{:?} {}", reply.headers, reply.text());
        [mark, &space.jwt_secret, &space.server_key]
            .into_iter()
            .chain(names)
            .any(|it| text.contains(it))
    }

    fn collections(&self, route: &Route) -> Vec<&str> {
        let path = &route.path;
        if ["/auth-", "/request-", "/confirm-", "/impersonate"].iter().any(|it| path.contains(it)) {
            vec!["users"]
        } else if path.starts_with("/api/collections/{collection}") {
            vec!["docs", &self.target.docs_id, "orders", "users"]
        } else if path.contains("{collection}")
            || path.contains("{table}")
            || ["/api/batch", "/api/explain"].contains(&path.as_str())
        {
            vec!["docs", "orders"]
        } else if path.contains("/rpc/") {
            vec!["orders"]
        } else if is_overview(route) {
            // In place of a collection, the scope of a list.
            vec!["", &self.target.space.org]
        } else {
            vec!["docs"]
        }
    }

    fn request(&self, space: &Space, route: &Route, collection: &str, file_token: &str) -> Request {
        let Route { method, path } = route;
        let parts = path.split('/').map(|part| self.fill(space, route, part, collection));
        let request = request(method.clone(), parts.collect::<Vec<_>>().join("/"));
        let by_id = |request: Request| request.query("id", format!("eq.{}", self.target.record));
        let request = match (path.rsplit('/').next().unwrap(), method.as_str()) {
            ("{table}", "GET") if path.starts_with("/minimal") => {
                request.query("pg", "0").query("ps", "100")
            }
            ("{table}", "PUT" | "PATCH" | "DELETE") => by_id(request),
            ("restore", _) => request.query("at", jiff::Timestamp::now().as_second().to_string()),
            _ if path.starts_with("/api/files/") => request.query("token", file_token),
            _ if is_overview(route) && !collection.is_empty() => request.query("scope", collection),
            _ => request,
        };
        let db = db_of(collection);
        let request = request.header("accept-profile", db).header("content-profile", db);
        if matches!(*method, Method::GET | Method::DELETE) {
            return request.header("prefer", "return=representation");
        }
        if path.ends_with("{collection}/import") {
            let id = if collection == "orders" { &self.target.record } else { "planted00000000" };
            let lines = [json!({"fields": ["id"]}), json!([id]), json!({"rows": 1})];
            return request.raw("application/jsonl", lines.map(|it| format!("{it}\n")).concat());
        }
        let prefer = "return=representation, resolution=merge-duplicates";
        request.header("prefer", prefer).body(self.body(route, collection))
    }

    fn fill<'a>(
        &'a self,
        space: &'a Space,
        route: &Route,
        part: &'a str,
        collection: &'a str,
    ) -> &'a str {
        let Route { method, path } = route;
        let Tenant { record, file, key_id, .. } = self.target;
        match part {
            "{org}" => &space.org,
            "{project}" => &space.project,
            "{space}" => &space.slug,
            "{engine}" => "pg",
            "{db}" => db_of(collection),
            "{collection}" | "{table}" => collection,
            "{id}" if method == Method::POST && path.ends_with("{collection}/{id}") => "search",
            "{id}" if path.starts_with("/api/webhooks/") => &self.target.webhook,
            "{delivery}" => &self.target.delivery,
            "{id}" | "{record}" => record,
            "{name}" if path.starts_with("/api/files/") => file,
            "{name}" => "all_orders",
            "{key}" => key_id,
            "{source}" => "any",
            "{*file}" => "index.html",
            _ if part.starts_with('{') => panic!("say what {part} of {path} is for a tenant"),
            _ => part,
        }
    }

    fn body(&self, Route { method, path }: &Route, collection: &str) -> Value {
        let record = format!("/api/collections/{collection}/records/{}", self.target.record);
        let change = json!({"title": "changed"});
        match path.rsplit('/').next().unwrap() {
            "{name}" if path.starts_with("/admin/") => json!({"rule": ""}),
            "{name}" => json!({}),
            "schema" | "plan" => self.walker.schema.clone(),
            "keys" => json!({"name": "planted"}),
            "move" => json!({"source": "main"}),
            _ if path.starts_with("/admin/") => json!({}),
            "batch" => json!({"requests": [{"method": "PATCH", "url": record, "body": change}]}),
            "explain" => json!({"path": record, "as": {"claims": {"sub": "ann"}}}),
            "settings" => json!({"meta": {"appName": "changed"}}),
            "webhooks" => json!({"url": self.walker.space.gateway.url(), "collections": ["news"]}),
            _ if path.starts_with("/api/webhooks/") => json!({"events": ["delete"]}),
            "check-rule" => json!({"rule": "listRule", "source": "title = ''"}),
            "collections" => json!({"name": "planted"}),
            "import" => json!({"collections": [{"id": self.target.docs_id, "name": "taken"}]}),
            "request-verification" | "request-password-reset" => json!({"email": EMAIL}),
            "auth-with-password" => json!({"identity": EMAIL, "password": self.walker.password}),
            "{collection}" if path.starts_with("/api/collections/") => json!({"deleteRule": ""}),
            "{id}" if method == Method::POST => json!({}),
            "{id}" | "records" => change,
            "email" => json!({"email": EMAIL, "template": "verification", "collection": "users"}),
            "{table}" if path.starts_with("/minimal") && method == Method::PUT => change,
            _ => json!({"id": self.target.record, "title": "changed"}),
        }
    }
}

fn db_of(collection: &str) -> &'static str {
    if collection == "orders" { "shop" } else { "main" }
}

/// Whether it is a route of the installation that names no tenant, such as a list of spaces.
fn is_overview(Route { path, .. }: &Route) -> bool {
    (path.starts_with("/admin/") && !path.contains("{org}")) || path == "/metrics"
}

async fn send(space: &Space, route: &Route, request: Request) -> Reply {
    let is_the_nodes =
        ["/metrics", "/healthz", "/readyz", "/domains/check"].contains(&route.path.as_str());
    if is_the_nodes { space.gateway.send(request).await } else { space.send(request).await }
}
