//! The table of sources, `postern.sources`: reading its rows, and adding and changing them.

use std::ops::RangeInclusive;

use postern_crypto::{Sealer, Secret};
use postern_pg::db::{self, Address, Database, Row, SqlState};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::identity;
use crate::tenant::{Error, SourceName};

const MAX_SOURCES: i64 = 1000;
const MAX_URL_BYTES: usize = 4096;
const CONNECTIONS: RangeInclusive<i32> = 1..=1000;
const DEFAULT_CONNECTIONS: i32 = 10;
/// The minimum is above one second because an open realtime stream counts as a use only once a
/// second.
const IDLE_SECONDS: RangeInclusive<i32> = 2..=86_400;
const DEFAULT_IDLE_SECONDS: i32 = 60;

macro_rules! select_sources {
    ($rest:literal) => {
        concat!(
            "SELECT name, id, sealed_url, location, connections, idle_seconds, revision,
                registered_in <> (SELECT postern.incarnation()) AS is_held,
                (SELECT count(*) FROM postern.spaces WHERE source = name) AS spaces
            FROM postern.sources ",
            $rest
        )
    };
}

/// The body of a `PUT` on a source. What is left out stays as it is. A new source needs a `url`.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Registration {
    /// As in `DATABASE_URL`.
    #[schema(value_type = Option<String>, max_length = 4096)]
    url: Option<Secret>,
    /// The size of its pool on each node.
    #[schema(minimum = 1, maximum = 1000, default = 10)]
    connections: Option<i32>,
    /// After how many seconds without use a node closes its connections.
    #[schema(minimum = 2, maximum = 86_400, default = 60)]
    idle_timeout: Option<i32>,
}

/// A source as the operator sees it, without its URL.
#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Source)]
pub struct SourceInfo {
    pub name: SourceName,
    /// `user@host:port/database`.
    pub location: String,
    /// The size of its pool on each node.
    pub connections: i32,
    /// In seconds.
    pub idle_timeout: i32,
    pub spaces: i64,
}

/// A row of `postern.sources`.
pub(super) struct SourceRow {
    pub info: SourceInfo,
    pub id: String,
    pub revision: i64,
    sealed_url: String,
    /// Whether the row has come from a dump. The database that was dumped may still use the source.
    is_held: bool,
}

impl Registration {
    pub(super) fn check(&self) -> Result<(), Error> {
        check("connections", self.connections, &CONNECTIONS)?;
        check("idleTimeout", self.idle_timeout, &IDLE_SECONDS)
    }
}

impl SourceRow {
    fn read(row: &Row) -> Result<Self, db::Error> {
        Ok(Self {
            info: SourceInfo {
                name: SourceName::from_column(row.try_get("name")?),
                location: row.try_get("location")?,
                connections: row.try_get("connections")?,
                idle_timeout: row.try_get("idle_seconds")?,
                spaces: row.try_get("spaces")?,
            },
            id: row.try_get("id")?,
            revision: row.try_get("revision")?,
            sealed_url: row.try_get("sealed_url")?,
            is_held: row.try_get("is_held")?,
        })
    }

    /// A new pool, with the waits and timeouts of `node`.
    pub(super) fn database(&self, sealer: &Sealer, node: db::Limits) -> Result<Database, Error> {
        let SourceInfo { name, connections, .. } = &self.info;
        if self.is_held {
            return Err(Error::SourceHeld(name.clone()));
        }
        let limits = db::Limits { connections: (*connections).try_into().unwrap_or(1), ..node };
        let url = sealer.open(&purpose(name), &self.sealed_url)?;
        let opened = address(&url).and_then(|address| pool(address, limits));
        opened.map_err(|error| Error::Damaged(format!("the source {name}: {error}")))
    }
}

pub(super) async fn find(
    main: &Database,
    name: &SourceName,
) -> Result<Option<SourceRow>, db::Error> {
    const SQL: &str = select_sources!("WHERE name = $1");
    main.get()
        .await?
        .query_opt(SQL, &[&name.as_str()])
        .await?
        .as_ref()
        .map(SourceRow::read)
        .transpose()
}

pub(super) async fn is_current(main: &Database, revision: i64) -> Result<bool, db::Error> {
    const SQL: &str = "SELECT FROM postern.sources WHERE revision = $1";
    Ok(main.get().await?.query_opt(SQL, &[&revision]).await?.is_some())
}

pub(super) async fn all(main: &Database) -> Result<Vec<SourceRow>, db::Error> {
    const SQL: &str = select_sources!("ORDER BY name");
    main.get().await?.query(SQL, &[]).await?.iter().map(SourceRow::read).collect()
}

