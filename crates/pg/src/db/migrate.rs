//! Brings the control tables up to date with the migrations in `sql/`.

use std::time::Duration;

use super::{Connection, Database, Error};

/// The oldest major version of PostgreSQL that Postern runs on.
pub(super) const OLDEST_POSTGRES: i32 = 15;

/// The advisory lock that lets one node migrate at a time: "postern" in ASCII.
const LOCK: i64 = 0x0070_6f73_7465_726e;
const TIMEOUT: Duration = Duration::from_mins(30);

const MIGRATIONS: &[Migration] = include!(concat!(env!("OUT_DIR"), "/migrations.rs"));

struct Migration {
    version: i32,
    file: &'static str,
    sql: &'static str,
}

/// The database cannot be made ready for this version of Postern.
#[derive(Debug, thiserror::Error)]
pub enum MigrateError {
    #[error("Postern needs PostgreSQL {OLDEST_POSTGRES} or later, and this server is version {0}")]
    OldServer(i32),
    #[error("Postern needs a database in UTF8, and this one is in {0}")]
    Encoding(String),
    #[error("a newer Postern has migrated this database ({0} is unknown here): upgrade this one")]
    Newer(String),
    #[error(
        "cannot create the schema postern, for which the role needs CREATE on the database: {0}"
    )]
    Schema(Error),
    #[error("the migration {0} failed: {1}")]
    Failed(&'static str, Error),
    #[error(transparent)]
    Database(#[from] Error),
}

/// Applies the pending migrations in one transaction.
pub async fn migrate(database: &Database) -> Result<(), MigrateError> {
    let mut connection = database.get().await?;
    check_server(&mut connection).await?;
    connection.begin_with_timeout(TIMEOUT).await?;
    connection.execute("SELECT pg_advisory_xact_lock($1)", &[&LOCK]).await?;
    create_migrations_table(&mut connection).await.map_err(MigrateError::Schema)?;

    let applied = applied_versions(&mut connection).await?;
    for Migration { version, file, sql } in MIGRATIONS {
        if !applied.contains(version) {
            connection.batch(sql).await.map_err(|error| MigrateError::Failed(file, error))?;
            let record = "INSERT INTO postern.migrations (version, file) VALUES ($1, $2)";
            connection.execute(record, &[version, file]).await?;
            tracing::debug!(file, "applied a migration");
        }
    }
    Ok(connection.commit().await?)
}

/// Fails with [`MigrateError::Newer`] if a later release has migrated the database.
pub async fn check_version(connection: &mut Connection) -> Result<(), MigrateError> {
    applied_versions(connection).await.map(drop)
}

async fn check_server(connection: &mut Connection) -> Result<(), MigrateError> {
    let sql = "SELECT current_setting('server_version_num')::int / 10000, getdatabaseencoding()";
    let row = connection.query_one(sql, &[]).await?;
    match (row.get(0), row.get(1)) {
        (version, _) if version < OLDEST_POSTGRES => Err(MigrateError::OldServer(version)),
        (_, "UTF8") => Ok(()),
        (_, encoding) => Err(MigrateError::Encoding(encoding.to_owned())),
    }
}

/// Creates `postern.migrations`. The schema is looked up first, because `CREATE SCHEMA IF NOT
/// EXISTS` needs the privilege even if the schema exists.
async fn create_migrations_table(connection: &mut Connection) -> Result<(), Error> {
    let sql = "SELECT FROM pg_catalog.pg_namespace WHERE nspname = 'postern'";
    if connection.query_opt(sql, &[]).await?.is_none() {
        connection.batch("CREATE SCHEMA postern").await?;
    }
    let sql = "CREATE TABLE IF NOT EXISTS postern.migrations (
        version integer PRIMARY KEY,
        file text NOT NULL,
        applied timestamptz NOT NULL DEFAULT now()
    )";
    connection.batch(sql).await
}

async fn applied_versions(connection: &mut Connection) -> Result<Vec<i32>, MigrateError> {
    let rows = connection.query("SELECT version, file FROM postern.migrations", &[]).await?;
    let is_known = |version| MIGRATIONS.iter().any(|known| known.version == version);
    rows.iter()
        .map(|row| match row.get(0) {
            version if is_known(version) => Ok(version),
            _ => Err(MigrateError::Newer(row.get(1))),
        })
        .collect()
}
