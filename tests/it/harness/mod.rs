//! What the tests share: a gateway, a space for each test, and scenarios to run in it.
//!
//! ```text
//! let space = Space::attached("shop", "CREATE TABLE notes (id int PRIMARY KEY, owner text)").await;
//! space.rules("notes", json!({"listRule": "owner = @request.auth.id"})).await;
//! space.check([
//!     get("/rest/v1/notes").by(&Who::user("ann")).expect(200).ids([1, 2]).lacks("bob"),
//!     post("/rest/v1/notes").body(json!({"id": 3})).expect(401).json(json!({"code": "42501"})),
//! ]).await;
//! ```
#![expect(clippy::missing_panics_doc, reason = "panicking is how a helper fails its test")]

mod certificate;
mod clients;
mod gateway;
mod pgbouncer;
mod pocketbase;
mod postgres;
mod process;
mod program;
mod reply;
mod request;
mod s3;
mod scenario;
mod smtp;
mod source;
mod space;
mod subset;
mod traffic;
mod valkey;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::Duration;

pub use self::certificate::certificate;
pub use self::gateway::{Gateway, Launch, connect, postern};
pub use self::pgbouncer::PgBouncer;
pub use self::pocketbase::PocketBase;
pub use self::postgres::Postgres;
pub use self::process::Process;
pub use self::program::{program, root};
pub use self::reply::Reply;
pub use self::request::{Request, Who, delete, get, operators, patch, post, put, request};
pub use self::s3::Bucket;
pub use self::scenario::Scenario;
pub use self::smtp::{Inbox, Mail};
pub use self::source::Source;
pub use self::space::Space;
pub use self::subset::assert_subset;
pub use self::traffic::Traffic;
pub use self::valkey::Valkey;

/// How long a test waits for anything. Only a failing test waits it out.
pub const PATIENCE: Duration = Duration::from_mins(1);
const POLL: Duration = Duration::from_millis(20);

/// A name that no other test has, valid as a slug and as an SQL identifier.
pub fn unique(prefix: &str) -> String {
    format!("{prefix}_{:012x}", rand::random::<u64>() >> 16)
}

/// For a server that cannot pick its own. It is below the ports that clients are given, one of
/// which could otherwise take it while the server restarts. No port is given out twice.
pub fn free_port() -> u16 {
    static NEXT: LazyLock<AtomicU16> = LazyLock::new(|| rand::random_range(10_000..30_000).into());
    let mut ports = std::iter::repeat_with(|| NEXT.fetch_add(1, Ordering::Relaxed));
    ports.find(|&port| std::net::TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}

/// Waits until `condition` holds, and fails the test if it never does.
pub async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let waiting = async {
        while !condition().await {
            tokio::time::sleep(POLL).await;
        }
    };
    assert!(tokio::time::timeout(PATIENCE, waiting).await.is_ok(), "gave up waiting until {what}");
}

pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path());
    let below = |path: PathBuf| if path.is_dir() { files_under(&path) } else { vec![path] };
    let mut files: Vec<_> = entries.flat_map(below).collect();
    files.sort();
    files
}