/// Claims the database at the given URL, and registers it as `name`.
pub(super) async fn add(
    main: &Database,
    sealer: &Sealer,
    name: &SourceName,
    given: &Registration,
) -> Result<(), Error> {
    const IS_BELOW_LIMIT: &str = "SELECT FROM postern.sources HAVING count(*) < $1";
    const ADD: &str = "INSERT INTO postern.sources
                (name, id, sealed_url, location, connections, idle_seconds)
            VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING";
    const HOLDER: &str = "SELECT name FROM postern.sources WHERE id = $1";

    let url = given.url.as_ref().ok_or_else(|| Error::invalid("url", "is required"))?;
    if main.get().await?.query_opt(IS_BELOW_LIMIT, &[&MAX_SOURCES]).await?.is_none() {
        return Err(Error::Conflict(format!("there can be at most {MAX_SOURCES} sources")));
    }
    let address = address(url)?;
    let (location, db) = (address.location(), pool(address, main.limits())?);
    let id = identity::claim(&db, &identity::of(main).await?).await.map_err(unusable)?;
    let values: db::Params = &[
        &name.as_str(),
        &id,
        &sealer.seal(&purpose(name), url)?,
        &location,
        &given.connections.unwrap_or(DEFAULT_CONNECTIONS),
        &given.idle_timeout.unwrap_or(DEFAULT_IDLE_SECONDS),
    ];
    let mut connection = main.get().await?;
    if connection.execute(ADD, values).await? == 1 {
        return Ok(());
    }
    Err(match connection.query_opt(HOLDER, &[&id]).await? {
        Some(row) => {
            unusable(format!("it is the source {}, or a copy of it", row.try_get::<_, &str>(0)?))
        }
        None => Error::Conflict(format!("another request has just registered {name}")),
    })
}

/// Changes a source's row, and returns whether that gave it a new revision.
pub(super) async fn change(
    main: &Database,
    sealer: &Sealer,
    old: &SourceRow,
    given: &Registration,
) -> Result<bool, Error> {
    const SQL: &str = "UPDATE postern.sources SET revision = DEFAULT,
                sealed_url = coalesce($2, sealed_url), location = coalesce($3, location),
                connections = coalesce($4, connections), idle_seconds = coalesce($5, idle_seconds),
                registered_in = CASE WHEN $2 IS NULL THEN registered_in ELSE postern.incarnation() END
            WHERE id = $1";
    let name = &old.info.name;
    // Unchanged values are ignored, because a new revision closes the pool and ends the
    // realtime streams, which a repeated request must not do.
    let present = sealer.open(&purpose(name), &old.sealed_url).ok();
    let url = given.url.as_ref().filter(|url| old.is_held || Some(*url) != present.as_ref());
    let connections = given.connections.filter(|it| *it != old.info.connections);
    let idle = given.idle_timeout.filter(|it| *it != old.info.idle_timeout);
    if url.is_none() && connections.is_none() && idle.is_none() {
        return Ok(false);
    }
    let address = url.map(address).transpose()?;
    let location = address.as_ref().map(Address::location);
    if let Some(address) = address {
        identity::verify(&pool(address, main.limits())?, &old.id).await.map_err(unusable)?;
    }
    let url = url.map(|url| sealer.seal(&purpose(name), url)).transpose()?;
    main.get().await?.execute(SQL, &[&old.id, &url, &location, &connections, &idle]).await?;
    Ok(true)
}

/// Deletes a source's row, and with `abandon` the rows of its spaces.
pub(super) async fn delete(main: &Database, name: &SourceName, abandon: bool) -> Result<(), Error> {
    const SQL: &str = "WITH spaces AS (
            DELETE FROM postern.spaces WHERE source = $1 AND $2 AND id <> project_id
        ), projects AS (
            UPDATE postern.spaces SET source = NULL WHERE source = $1 AND $2 AND id = project_id
        )
            DELETE FROM postern.sources WHERE name = $1";
    let deleted = main.get().await?.execute(SQL, &[&name.as_str(), &abandon]).await;
    deleted.map(drop).map_err(|error| match error.code() {
        Some(&SqlState::FOREIGN_KEY_VIOLATION) => has_spaces(name),
        _ => error.into(),
    })
}

pub(super) fn has_spaces(name: &SourceName) -> Error {
    Error::Conflict(format!("the source {name} still has spaces"))
}

fn check(
    field: &'static str,
    value: Option<i32>,
    range: &RangeInclusive<i32>,
) -> Result<(), Error> {
    if value.is_none_or(|value| range.contains(&value)) {
        return Ok(());
    }
    Err(Error::invalid(field, format!("must be from {} to {}", range.start(), range.end())))
}

fn address(url: &Secret) -> Result<Address, Error> {
    if url.expose().len() > MAX_URL_BYTES {
        return Err(unusable(format!("it is longer than {MAX_URL_BYTES} bytes")));
    }
    url.expose().parse::<Address>().map_err(unusable)
}

fn pool(address: Address, limits: db::Limits) -> Result<Database, Error> {
    Database::new(address, limits).map_err(unusable)
}

fn unusable(reason: impl std::fmt::Display) -> Error {
    Error::invalid("url", format!("cannot be used: {reason}"))
}

fn purpose(name: &SourceName) -> String {
    format!("source/{name}/url")
}

/// A pool for each registered source, for a command that works without a node.
pub async fn databases(
    main: &Database,
    sealer: &Sealer,
) -> Result<Vec<(SourceName, Database)>, Error> {
    let open = |row: SourceRow| Ok((row.info.name.clone(), row.database(sealer, main.limits())?));
    all(main).await?.into_iter().map(open).collect()
}
