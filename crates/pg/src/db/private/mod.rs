//! The private PostgreSQL that Postern runs in its data folder when it is given no database.

mod capacity;
mod cluster;
mod error;
mod installation;
mod recovery;

use std::{
    fs::{File, TryLockError},
    path::Path,
    time::Duration,
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use tokio::{
    process::Child,
    task::JoinHandle,
    time::{sleep, timeout},
};
use tokio_util::sync::{CancellationToken, DropGuard};

pub use self::capacity::Capacity;
use self::cluster::{Cluster, POLL_INTERVAL, STOP_TIMEOUT};
pub use self::error::Error;
pub use self::installation::{Installation, SystemUser};

/// Long enough to replay the write-ahead log after a crash.
const START_TIMEOUT: Duration = Duration::from_mins(10);
const RETRY_AFTER: Duration = Duration::from_secs(1);

/// A running private PostgreSQL, which is started again if it dies.
pub struct Server {
    url: String,
    supervisor: JoinHandle<()>,
    stop: DropGuard,
}

impl Server {
    /// Starts the server in `data_dir`.
    pub async fn start(data_dir: &Path, capacity: Capacity) -> Result<Self, Error> {
        let lock = lock(data_dir)?;
        let cluster = Cluster::open(data_dir, capacity).await?;
        let child = start(&cluster).await?;
        let (url, stop) = (cluster.url(), CancellationToken::new());
        let supervisor = tokio::spawn(supervise(cluster, child, stop.clone(), lock));
        Ok(Self { url, supervisor, stop: stop.drop_guard() })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    pub async fn stop(self) {
        drop(self.stop);
        if let Err(error) = self.supervisor.await {
            tracing::error!(%error, "the private PostgreSQL may still be running");
        }
    }
}

/// Locks the data folder. The system releases the lock when its holder dies, so it is never stale.
fn lock(data_dir: &Path) -> Result<File, Error> {
    let path = data_dir.join("postgres.lock");
    let file = File::create(&path).map_err(Error::at(&path))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Error::InUse(data_dir.to_owned())),
        Err(TryLockError::Error(reason)) => Err(Error::Io { path, reason }),
    }
}

/// Starts the server. After a crash this retries, because PostgreSQL refuses to start until all the
/// old backends have exited.
async fn start(cluster: &Cluster) -> Result<Child, Error> {
    let retries = if recovery::clear(cluster).await? { 10 } else { 0 };
    for _ in 0..retries {
        match start_once(cluster).await {
            Err(Error::Start(_)) => sleep(RETRY_AFTER).await,
            result => return result,
        }
    }
    start_once(cluster).await
}

async fn start_once(cluster: &Cluster) -> Result<Child, Error> {
    let mut child = cluster.spawn()?;
    let ready = async {
        while matches!(child.try_wait(), Ok(None)) {
            if cluster.is_ready() {
                return true;
            }
            sleep(POLL_INTERVAL).await;
        }
        false
    };
    if timeout(START_TIMEOUT, ready).await == Ok(true) {
        return Ok(child);
    }
    shut_down(&mut child).await;
    Err(Error::Start(cluster.log_tail()))
}

async fn supervise(cluster: Cluster, mut child: Child, stop: CancellationToken, _lock: File) {
    while stop.run_until_cancelled(child.wait()).await.is_some() {
        tracing::error!(log = cluster.log_tail(), "the private PostgreSQL has stopped");
        if stop.run_until_cancelled(sleep(RETRY_AFTER)).await.is_some() {
            match start(&cluster).await {
                Ok(restarted) => child = restarted,
                Err(error) => tracing::error!(%error, "cannot restart the private PostgreSQL"),
            }
        }
    }
    shut_down(&mut child).await;
    cluster.remove_socket_dir();
}

/// Asks for a fast shutdown and then an immediate one. Neither loses a commit.
async fn shut_down(child: &mut Child) {
    for signal in [Signal::SIGINT, Signal::SIGQUIT] {
        let Some(id) = child.id() else { return };
        if kill(Pid::from_raw(id.cast_signed()), signal).is_ok() {
            timeout(STOP_TIMEOUT, child.wait()).await.ok();
        }
    }
}
