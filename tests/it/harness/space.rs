//! A space that belongs to one test.

use jsonwebtoken::{EncodingKey, Header};
use postern_model::catalog::Layout;
use serde_json::{Value, json};
use tokio_postgres::Client;

use super::{Gateway, Reply, Request, Scenario, Who, get, patch, post, put, source, unique};

#[derive(Clone)]
pub struct Space {
    pub gateway: Gateway,
    pub org: String,
    pub project: String,
    pub slug: String,
    /// The space's ULID.
    pub id: String,
    pub jwt_secret: String,
    pub server_key: String,
    /// The schema that SQL runs in: the attached one, or else the managed one.
    pub schema: String,
    /// The schema of its collections, which other spaces share if its project is pooled.
    pub managed: String,
}

impl Space {
    /// An empty space on the shared gateway.
    pub async fn new() -> Self {
        Self::on(&Gateway::shared()).await
    }

    /// An empty space with these fields of the admin API.
    pub async fn with(settings: Value) -> Self {
        let space = Self::new().await;
        space.configure(settings).await;
        space
    }

    /// A space that serves, under the name `db`, a new schema with `sql` run in it.
    pub async fn attached(db: &str, sql: &str) -> Self {
        Self::new().await.attach(db, sql).await
    }

    /// An empty space on a gateway of the test's own.
    pub async fn on(gateway: &Gateway) -> Self {
        Self::created(gateway, json!({"source": source::usual(gateway).await})).await
    }

    /// A space with these fields of the admin API, on any gateway.
    pub async fn created(gateway: &Gateway, fields: Value) -> Self {
        Self::in_layout(gateway, Layout::Schema, fields).await
    }

    /// As [`Self::created`], for a test that has a form for each layout.
    pub async fn in_layout(gateway: &Gateway, layout: Layout, fields: Value) -> Self {
        let project = format!("{}/shop", unique("org"));
        if layout == Layout::Pooled || are_all_pooled() {
            Self::pool(gateway, &project).await;
        }
        Self::at(gateway, &format!("{project}/prod"), fields).await
    }

    /// The first space of a new pooled project.
    pub async fn pooled(gateway: &Gateway) -> Self {
        let fields = json!({"source": source::usual(gateway).await});
        Self::in_layout(gateway, Layout::Pooled, fields).await
    }

    /// Another space of the same project, in the same source.
    pub async fn beside(&self, slug: &str) -> Self {
        let read = get(format!("/admin/v1/spaces/{}", self.path())).by(&Who::Operator);
        let source = self.run(read.expect(200)).await.json()["source"].take();
        Self::at(
            &self.gateway,
            &format!("{}/{}/{slug}", self.org, self.project),
            json!({"source": source}),
        )
        .await
    }

    async fn pool(gateway: &Gateway, project: &str) {
        let change = put(format!("/admin/v1/projects/{project}")).body(json!({"layout": "pooled"}));
        gateway.send(change.by(&Who::Operator)).await.expect(201);
    }

    pub async fn at(gateway: &Gateway, path: &str, fields: Value) -> Self {
        let create = put(format!("/admin/v1/spaces/{path}")).body(fields);
        Self::of(gateway, &gateway.send(create.by(&Who::Operator)).await.expect(201).json())
    }

    /// The space that the admin API has just made, from its reply.
    pub fn of(gateway: &Gateway, reply: &Value) -> Self {
        let text = |pointer| reply.pointer(pointer).and_then(Value::as_str).unwrap().to_owned();
        let id = text("/space/id");
        let owner = if reply["layout"] == "pooled" { text("/project/id") } else { id.clone() };
        let managed = format!("postern_{}", owner.to_lowercase());
        Self {
            gateway: gateway.clone(),
            schema: managed.clone(),
            managed,
            jwt_secret: text("/jwtSecret"),
            server_key: text("/serverKey"),
            org: text("/org/slug"),
            project: text("/project/slug"),
            slug: text("/space/slug"),
            id,
        }
    }

    /// Runs `sql` in a new schema, and makes that the one attachment, under the name `db`.
    pub async fn attach(mut self, db: &str, sql: &str) -> Self {
        self.schema = unique(db);
        self.sql(&format!("CREATE SCHEMA {}; {sql}", self.schema)).await;
        self.configure(json!({"attach": [{"schema": self.schema, "as": db}]})).await;
        self
    }

    /// The same space, reached through another node.
    pub fn via(&self, gateway: &Gateway) -> Self {
        Self { gateway: gateway.clone(), ..self.clone() }
    }

    /// `org/project/space`.
    pub fn path(&self) -> String {
        format!("{}/{}/{}", self.org, self.project, self.slug)
    }

    /// What a client of this space takes as its base URL.
    pub fn url(&self) -> String {
        format!("{}/t/{}", self.gateway.url(), self.path())
    }

    /// Changes fields of the space through the admin API.
    pub async fn configure(&self, settings: Value) -> Reply {
        let update = put(format!("/admin/v1/spaces/{}", self.path())).body(settings);
        self.run(update.by(&Who::Operator).expect(200)).await
    }

