//! A world, set up in a space.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::dice::Dice;
use super::schema::{self, PEOPLE, SECRET, Storage, TABLES};
use super::world::{self, Caller, Row, World};
use crate::harness::{Gateway, Reply, Request, Space, Who, get, post, put};

/// The name that the attached schema is served under.
pub const DB: &str = "wood";

pub struct Stage {
    pub space: Space,
    storage: Storage,
    /// By the id of a person.
    tokens: BTreeMap<String, Who>,
}

impl Stage {
    /// Every rule starts public. `settings` are fields of the admin API.
    pub async fn new(world: &World, settings: Value) -> Self {
        let space = match world.storage {
            Storage::Pooled => beside_a_twin().await,
            Storage::Managed | Storage::Attached => Space::new().await,
        };
        space.configure(settings).await;
        let mut stage = Self { space, storage: world.storage, tokens: BTreeMap::new() };
        match world.storage {
            Storage::Managed | Storage::Pooled => {
                stage.tokens = load(world, async |request| stage.space.send(request).await).await;
            }
            Storage::Attached => stage.attach(world).await,
        }
        stage
    }

    async fn attach(&mut self, world: &World) {
        self.space = self.space.clone().attach(DB, &schema::sql()).await;
        for table in TABLES {
            let rules = json!({
                "listRule": "", "viewRule": "", "createRule": "", "updateRule": "", "deleteRule": "",
                "fields": [{"name": SECRET, "readRule": null}],
            });
            self.space.rules(table, rules).await;
            let insert = post(format!("/rest/v1/{table}")).body(&world.tables[table]);
            self.space.run(insert.by(&Who::Operator).expect(201)).await;
        }
    }

    pub async fn send(&self, request: Request, caller: &Caller) -> Reply {
        let who = match caller {
            Caller::Guest => Who::Guest,
            Caller::Person(id) => self.tokens[id].clone(),
            Caller::Outsider(claims) => {
                let mut claims = json!(claims);
                claims["sub"] = claims["id"].clone();
                Who::Claims(claims)
            }
        };
        self.space.send(request.by(&who)).await
    }

    /// Sets the list rule and the view rule.
    pub async fn show(&self, table: &str, rule: &str) {
        self.space.rules(table, json!({"listRule": rule, "viewRule": rule})).await;
    }

    pub async fn show_field(&self, table: &str, name: &str, rule: &str) {
        let mut fields = json!([{"name": name}]);
        if self.storage.is_managed() {
            let read = get(format!("/api/collections/{table}")).by(&Who::Operator);
            fields = self.space.run(read.expect(200)).await.json()["fields"].take();
        }
        let field = fields.as_array_mut().unwrap().iter_mut().find(|it| it["name"] == name);
        field.unwrap()["readRule"] = rule.into();
        self.space.rules(table, json!({"fields": fields})).await;
    }
}

/// An empty pooled space. Another one of its project has other values under the ids of every world.
async fn beside_a_twin() -> Space {
    let twin = Space::pooled(&Gateway::shared()).await;
    let world = World::new(&mut Dice::new("twin", 0), Storage::Pooled);
    load(&world, async |request| twin.send(request).await).await;
    twin.beside("tested").await
}

/// Loads a managed world by PocketBase's API, and gives a token for each person.
pub async fn load(world: &World, send: impl AsyncFn(Request) -> Reply) -> BTreeMap<String, Who> {
    let send = async |request: Request| send(request.by(&Who::Operator)).await;
    send(put("/api/collections/import").body(schema::collections())).await.expect(204);
    for table in TABLES {
        for row in &world.tables[table] {
            send(create(table, row)).await.expect(200);
        }
    }
    let mut tokens = BTreeMap::new();
    for id in world.tables[PEOPLE].iter().map(world::id) {
        let impersonate = post(format!("/api/collections/{PEOPLE}/impersonate/{id}"));
        let reply = send(impersonate.body(json!({}))).await.expect(200);
        tokens.insert(id.to_owned(), Who::signed_in(&reply));
    }
    tokens
}

/// What a person needs for an account is no column elsewhere, and is ignored there.
pub fn create(table: &str, row: &Row) -> Request {
    let mut body = json!(row);
    body["email"] = format!("{}@example.com", world::id(row)).into();
    body["password"] = "a long password".into();
    body["passwordConfirm"] = body["password"].clone();
    post(format!("/api/collections/{table}/records")).body(body)
}

/// The sorted ids of the records in a reply, or else the reply.
pub fn ids(reply: &Reply) -> Result<Vec<String>, String> {
    if reply.status != 200 {
        return Err(reply.to_string());
    }
    let json = reply.json();
    let rows = json.get("items").unwrap_or(&json).as_array().unwrap().iter();
    let mut ids: Vec<_> = rows.map(|row| row["id"].as_str().unwrap().to_owned()).collect();
    ids.sort();
    Ok(ids)
}
