//! `postern rekey`: encrypts the stored secrets under a new key, while no node runs.

use std::time::Duration;

use anyhow::{Context, ensure};
use postern_control::tenant;
use postern_crypto::{Sealer, Secret};
use postern_engine::rekey::Rekey;
use postern_pg::db::{self, Database, private};

use super::admin::print;
use super::{Common, encryption};

const SHORTEST_KEY: usize = 16;
/// One connection, so that any other of Postern's is a node's.
const LIMITS: db::Limits =
    db::Limits { connections: 1, wait: Duration::from_secs(10), statement: Duration::from_mins(1) };

#[derive(clap::Args)]
pub(super) struct Args {
    /// The database [default: the private PostgreSQL in the data folder]
    #[arg(long, env = "DATABASE_URL", value_name = "URL", hide_env_values = true)]
    database_url: Option<Secret>,

    /// Key that the secrets are encrypted with now [default: the admin key]
    #[arg(long, env = "POSTERN_ENCRYPTION_KEY", value_name = "KEY", hide_env_values = true)]
    encryption_key: Option<Secret>,

    /// Key to encrypt them with
    #[arg(long, env = "POSTERN_NEW_ENCRYPTION_KEY", value_name = "KEY", hide_env_values = true)]
    new_encryption_key: Secret,
}

pub(super) async fn run(common: &Common, args: Args) -> anyhow::Result<()> {
    let Args { database_url, encryption_key, new_encryption_key: new } = args;
    ensure!(
        new.expose().len() >= SHORTEST_KEY,
        "the new key must have at least {SHORTEST_KEY} characters"
    );
    let old = encryption_key.or(common.known_admin_key()?);
    let old = old.context("set POSTERN_ENCRYPTION_KEY to the key that the secrets have now")?;
    let (old, new) = (Sealer::new(&old)?, Sealer::new(&new)?);
    if let Some(url) = database_url {
        return change(url.expose(), old, new).await;
    }
    let folder = common.data_dir.path();
    ensure!(
        folder.is_dir(),
        "there is no data folder {}: set it, or DATABASE_URL",
        folder.display()
    );
    let capacity = private::Capacity { connections: LIMITS.connections, memory: None };
    let postgres = private::Server::start(folder, capacity).await?;
    let result = change(postgres.url(), old, new).await;
    postgres.stop().await;
    result
}

async fn change(url: &str, old: Sealer, new: Sealer) -> anyhow::Result<()> {
    let main = Database::new(url.parse().context("DATABASE_URL cannot be used")?, LIMITS)?;
    check_unused(&main).await?;
    db::migrate(&main).await?;
    let is_settled =
        main.get().await?.query_opt("SELECT FROM postern.moves LIMIT 1", &[]).await?.is_none();
    ensure!(is_settled, "the move of a space was cut off: let a node run for a minute first");
    // A source that cannot be reached is found now, while nothing has been changed.
    let sources = tenant::source_databases(&main, &old).await;
    for (name, source) in sources.iter().flatten() {
        db::migrate(source).await.with_context(|| format!("the source {name} cannot be used"))?;
        source.close_idle();
    }
    let mut connection = main.get().await?;
    connection.begin().await?;
    if !encryption::begin_change(&mut connection, &old, &new).await? {
        return print("The secrets have the new key already.");
    }
    // After the commit no node starts, and a source's URL can be set only through a node.
    let sources = sources.context("a source's URL cannot be read: set it again first")?;
    connection.commit().await?;
    let mut rekey = Rekey::new(old, new.clone());
    for (_, source) in sources {
        let mut connection = source.get().await?;
        rekey.run(&mut connection).await?;
        connection.commit().await?;
        source.close();
    }
    rekey.run(&mut connection).await?;
    encryption::end_change(&mut connection, &new).await?;
    connection.commit().await?;
    if rekey.unreadable > 0 {
        eprintln!(
            "note: {} secrets were lost with an earlier key, and must be set again",
            rekey.unreadable
        );
    }
    print(format_args!(
        "Encrypted {} secrets. Set POSTERN_ENCRYPTION_KEY to the new key on every node.",
        rekey.changed
    ))
}

/// A running node would go on storing secrets under the old key.
async fn check_unused(main: &Database) -> anyhow::Result<()> {
    const SQL: &str = "SELECT FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()
          AND application_name IN ('postern', current_setting('application_name')) LIMIT 1";
    ensure!(
        !tenant::is_source(main).await?,
        "this database is a source: DATABASE_URL must name the main one"
    );
    let is_unused = main.get().await?.query_opt(SQL, &[]).await?.is_none();
    ensure!(is_unused, "a gateway is connected to this database: stop every node first");
    Ok(())
}
