//! The SQL statements on `postern.spaces`.

use std::time::SystemTime;

use postern_model::catalog::Layout;
use postern_pg::db::{self, Connection, Row};
use tokio_postgres::types::FromSqlOwned;
use ulid::Ulid;

use super::rotation::RotatingSecret;
use super::{
    Error, Lineage, Named, Options, PreviousSecret, ScopePath, SourceName, SpaceId, SpaceInfo,
    SpacePath, scope_table,
};

macro_rules! select_spaces {
    ($($rest:expr),+) => {
        concat!(
            "SELECT o.id, o.slug, p.id, p.slug, s.id, s.slug, s.options::text AS options,
                s.source, s.revision, s.sealed_jwt_secret, s.old_jwt_secret, s.old_jwt_secret_until,
                s.server_key_digest, s.old_server_key, s.old_server_key_until,
                EXISTS (SELECT FROM postern.hooks h WHERE h.space_id = s.id) AS has_hooks,
                (SELECT t.rate_limits FROM postern.settings t WHERE t.space_id = s.id),
                    pool.project_id IS NOT NULL AS is_pooled,
                    CASE WHEN s.id = p.id THEN pool.space_create_rule END AS space_create_rule
             FROM postern.orgs o
             JOIN postern.projects p ON p.org_id = o.id
             JOIN postern.spaces s ON s.project_id = p.id
             LEFT JOIN postern.pools pool ON pool.project_id = p.id ",
            $($rest),+
        )
    };
}

/// The space is found by its slug, even if an id names it. A plan for "the slug or the id" that was
/// made while the project had few spaces would go on reading all of them.
macro_rules! select_named_space {
    ($lock:literal) => {
        select_spaces!(
            "WHERE (o.slug = $1 OR o.id = $1) AND (p.slug = $2 OR p.id = $2)
                AND s.slug = coalesce((SELECT slug FROM postern.spaces WHERE id = $3), $3)
                AND $3 IN (s.slug, s.id) ",
            $lock
        )
    };
}

/// A row of `postern.spaces`, with its parents' names.
pub(super) struct SpaceRow {
    pub info: SpaceInfo,
    pub secrets: StoredSecrets,
    /// Whether this database holds any hooks of the space.
    pub has_hooks: bool,
    /// The setting `rateLimits`, if it is on and this database holds the space's settings.
    pub rate_limits: Option<String>,
    /// The project's `spaceCreateRule`, in its own space.
    pub space_create_rule: Option<String>,
}

/// A space's secrets in their stored form.
pub(super) struct StoredSecrets {
    pub sealed_jwt_secret: RotatingSecret<String>,
    pub server_key_digest: RotatingSecret<Vec<u8>>,
}

impl SpaceRow {
    fn from_row(row: &Row) -> Result<Self, Error> {
        let named = |at: usize| -> Result<_, Error> {
            Ok(Named { id: row.try_get(at)?, slug: row.try_get(at + 1)? })
        };
        let info = SpaceInfo {
            lineage: Lineage { org: named(0)?, project: named(2)?, space: named(4)? },
            source: SourceName::from_column(row.try_get("source")?),
            layout: if row.try_get("is_pooled")? { Layout::Pooled } else { Layout::Schema },
            options: serde_json::from_str(row.try_get("options")?).map_err(|e| damaged(&e))?,
            revision: row.try_get("revision")?,
        };
        let secrets = StoredSecrets {
            sealed_jwt_secret: rotating(
                row,
                ["sealed_jwt_secret", "old_jwt_secret", "old_jwt_secret_until"],
            )?,
            server_key_digest: rotating(
                row,
                ["server_key_digest", "old_server_key", "old_server_key_until"],
            )?,
        };
        let (has_hooks, rate_limits) = (row.try_get("has_hooks")?, row.try_get("rate_limits")?);
        let space_create_rule = row.try_get("space_create_rule")?;
        Ok(Self { info, secrets, has_hooks, rate_limits, space_create_rule })
    }
}

fn rotating<T: FromSqlOwned>(
    row: &Row,
    [current, old, until]: [&str; 3],
) -> Result<RotatingSecret<T>, Error> {
    let (old, until): (Option<T>, Option<SystemTime>) = (row.try_get(old)?, row.try_get(until)?);
    let old = old.zip(until).map(|(secret, until)| PreviousSecret { secret, until });
    Ok(RotatingSecret { current: row.try_get(current)?, old })
}

