//! `postern serve`: brings up the database and the gateway, and takes them down in order.

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use anyhow::{Context, ensure};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use postern_control::tenant;
use postern_crypto::Secret;
use postern_engine::Engine;
use postern_pg::db::{self, Database, private};
use tokio::{
    net::TcpListener,
    signal::unix::{SignalKind, signal},
    time::{Instant, sleep},
};
use tokio_util::sync::CancellationToken;

use super::{Common, data_dir, encryption, logging, settings::Settings};

/// How long to wait for a database that is being started at the same time.
const DATABASE_WAIT: Duration = Duration::from_secs(30);
const SHORTEST_GOOD_KEY: usize = 16;

/// A node that is starting, and has no database yet.
struct Node<'a> {
    common: &'a Common,
    settings: &'a Settings,
    admin_key: Secret,
    shutdown: CancellationToken,
}

pub(super) async fn run(common: &Common, settings: &Settings) -> anyhow::Result<()> {
    logging::init(&settings.logging)?;
    raise_open_file_limit();
    let shutdown = on_signal()?;
    // First, so that a port in use is reported before anything has been created.
    let listener = TcpListener::bind(&common.listen).await;
    let listener = listener.with_context(|| format!("cannot listen on {}", common.listen))?;
    common.data_dir.create()?;
    let node = Node { common, settings, admin_key: admin_key(common)?, shutdown };

    if let Some(url) = &settings.database_url {
        return node.serve(listener, url.expose()).await;
    }
    let connections = settings.database_limits().connections;
    let capacity = private::Capacity { connections, memory: super::machine::memory() };
    let postgres = private::Server::start(common.data_dir.path(), capacity).await?;
    let served = async {
        let _announced = common.data_dir.announce(data_dir::DATABASE_URL, postgres.url())?;
        node.serve(listener, postgres.url()).await
    };
    let result = served.await;
    postgres.stop().await;
    result
}

impl Node<'_> {
    async fn serve(&self, listener: TcpListener, database_url: &str) -> anyhow::Result<()> {
        let address = database_url.parse().context("DATABASE_URL cannot be used")?;
        let replicas = self.settings.replica_urls.iter().map(|url| url.expose().parse());
        let replicas = replicas.collect::<Result<_, _>>();
        let database = Database::new(address, self.settings.database_limits())?
            .with_replicas(replicas.context("POSTERN_REPLICA_URLS cannot be used")?)?;
        let address = listener.local_addr()?;
        let url = format!("http://{}", reachable(address));
        let starting = Box::pin(self.engine(&database, &url));
        let Some(engine) = self.shutdown.run_until_cancelled(starting).await else {
            return Ok(());
        };
        let (engine, config) = (engine?, self.settings.server_config());

        let _announced = self.common.data_dir.announce(data_dir::GATEWAY_URL, &url)?;
        tracing::info!("listening on http://{address}");
        tracing::info!("the console is at {url}/_/");
        postern_server::serve(listener, engine, config, self.shutdown.clone()).await;
        database.close();
        Ok(())
    }

    async fn engine(&self, database: &Database, url: &str) -> anyhow::Result<Engine> {
        wait_for(database).await?;
        ensure!(
            !tenant::is_source(database).await?,
            "this database is a source of an installation: DATABASE_URL must name its main database"
        );
        db::migrate(database).await?;

        let Common { data_dir, .. } = self.common;
        let preferred = self.settings.encryption_key.as_ref().unwrap_or(&self.admin_key).clone();
        ensure!(!preferred.expose().is_empty(), "POSTERN_ENCRYPTION_KEY is empty");
        // An operator who replaces the generated admin key need not lose what it encrypted.
        let fallback =
            data_dir.stored_admin_key()?.filter(|_| self.settings.encryption_key.is_none());
        let reset = self.settings.reset_encryption_key;

        let mut config =
            self.settings.engine_config(self.admin_key.clone(), data_dir.path().into());
        self.settings.services.apply(&mut config, url)?;
        config.encryption_key =
            Some(encryption::choose_key(database, preferred, fallback, reset).await?);
        Ok(Engine::new(&config, database.clone())?)
    }
}

fn admin_key(common: &Common) -> anyhow::Result<Secret> {
    let key = match common.known_admin_key()? {
        Some(key) => key,
        None => common.data_dir.generate_admin_key()?,
    };
    ensure!(!key.expose().is_empty(), "the admin key is empty");
    ensure!(
        key.expose().bytes().all(|byte| byte.is_ascii_graphic()),
        "the admin key is sent in a header, so it must be ASCII without spaces"
    );
    if key.expose().len() < SHORTEST_GOOD_KEY {
        tracing::warn!("the admin key is short enough to be guessed");
    }
    Ok(key)
}

async fn wait_for(database: &Database) -> Result<(), db::Error> {
    let deadline = Instant::now() + DATABASE_WAIT;
    loop {
        match database.get().await {
            Err(db::Error::Unavailable(outage))
                if outage.is_transient() && Instant::now() < deadline =>
            {
                tracing::warn!(%outage, "waiting for the database");
                sleep(Duration::from_secs(1)).await;
            }
            result => return result.map(drop),
        }
    }
}

/// Each client takes a descriptor, and the usual soft limit is 1024.
fn raise_open_file_limit() {
    let files = Resource::RLIMIT_NOFILE;
    if let Err(error) = getrlimit(files).and_then(|(_, hard)| setrlimit(files, hard, hard)) {
        tracing::debug!(%error, "cannot raise the limit on open files");
    }
}

/// A token that SIGINT or SIGTERM cancels.
fn on_signal() -> anyhow::Result<CancellationToken> {
    let shutdown = CancellationToken::new();
    for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
        let (mut signals, shutdown) = (signal(kind)?, shutdown.clone());
        tokio::spawn(async move {
            signals.recv().await;
            tracing::info!("shutting down");
            shutdown.cancel();
        });
    }
    Ok(shutdown)
}

/// Where a client on this machine finds a listener that may be bound to every interface.
fn reachable(address: SocketAddr) -> SocketAddr {
    match address {
        _ if !address.ip().is_unspecified() => address,
        SocketAddr::V4(_) => (Ipv4Addr::LOCALHOST, address.port()).into(),
        SocketAddr::V6(_) => (Ipv6Addr::LOCALHOST, address.port()).into(),
    }
}
