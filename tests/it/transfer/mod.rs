//! A whole space on the move: export, import, clone, backup, restore, move, and the way in from
//! PocketBase.

mod archives;
mod backups;
mod clones;
mod cut_off;
mod killed;
mod left_behind;
mod lost_files;
mod moves;
mod neighbour;
mod pocketbase;
mod released;
mod restores;
mod round_trip;
mod shop;

use reqwest::multipart::Form;
use serde_json::{Value, json};

use crate::harness::{Gateway, Request, Space, Who, get, post, unique};

const OPERATOR: &Who = &Who::Operator;
const PASSWORD: &str = "correct horse";

/// The path of a space in an org that does not exist yet.
fn fresh_path() -> String {
    format!("{}/shop/prod", unique("org"))
}

fn route(path: &str) -> String {
    format!("/admin/v1/spaces/{path}")
}

pub async fn export(space: &Space, who: &Who) -> Vec<u8> {
    let request = get(format!("{}/export", route(&space.path()))).by(who);
    space.run(request.expect(200).header("content-type", "application/x-tar")).await.body.into()
}

pub fn import(path: &str, archive: &[u8]) -> Request {
    post(format!("{}/import", route(path))).raw("application/x-tar", archive).by(OPERATOR)
}

/// Sends an import or a clone, and gives the space that it made, with its report.
pub async fn create(gateway: &Gateway, request: Request) -> (Space, Value) {
    let reply = gateway.send(request).await.expect(201).json();
    (Space::of(gateway, &reply), reply["imported"].clone())
}

pub fn back_up(name: &str) -> Request {
    post("/api/backups").body(json!({"name": name})).by(OPERATOR)
}

pub fn restore(name: &str) -> Request {
    post(format!("/api/backups/{name}/restore")).by(OPERATOR)
}

fn upload(name: &str, archive: &[u8]) -> Request {
    post("/api/backups/upload")
        .multipart(Form::new().part("file", shop::file(name, archive)))
        .by(OPERATOR)
}

/// The names of the space's backups, the newest first.
async fn backups_of(space: &Space) -> Vec<String> {
    let listed = space.run(get("/api/backups").by(OPERATOR).expect(200)).await.json();
    listed.as_array().unwrap().iter().map(|it| it["key"].as_str().unwrap().to_owned()).collect()
}

async fn download(space: &Space, name: &str) -> Vec<u8> {
    space.run(get(format!("/api/backups/{name}")).by(OPERATOR).expect(200)).await.body.into()
}

pub fn move_to(space: &Space, source: &str) -> Request {
    post(format!("{}/move", route(&space.path()))).body(json!({"source": source})).by(OPERATOR)
}

/// A key of the space's org.
async fn key(space: &Space) -> Who {
    let create = post("/admin/v1/orgs/{org}/keys").body(json!({"name": "ci"})).by(OPERATOR);
    Who::Token(space.run(create.expect(201)).await.string("/key"))
}

fn sign_in(collection: &str, email: &str, password: &str) -> Request {
    post(format!("/api/collections/{collection}/auth-with-password"))
        .body(json!({"identity": email, "password": password}))
}

/// What a command printed, and what it had to say besides.
struct Printed {
    succeeded: bool,
    output: String,
    remarks: String,
}

fn run(gateway: &Gateway, line: &str) -> Printed {
    let output = gateway.command().args(line.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    let succeeded = output.status.success();
    Printed { succeeded, output: text(output.stdout), remarks: text(output.stderr) }
}

impl Printed {
    /// The space that the command made.
    #[track_caller]
    fn space(&self, gateway: &Gateway) -> Space {
        assert!(self.succeeded, "{}", self.remarks);
        Space::of(gateway, &serde_json::from_str(&self.output).unwrap())
    }

    #[track_caller]
    fn assert_says(&self, texts: &[&str]) {
        for text in texts {
            assert!(self.remarks.contains(text), "no {text:?} in:\n{}", self.remarks);
        }
    }
}