/// Raises the space's revision and returns it. The space's row stays locked until the transaction
/// ends, which serializes the changes to one space. It fails while the space is fenced.
pub async fn touch(connection: &mut Connection, id: &SpaceId) -> Result<i64, db::Error> {
    const SQL: &str = "UPDATE postern.spaces SET revision = revision + 1
        WHERE id = $1 AND postern.pass_fence($1) RETURNING revision";
    Ok(connection.query_one(SQL, &[&id.as_str()]).await?.try_get(0)?)
}

pub(super) async fn find(connection: &mut Connection, path: &SpacePath) -> Result<SpaceRow, Error> {
    select_one(connection, select_named_space!(""), path).await
}

pub(super) async fn lock(connection: &mut Connection, path: &SpacePath) -> Result<SpaceRow, Error> {
    select_one(connection, select_named_space!("FOR NO KEY UPDATE OF s"), path).await
}

async fn select_one(
    connection: &mut Connection,
    sql: &str,
    path: &SpacePath,
) -> Result<SpaceRow, Error> {
    let [org, project, space] = path.parts();
    let row = connection.query_opt(sql, &[&org, &project, &space]).await?;
    SpaceRow::from_row(&row.ok_or(Error::NotFound)?)
}

pub(super) async fn list(
    connection: &mut Connection,
    within: Option<&ScopePath>,
    search: &str,
    after: Option<&SpacePath>,
    limit: u16,
) -> Result<Vec<SpaceInfo>, Error> {
    const SQL: &str = select_spaces!(
        "WHERE s.id <> p.id AND o.slug >= $1 AND (o.slug, p.slug, s.slug) > ($1, $2, $3)
            AND ($5::text IS NULL OR $5 IN (o.slug, o.id))
            AND ($6::text IS NULL OR $6 IN (p.slug, p.id))
            AND strpos(concat_ws('/', o.slug, p.slug, s.slug), $7) > 0
        ORDER BY o.slug, p.slug, s.slug LIMIT $4"
    );
    let [org, project, space] = after.map_or([""; 3], SpacePath::parts);
    let (in_org, in_project) = ScopePath::filter(within);
    // No slug has a capital or a control character, and PostgreSQL would refuse a NUL.
    let search = search.trim().to_lowercase().replace('\0', "\n");
    let values: db::Params =
        &[&org, &project, &space, &i64::from(limit), &in_org, &in_project, &search];
    let rows = connection.query(SQL, values).await?;
    rows.iter().map(|row| Ok(SpaceRow::from_row(row)?.info)).collect()
}

/// Creates whichever of the org, project and space are missing, and returns whether the space was
/// created. A new space has no secrets until [`update`] is called in the same transaction.
pub(super) async fn create(
    connection: &mut Connection,
    path: &SpacePath,
    source: &SourceName,
) -> Result<bool, Error> {
    const SPACE: &str = "INSERT INTO postern.spaces
            (id, project_id, slug, source, options, sealed_jwt_secret, server_key_digest, revision)
        SELECT $1, p.id, $4, $5, '{}', '', '', 0
        FROM postern.orgs o JOIN postern.projects p ON p.org_id = o.id
        WHERE o.slug = $2 AND p.slug = $3 FOR KEY SHARE
        ON CONFLICT DO NOTHING";

    let slugs = path.slugs().map_err(|bad| Error::invalid("path", bad.to_string()))?;
    let (id, [org, project, space]) = (Ulid::generate().to_string(), slugs);
    scope_table::create(connection, &path.into()).await?;
    Ok(connection.execute(SPACE, &[&id, &org, &project, &space, &source.to_column()]).await? == 1)
}

/// Adds the row of a pooled project's own space. As with [`create`], [`update`] must follow.
pub(super) async fn create_for_project(
    connection: &mut Connection,
    own: &Lineage,
) -> Result<(), Error> {
    const SQL: &str = "INSERT INTO postern.spaces
        (id, project_id, slug, options, sealed_jwt_secret, server_key_digest)
        VALUES ($1, $1, $2, '{}', '', '')";
    connection.execute(SQL, &[&own.space.id, &own.space.slug]).await?;
    Ok(())
}

