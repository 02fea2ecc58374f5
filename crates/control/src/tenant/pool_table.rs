//! The SQL statements on `postern.pools`.

use postern_pg::db::{self, Connection};

use super::{Error, SourceName, SpaceId};

/// What a database knows of a pooled project.
#[derive(Debug, Clone)]
pub struct Pool {
    /// Counts the changes to the project's collections and hooks. It is 0 until it has any.
    pub version: i64,
    /// The sources besides `main` that have a copy of the project's tables.
    pub sources: Vec<SourceName>,
    /// The one source of all its spaces, if the project has collections of project scope.
    pub pinned_to: Option<SourceName>,
}

/// What a transaction keeps from happening to a pool.
#[derive(Clone, Copy)]
pub enum Lock {
    None,
    /// Being pinned to a source, or removed.
    Placement,
    /// That, and any change to its collections and hooks.
    Change,
    /// All of that, and gaining a space.
    Everything,
}

/// The project's pool, unless the project has the other layout.
pub async fn find(
    connection: &mut Connection,
    project: &SpaceId,
    lock: Lock,
) -> Result<Option<Pool>, db::Error> {
    let lock = match lock {
        Lock::None => "",
        Lock::Placement => "FOR KEY SHARE OF p",
        Lock::Change => "FOR NO KEY UPDATE OF p",
        Lock::Everything => "FOR UPDATE OF p",
    };
    // A source that has been unregistered no longer counts.
    let sql = format!(
        "SELECT version, ARRAY(SELECT name FROM postern.sources WHERE name = ANY (sources) ORDER BY name),
                is_pinned, s.source
         FROM postern.pools p JOIN postern.spaces s ON s.id = p.project_id WHERE p.project_id = $1 {lock}"
    );
    let Some(row) = connection.query_opt(&sql, &[&project.as_str()]).await? else {
        return Ok(None);
    };
    let sources: Vec<_> = row.try_get(1)?;
    let (is_pinned, home): (bool, _) = (row.try_get(2)?, row.try_get(3)?);
    Ok(Some(Pool {
        version: row.try_get(0)?,
        sources: sources.into_iter().map(SourceName::from_column).collect(),
        pinned_to: is_pinned.then(|| SourceName::from_column(home)),
    }))
}

/// The id of the space's project, if this database has the space and the project's pool.
pub(super) async fn project_of(
    connection: &mut Connection,
    space: &SpaceId,
) -> Result<Option<SpaceId>, db::Error> {
    const SQL: &str =
        "SELECT project_id FROM postern.spaces JOIN postern.pools USING (project_id) WHERE id = $1";
    let row = connection.query_opt(SQL, &[&space.as_str()]).await?;
    row.map(|row| Ok(SpaceId::new(row.try_get(0)?))).transpose()
}

/// Records that this database has that version of the project's collections and hooks.
pub async fn set_version(
    connection: &mut Connection,
    project: &SpaceId,
    version: i64,
) -> Result<(), db::Error> {
    const SQL: &str = "INSERT INTO postern.pools (project_id, version) VALUES ($1, $2)
        ON CONFLICT (project_id) DO UPDATE SET version = $2";
    connection.execute(SQL, &[&project.as_str(), &version]).await.map(drop)
}

pub(super) async fn add_source(
    directory: &mut Connection,
    project: &SpaceId,
    source: &SourceName,
) -> Result<(), db::Error> {
    const SQL: &str = "UPDATE postern.pools SET sources = sources || $2::text
        WHERE project_id = $1 AND $2 <> ALL (sources)";
    directory.execute(SQL, &[&project.as_str(), &source.as_str()]).await.map(drop)
}

pub async fn space_create_rule(
    directory: &mut Connection,
    project: &SpaceId,
) -> Result<Option<String>, db::Error> {
    const SQL: &str = "SELECT space_create_rule FROM postern.pools WHERE project_id = $1";
    Ok(directory.query_one(SQL, &[&project.as_str()]).await?.try_get(0)?)
}

pub async fn set_space_create_rule(
    directory: &mut Connection,
    project: &SpaceId,
    rule: Option<&str>,
) -> Result<(), db::Error> {
    const SQL: &str = "UPDATE postern.pools SET space_create_rule = $2 WHERE project_id = $1";
    directory.execute(SQL, &[&project.as_str(), &rule]).await.map(drop)
}

/// Fails unless a space of the project may be in `source`. That holds until the transaction ends.
pub(super) async fn check_placement(
    directory: &mut Connection,
    project: &SpaceId,
    source: &SourceName,
) -> Result<(), Error> {
    let pool = find(directory, project, Lock::Placement).await?;
    match pool.and_then(|pool| pool.pinned_to) {
        Some(home) if home != *source => Err(Error::Conflict(format!(
            "the project has collections of project scope, so all its spaces stay in {home}"
        ))),
        _ => Ok(()),
    }
}

/// Keeps all spaces of the project in `source` from now on. Returns `false`, and changes nothing, if
/// some are elsewhere.
pub async fn pin(
    directory: &mut Connection,
    project: &SpaceId,
    source: &SourceName,
) -> Result<bool, db::Error> {
    const SQL: &str = "WITH homed AS (
            UPDATE postern.spaces SET source = $2, revision = revision + 1
            WHERE id = $1 AND NOT EXISTS (
                SELECT FROM postern.spaces WHERE project_id = $1 AND id <> $1 AND source IS DISTINCT FROM $2)
            RETURNING id
        ) UPDATE postern.pools SET is_pinned = true WHERE project_id IN (SELECT id FROM homed)";
    find(directory, project, Lock::Everything).await?;
    Ok(directory.execute(SQL, &[&project.as_str(), &source.to_column()]).await? == 1)
}

pub async fn unpin(directory: &mut Connection, project: &SpaceId) -> Result<(), db::Error> {
    const SQL: &str = "WITH homed AS (UPDATE postern.spaces SET source = NULL WHERE id = $1)
        UPDATE postern.pools SET is_pinned = false WHERE project_id = $1";
    directory.execute(SQL, &[&project.as_str()]).await.map(drop)
}