    /// Sets rules, such as `{"listRule": ""}`.
    pub async fn rules(&self, collection: &str, rules: Value) {
        let update = patch(format!("/api/collections/{collection}")).body(rules);
        self.run(update.by(&Who::Operator).expect(200)).await;
    }

    /// Creates a managed collection, and returns it.
    pub async fn collection(&self, definition: Value) -> Value {
        let create = post("/api/collections").body(definition);
        self.run(create.by(&Who::Operator).expect(200)).await.json()
    }

    /// Creates a record as the operator, and returns it.
    pub async fn record(&self, collection: &str, fields: Value) -> Value {
        let create = post(format!("/api/collections/{collection}/records")).body(fields);
        self.run(create.by(&Who::Operator).expect(200)).await.json()
    }

    /// A direct connection whose search path starts with `schema`.
    pub async fn connect(&self) -> Client {
        let client = source::connect_to_home(self).await;
        client.batch_execute(&format!("SET search_path = {}, public", self.schema)).await.unwrap();
        if are_all_pooled() {
            client.batch_execute(&self.default_space()).await.unwrap();
        }
        client
    }

    /// Lets SQL that was written for a schema of its own insert rows into pooled tables.
    fn default_space(&self) -> String {
        let Self { managed, id, .. } = self;
        format!(
  "DO $$ DECLARE name text; BEGIN
                FOR name IN SELECT attrelid::regclass FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
                    WHERE attname = '_space' AND NOT atthasdef AND relkind = 'r'
                      AND relnamespace = to_regnamespace('{managed}')
                LOOP EXECUTE format('ALTER TABLE %s ALTER _space SET DEFAULT %L', name, '{id}'); END LOOP;
            END $$")
    }

    pub fn is_pooled(&self) -> bool {
        !self.managed.ends_with(&self.id.to_lowercase())
    }

    /// A condition that holds for this space's rows of a collection's table.
    pub fn own_rows(&self) -> String {
        if self.is_pooled() { format!("_space = '{}'", self.id) } else { "true".to_owned() }
    }

    /// Runs statements behind the gateway's back.
    pub async fn sql(&self, sql: &str) {
        self.connect().await.batch_execute(sql).await.unwrap();
    }

    /// The rows of a query, as an array of objects.
    pub async fn select(&self, sql: &str) -> Value {
        let sql = format!("SELECT coalesce(json_agg(rows), '[]')::text FROM ({sql}) AS rows");
        let row = self.connect().await.query_one(&sql, &[]).await.unwrap();
        serde_json::from_str(row.get(0)).unwrap()
    }

    /// An outside token with these claims, valid for an hour unless they say otherwise.
    pub fn token(&self, claims: &Value) -> String {
        let mut claims = claims.as_object().unwrap().clone();
        claims.entry("exp").or_insert((jsonwebtoken::get_current_timestamp() + 3600).into());
        let key = EncodingKey::from_secret(self.jwt_secret.as_bytes()).unwrap();
        jsonwebtoken::encode(&Header::default(), &claims, &key).unwrap()
    }

    /// Sends a request to this space. A path gets the space's prefix, except that one under
    /// `/minimal/` gets the tenant headers, and one under `/t/` or `/admin/` gets nothing.
    pub async fn send(&self, mut request: Request) -> Reply {
        request.path = request.path.replace("{org}", &self.org).replace("{project}", &self.project);
        let mut headers = self.credentials(&request.who);
        match request.path.split('/').nth(1) {
            Some("t" | "admin") => {}
            Some("minimal") => headers.extend([
                ("x-org-id", self.org.clone()),
                ("x-project-id", self.project.clone()),
                ("x-space-id", self.slug.clone()),
            ]),
            _ => return request.send(&self.url(), headers).await,
        }
        request.send(self.gateway.url(), headers).await
    }

    /// Runs one scenario, and returns its reply.
    pub async fn run(&self, scenario: Scenario) -> Reply {
        scenario.run(self).await.unwrap_or_else(|failure| panic!("{failure}"))
    }

    /// Runs scenarios in order, and reports all that fail.
    pub fn check(&self, scenarios: impl IntoIterator<Item = Scenario>) -> impl Future<Output = ()> {
        // Collected first, so that the future does not hold a large array.
        let scenarios = Vec::from_iter(scenarios);
        async move {
            let mut failures = Vec::new();
            for scenario in scenarios {
                failures.extend(scenario.run(self).await.err());
            }
            assert!(failures.is_empty(), "\n{}\n", failures.join("\n\n"));
        }
    }

    fn credentials(&self, who: &Who) -> Vec<(&'static str, String)> {
        let bearer = |token: &str| vec![("authorization", format!("Bearer {token}"))];
        match who {
            Who::Guest => Vec::new(),
            Who::Operator => bearer(self.gateway.admin_key()),
            Who::Claims(claims) => bearer(&self.token(claims)),
            Who::Token(token) => bearer(token),
            Who::Headers { id, roles } => vec![
                ("x-server-key", self.server_key.clone()),
                ("x-user-id", id.clone()),
                ("x-user-roles", roles.clone()),
            ],
        }
    }
}

fn are_all_pooled() -> bool {
    std::env::var("POSTERN_TEST_LAYOUT").is_ok_and(|layout| layout == "pooled")
}