pub(super) async fn create_schema(connection: &mut Connection, id: &SpaceId) -> Result<(), Error> {
    Ok(connection.batch(&format!("CREATE SCHEMA {}", id.schema().quoted())).await?)
}

pub(super) async fn drop_schema(connection: &mut Connection, id: &SpaceId) -> Result<(), Error> {
    Ok(connection.batch(&format!("DROP SCHEMA IF EXISTS {} CASCADE", id.schema().quoted())).await?)
}

/// Writes the space's stub row in a source other than `main`, and returns whether the stub is new.
/// The control tables of that source reference the stub, and its revision counts the changes made
/// there. It holds no secret, and has ids in place of slugs, so that a leftover stub cannot block
/// the reuse of a name.
pub(super) async fn put_stub(connection: &mut Connection, of: &SpaceInfo) -> Result<bool, Error> {
    const SQL: &str = "WITH org AS (
            INSERT INTO postern.orgs (id, slug) VALUES ($1, $1) ON CONFLICT DO NOTHING
        ), project AS (
            INSERT INTO postern.projects (id, org_id, slug) VALUES ($2, $1, $2)
            ON CONFLICT DO NOTHING
        )
        INSERT INTO postern.spaces
            (id, project_id, slug, options, sealed_jwt_secret, server_key_digest, revision)
        VALUES ($3, $2, $3, jsonb_build_object('attach', $4::text::jsonb), '', '', 0)
        ON CONFLICT (id) DO UPDATE SET options = excluded.options, revision = spaces.revision + 1
        RETURNING revision = 0";
    let Lineage { org, project, space } = &of.lineage;
    let attach = serde_json::to_string(&of.options.attach).map_err(|e| damaged(&e))?;
    let row = connection.query_one(SQL, &[&org.id, &project.id, &space.id, &attach]).await?;
    let is_new = row.try_get(0)?;
    if is_new {
        touch(connection, &of.id()).await?;
    }
    Ok(is_new)
}

/// The revision of the space's row in this database.
pub(super) async fn revision(connection: &mut Connection, id: &SpaceId) -> Result<i64, Error> {
    const SQL: &str = "SELECT revision FROM postern.spaces WHERE id = $1";
    Ok(connection.query_opt(SQL, &[&id.as_str()]).await?.ok_or(Error::NotFound)?.try_get(0)?)
}

/// The setting `rateLimits` of a space that lives in this database, if it is on.
pub(super) async fn rate_limits(
    connection: &mut Connection,
    id: &SpaceId,
) -> Result<Option<String>, Error> {
    const SQL: &str = "SELECT (SELECT rate_limits FROM postern.settings WHERE space_id = $1)";
    Ok(connection.query_one(SQL, &[&id.as_str()]).await?.try_get(0)?)
}

/// Stores the options and the secrets.
pub(super) async fn update(
    connection: &mut Connection,
    id: &SpaceId,
    options: &Options,
    secrets: &StoredSecrets,
) -> Result<(), Error> {
    const SQL: &str = "UPDATE postern.spaces SET options = $2::text::jsonb,
            sealed_jwt_secret = $3, old_jwt_secret = $4, old_jwt_secret_until = $5,
            server_key_digest = $6, old_server_key = $7, old_server_key_until = $8
        WHERE id = $1";
    let StoredSecrets { sealed_jwt_secret: jwt_secret, server_key_digest: server_key } = secrets;
    let options = serde_json::to_string(options).map_err(|e| damaged(&e))?;
    let values: db::Params = &[
        &id.as_str(),
        &options,
        &jwt_secret.current,
        &jwt_secret.old.as_ref().map(|old| &old.secret),
        &jwt_secret.old.as_ref().map(|old| old.until),
        &server_key.current,
        &server_key.old.as_ref().map(|old| &old.secret),
        &server_key.old.as_ref().map(|old| old.until),
    ];
    connection.execute(SQL, values).await?;
    Ok(())
}

/// Removes the space and its rows in the control tables.
pub(super) async fn delete(connection: &mut Connection, id: &SpaceId) -> Result<(), Error> {
    connection.execute("DELETE FROM postern.spaces WHERE id = $1", &[&id.as_str()]).await?;
    Ok(())
}

fn damaged(error: &serde_json::Error) -> Error {
    Error::Damaged(error.to_string())
}
