//! A running `postern serve`: the one that all tests share, or a test's own.

use std::{
    env,
    ffi::OsStr,
    fs,
    path::{Path, PathBuf},
    process::Command,
    sync::{Arc, LazyLock, Mutex, MutexGuard},
};

use tempfile::TempDir;
use tokio_postgres::{Client, NoTls};
use url::Url;

use super::{Process, Reply, Request, Who, program, root, unique};

/// Each test has a runtime of its own, so this starts without one. A failure is kept, to be
/// shown by every test.
static SHARED: LazyLock<Result<Gateway, String>> = LazyLock::new(|| {
    // The pool size also decides how many connections the private PostgreSQL takes from other tests.
    Launch::new().env("POSTERN_POOL_SIZE", "200").try_start()
});

/// Holds the databases of tests' own gateways. Its pool stays unused, whereas that of [`SHARED`] can
/// fill, and then leaves too few connections for several gateways at once.
static HOST: LazyLock<Gateway> =
    LazyLock::new(|| Launch::new().env("POSTERN_POOL_SIZE", "200").start());

static NEWEST: LazyLock<Gateway> = LazyLock::new(|| {
    let script = root().join("scripts/pgvector.sh");
    let output = Command::new(script).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let programs = String::from_utf8(output.stdout).unwrap();
    Launch::new().env("PATH", format!("{}:{}", programs.trim(), env!("PATH"))).start()
});

/// The binary, to be run in `folder` without the developer's own settings.
pub fn postern(folder: &Path) -> Command {
    let mut command = Command::new(program());
    for (name, _) in env::vars_os() {
        if name == "DATABASE_URL" || name.to_string_lossy().starts_with("POSTERN_") {
            command.env_remove(name);
        }
    }
    command.current_dir(folder);
    command
}

/// A direct connection to a database.
pub async fn connect(url: &str) -> Client {
    let (client, io) = tokio_postgres::connect(url, NoTls).await.unwrap();
    tokio::spawn(io);
    client
}

/// How to start a gateway. Unless given a `DATABASE_URL`, it runs a private PostgreSQL.
pub struct Launch {
    command: Command,
    folder: Arc<TempDir>,
}

impl Default for Launch {
    fn default() -> Self {
        Self::in_folder(Arc::new(TempDir::with_prefix("postern-test-").unwrap()))
    }
}

impl Launch {
    pub fn new() -> Self {
        Self::default()
    }

    /// A gateway on a new database of a running PostgreSQL, which is the quickest to start.
    pub async fn with_database() -> Self {
        Self::new().env("DATABASE_URL", HOST.create_database().await)
    }

    fn in_folder(folder: Arc<TempDir>) -> Self {
        let mut command = postern(folder.path());
        command.arg("serve").env("POSTERN_LISTEN", "127.0.0.1:0");
        // The mail servers, buckets and providers of the tests are all on loopback.
        command.env("POSTERN_OUTBOUND_ALLOW", "127.0.0.1");
        Self { command, folder }
    }

