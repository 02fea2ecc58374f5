//! A real PocketBase on loopback.

use std::{env, fs, net::TcpStream, path::PathBuf, process::Command};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Process, Reply, Request, Who, free_port, post, root};

/// A new app with one superuser, stopped when it is dropped.
pub struct PocketBase {
    url: String,
    superuser: String,
    process: Process,
    folder: TempDir,
}

impl PocketBase {
    pub const EMAIL: &str = "root@example.com";
    pub const PASSWORD: &str = "the-superusers-password";

    pub async fn start() -> Self {
        Self::with_hooks(&[], &[]).await
    }

    /// With these files in its `pb_hooks`, and these variables in its environment.
    pub async fn with_hooks(files: &[(&str, &str)], env: &[(&str, &str)]) -> Self {
        let folder = TempDir::with_prefix("postern-pocketbase-").unwrap();
        let command = |args: &[&str]| {
            let mut command = Command::new(program());
            command.current_dir(folder.path()).args(args);
            command.args(["--dir=pb_data", "--automigrate=false", "--dev=false"]);
            command
        };
        let output = command(&["superuser", "upsert", Self::EMAIL, Self::PASSWORD]).output();
        let output = output.expect("`make clients` installs PocketBase");
        assert!(output.status.success(), "{output:?}");

        for (name, text) in files {
            let path = folder.path().join("pb_hooks").join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }

        let address = format!("127.0.0.1:{}", free_port());
        let mut serve = command(&["serve", "--http", &address, "--hooksWatch=false"]);
        let mut process = Process::spawn(serve.envs(env.iter().copied()), folder.path());
        process.wait_for(|| TcpStream::connect(&address).ok()).unwrap();

        let url = format!("http://{address}");
        let sign_in = post("/api/collections/_superusers/auth-with-password")
            .body(json!({"identity": Self::EMAIL, "password": Self::PASSWORD}));
        let superuser = sign_in.send(&url, Vec::new()).await.expect(200).string("/token");
        Self { url, superuser, process, folder }
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// Its `pb_data`.
    pub fn data_dir(&self) -> PathBuf {
        self.folder.path().join("pb_data")
    }

    pub fn process(&mut self) -> &mut Process {
        &mut self.process
    }

    /// Sends a request as a guest or with a token. The operator stands for its superuser.
    pub async fn send(&self, request: Request) -> Reply {
        let token = match &request.who {
            Who::Guest => None,
            Who::Operator => Some(self.superuser.clone()),
            Who::Token(token) => Some(token.clone()),
            who => panic!("{who:?} exists only in a space"),
        };
        request.send(&self.url, Vec::from_iter(token.map(|it| ("authorization", it)))).await
    }

    /// Creates a collection, and returns it.
    pub async fn collection(&self, definition: Value) -> Value {
        let create = post("/api/collections").body(definition);
        self.send(create.by(&Who::Operator)).await.expect(200).json()
    }

    /// Creates a record as the superuser, and returns it.
    pub async fn record(&self, collection: &str, fields: Value) -> Value {
        let create = post(format!("/api/collections/{collection}/records")).body(fields);
        self.send(create.by(&Who::Operator)).await.expect(200).json()
    }
}

/// The one that `POCKETBASE_BIN` names, or else the one that `make clients` installed.
fn program() -> PathBuf {
    let installed = || root().join("tests/clients/.venv/bin/pocketbase");
    env::var_os("POCKETBASE_BIN").map_or_else(installed, PathBuf::from)
}