    /// The working directory, where `postern.toml` and `postern_data` are looked for.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    pub fn args(mut self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(args);
        self
    }

    /// Lets the gateway allocate no more than this, on Linux.
    pub fn memory_cap(self, mebibytes: u64) -> Self {
        let mut command = Command::new("sh");
        command.args(["-c", &format!(r#"ulimit -d {} && exec "$0" "$@""#, mebibytes << 10)]);
        command.arg(self.command.get_program());
        // Each thread's stack counts, so their number must not depend on the machine.
        self.run_by(command).env("TOKIO_WORKER_THREADS", "2")
    }

    /// Has `command` run in place of the binary under test, with the same arguments and variables.
    pub fn run_by(self, mut command: Command) -> Self {
        command.args(self.command.get_args());
        for (name, value) in self.command.get_envs() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command.current_dir(self.folder());
        Self { command, ..self }
    }

    /// Starts the gateway and waits until it serves.
    pub fn start(self) -> Gateway {
        self.try_start().unwrap_or_else(|log| panic!("the gateway did not start:\n{log}"))
    }

    /// What a gateway that must refuse to start has to say.
    pub fn refusal(self) -> String {
        self.try_start().err().expect("the gateway should not have started")
    }

    fn try_start(mut self) -> Result<Gateway, String> {
        let data = self.folder().join(self.variable("POSTERN_DATA_DIR").unwrap_or("postern_data"));
        let read = |name| Some(fs::read_to_string(data.join(name)).ok()?.trim().to_owned());
        // A gateway that was killed has left its file, and the next may get the same port.
        let written = || fs::metadata(data.join("gateway.url")).and_then(|it| it.modified()).ok();
        let stale = written();
        let mut process = Process::spawn(&mut self.command, self.folder.path());
        let url =
            process.wait_for(|| (written() != stale).then(|| read("gateway.url")).flatten())?;

        let setting = |variable, file| self.variable(variable).map(str::to_owned).or(read(file));
        Ok(Gateway(Arc::new(Running {
            url,
            admin_key: setting("POSTERN_ADMIN_KEY", "admin.key").unwrap_or_default(),
            database_url: setting("DATABASE_URL", "database.url").unwrap_or_default(),
            data,
            process: Mutex::new(process),
            folder: self.folder,
        })))
    }

    fn variable(&self, name: &str) -> Option<&str> {
        self.command.get_envs().find(|(key, _)| *key == name)?.1?.to_str()
    }
}

/// A running gateway, stopped when its last clone is dropped.
#[derive(Clone)]
pub struct Gateway(Arc<Running>);

struct Running {
    url: String,
    admin_key: String,
    database_url: String,
    data: PathBuf,
    process: Mutex<Process>,
    folder: Arc<TempDir>,
}

impl Gateway {
    /// The gateway that serves every test that needs no other.
    pub fn shared() -> Self {
        SHARED.clone().unwrap_or_else(|log| panic!("the gateway did not start:\n{log}"))
    }

    /// As [`Self::shared`], on the newest PostgreSQL, which has pgvector and PostGIS.
    pub fn newest() -> Self {
        NEWEST.clone()
    }

    /// Such as `http://127.0.0.1:40123`.
    pub fn url(&self) -> &str {
        &self.0.url
    }

    pub fn admin_key(&self) -> &str {
        &self.0.admin_key
    }

    pub fn database_url(&self) -> &str {
        &self.0.database_url
    }

    pub fn data_dir(&self) -> &Path {
        &self.0.data
    }

    /// The stored files, and the uploads that are on their way.
    pub fn files_on_disk(&self) -> Vec<PathBuf> {
        let files = ["storage", "uploads"].map(|name| super::files_under(&self.0.data.join(name)));
        let marks = self.0.data.join("storage/marks");
        files.into_iter().flatten().filter(|path| !path.starts_with(&marks)).collect()
    }

    pub fn process(&self) -> MutexGuard<'_, Process> {
        self.0.process.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub fn pid(&self) -> u32 {
        self.process().id()
    }

    pub fn log(&self) -> String {
        self.process().log()
    }

    /// Another start in the same folder. The environment is not carried over.
    pub fn relaunch(&self) -> Launch {
        Launch::in_folder(Arc::clone(&self.0.folder))
    }

    /// A second node: the same database and admin key, in a folder of its own.
    pub fn sibling(&self) -> Launch {
        Launch::new()
            .env("DATABASE_URL", self.database_url())
            .env("POSTERN_ADMIN_KEY", self.admin_key())
    }

    /// The binary, to be run in this gateway's working directory.
    pub fn command(&self) -> Command {
        postern(self.0.folder.path())
    }

    pub async fn connect(&self) -> Client {
        connect(self.database_url()).await
    }

    /// Makes an empty database beside this gateway's, and returns its URL.
    pub async fn create_database(&self) -> String {
        let name = unique("db");
        self.connect().await.batch_execute(&format!("CREATE DATABASE {name}")).await.unwrap();
        let mut url = Url::parse(self.database_url()).unwrap();
        url.set_path(&name);
        url.into()
    }

    /// Sends a request that names no space, as a guest or as the operator.
    pub async fn send(&self, request: Request) -> Reply {
        let credentials = match &request.who {
            Who::Guest => Vec::new(),
            Who::Operator => vec![("authorization", format!("Bearer {}", self.admin_key()))],
            Who::Token(token) => vec![("authorization", format!("Bearer {token}"))],
            who => panic!("{who:?} exists only in a space"),
        };
        request.send(self.url(), credentials).await
    }
}
